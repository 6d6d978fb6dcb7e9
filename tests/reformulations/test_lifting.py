"""Shared names and general coupling, against SciPy or a closed form."""

import pickle
from textwrap import dedent

import casadi as ca
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from aladin_cli import (
    InputError,
    Solver,
    Subproblem,
    build_problem,
    check,
    load,
    read_results,
    run_mpc,
    run_sweep,
    solve,
)
from aladin_cli.cli import main
from aladin_cli.reformulations.lifting.step import Lifting

USERS = """
    data: {N: 3}
    parameters: {cap: 6}
    subproblems:
      - name: user
        for: i in range(N)
        variables: {x: {lower: 0, start: 1}}
        let: {load: x^2}
        maximize: (i + 1)*log(x)
        tables: {use: {share: load/cap}}
    coupling:
      - sum(user[i].load for i in range(N)) <= cap
    mpc: {steps: 3, update: {cap: "cap + user[2].load"}}
"""
"""With W = Σ (i + 1), the optimum has load = cap (i + 1)/W and λ = W/(2 cap)."""

AGENTS = """
    parameters: {q: [2, 0.5]}
    variables: {z: {shape: 8, lower: 0.1, start: 1}}
    let: {total: "sum(a[i].x[0] for i in range(8))", twice: 2*z}
    objective: sumsqr(z - 1)
    subproblems:
      - name: a
        for: i in range(8)
        parameters: {w: 1 + i/4}
        variables: {x: {shape: 2, lower: 0.01, start: 1}}
        let: {load: w*x + twice[i]}
        objective: sumsqr(x - 1 - i/4) + (x[0] - q[1]*twice[i])^2
    coupling: ["%s"]
"""
W = 1 + np.arange(8) / 4


@pytest.fixture
def written(tmp_path):
    def run(text, **data):
        (tmp_path / "problem.yaml").write_text(dedent(text).lstrip("\n"), encoding="utf-8")
        return load(tmp_path / "problem.yaml", data)

    return run


def loads(x, z):
    return W[:, None] * x + 2 * z[:, None]


@pytest.mark.parametrize(
    ("relation", "residual"),
    [
        ("total <= 6", lambda x, z: x[:, 0].sum() - 6),
        ("total >= 20", lambda x, z: 20 - x[:, 0].sum()),
        ("1 <= total <= 3*q[0]", lambda x, z: [1 - x[:, 0].sum(), x[:, 0].sum() - 6]),
        ("a[3].x <= q", lambda x, z: x[3] - [2, 0.5]),
        ("a[1].x[0]*a[5].x[1] == a[2].w", lambda x, z: x[1, 0] * x[5, 1] - 1.5),
        ("sum(a[i].load for i in range(8)) <= 30", lambda x, z: loads(x, z).sum(0) - 30),
        (
            "sum(a[i].load[k] for i in range(8)) <= 30 + k for k in range(2)",
            lambda x, z: loads(x, z).sum(0) - [30, 31],
        ),
        (
            "sumsqr(a[i].load - a[i + 1].load) <= i/10 if i > 2 for i in range(7)",
            lambda x, z: (np.diff(loads(x, z), axis=0)[3:] ** 2).sum(1) - np.arange(3, 7) / 10,
        ),
        (
            "norm_2(sum(a[i].x for i in range(8))) <= 5*q[0]",
            lambda x, z: np.linalg.norm(x.sum(0)) - 10,
        ),
        (
            "q[0]*sum(sumsqr(a[i].x) for i in range(8)) <= 30",
            lambda x, z: 2 * (x**2).sum() - 30,
        ),
        (
            "a[i].x[0]/total <= 0.14 for i in range(8)",
            lambda x, z: x[:, 0] / x[:, 0].sum() - 0.14,
        ),
    ],
)
def test_a_relation_and_its_multipliers(written, relation, residual):
    def cost(v):
        x, z = v[8:].reshape(8, 2), v[:8]
        return ((z - 1) ** 2).sum() + ((x - W[:, None]) ** 2).sum() + ((x[:, 0] - z) ** 2).sum()

    def rows(v):
        return np.atleast_1d(residual(v[8:].reshape(8, 2), v[:8]))

    constraint = {"type": "eq" if "==" in relation else "ineq", "fun": lambda v: -rows(v)}
    bounds = [(0.1, None)] * 8 + [(0.01, None)] * 16
    reference = minimize(cost, np.ones(24), bounds=bounds, constraints=constraint, tol=1e-12)
    with Solver(written(AGENTS % relation)) as solver:
        result = solver.solve()
        again = solver.solve(warm_start=result)
    assert result.converged and again.converged and again.iterations < result.iterations
    assert [result.objective, again.objective] == approx([reference.fun] * 2, rel=1e-5)
    v = np.hstack([value for own in result.solution.values() for value in own.values()])
    assert v == approx(reference.x, abs=1e-3)

    def lagrangian(v):
        return cost(v) + result.lambda_ @ rows(v)

    slopes = [(lagrangian(v + step) - lagrangian(v - step)) / 2e-6 for step in 1e-6 * np.eye(24)]
    on_bounds = np.hstack([own["lower"] for own in result.multipliers.values()])
    assert slopes == approx(on_bounds, abs=1e-4)
    assert not any(own["equalities"].size for own in result.multipliers.values())


@pytest.mark.parametrize(
    "options",
    [{}, {"workers": 2}, {"algorithm": "aladin-alpha", "sigma": {"x": 2}}]
    + [{"algorithm": name} for name in ("bilevel-cg", "bilevel-admm", "dip", "admm", "central")],
    ids=str,
)
def test_a_sweep_gives_the_price_of_a_capacity(written, options):
    with Solver(written(USERS), **options) as solver:
        results = run_sweep(solver, "cap", [6, 12])
    for cap, result in zip([6, 12], results, strict=True):
        assert result.converged, result.message
        assert result.lambda_ == approx([3 / cap], rel=1e-3)
        assert result.objective == approx(sum(w * np.log(cap * w / 6) / 2 for w in (1, 2, 3)), 1e-4)
        assert result.parameters == {"model": {"cap": cap}}
        assert list(result.solution) == ["user[0]", "user[1]", "user[2]"]
        assert result.tables["use"]["share"] == approx(np.arange(1, 4) / 6, rel=1e-3)


def test_a_closed_loop_updates_a_shared_parameter(written):
    with Solver(written(USERS)) as solver:
        caps = [step.parameters["model"]["cap"] for step in run_mpc(solver)]
    assert caps == approx([6, 9, 13.5], rel=1e-5)


def test_a_shared_capacity_makes_no_hub(written):
    lifted = Lifting.of_coupling(written(USERS, N=200)).problem
    assert (len(lifted.names), lifted.coupling.b.size, len(lifted.families())) == (200, 1, 2)
    assert np.diff(lifted.offsets).max() == 4


def test_only_the_entries_in_use_are_copied(written):
    problem = written("""
        parameters: {goal: "[3*k for k in range(9)]"}
        variables: {z: 9}
        objective: sumsqr(z)
        subproblems:
          - for: i in range(9)
            variables: {x: }
            objective: sumsqr([x, z[i]] - goal[i]) + (x - z[i])^2
    """)
    lifted = Lifting.of_coupling(pickle.loads(pickle.dumps(problem))).problem
    assert (lifted.coupling.b.size, len(lifted.families())) == (9, 2)
    assert solve(problem).solution["model"]["z"] == approx(1.8 * np.arange(9), abs=1e-5)


def test_a_checkpoint_resumes_only_with_its_parameters(written):
    with Solver(written(USERS), max_iterations=2) as solver:
        unfinished = solver.solve()
    with Solver(written(USERS)) as solver:
        assert solver.solve(resume=unfinished).lambda_ == approx([0.5], rel=1e-4)
        with pytest.raises(InputError, match="another problem"):
            solver.solve({"model": {"cap": 7}}, resume=unfinished)


@pytest.mark.parametrize("suffix", ["json", "npz"])
def test_the_commands(written, tmp_path, monkeypatch, capsys, suffix):
    written(USERS)
    monkeypatch.chdir(tmp_path)
    out = f"out.{suffix}"
    assert main(["solve", "problem.yaml", "--param", "cap=12", "--verify", "-o", out]) == 0
    assert read_results(out).result.verification["distance"] < 1e-4
    assert main(["solve", "problem.yaml", "--param", "model.cap=3", "--warm-start", out]) == 0
    assert read_results("results.json").result.lambda_ == approx([1], rel=1e-4)
    assert main(["solve", "problem.yaml", "--param", "cop=3"]) == 2
    assert "Did you mean 'cap'?" in capsys.readouterr().err
    assert main(["check", "problem.yaml"]) == 0
    assert "with 0 warnings" in capsys.readouterr().out


def test_an_impossible_limit_is_named(written):
    result = solve(written(AGENTS % "total <= 0"))
    assert result.status == "infeasible" and "'total <= 0' (line 12)" in result.message


def test_own_names_hide_shared_ones_but_not_within_their_lets(written):
    problem = written("""
        functions:
          square(a): a^2
        parameters: {k: 3}
        variables: {z: {shape: 30, lower: 0}}
        let: {goal: 2*k}
        tables: {top: {z: z, k: k}}
        subproblems:
          - for: k in range(2)
            variables: {x: {shape: 30, start: goal}}
            objective: sum(square(x)) - 2*sum(x)*(goal + k) + sum(square(z)) - sum(log(z))
            inequalities: ["x[0] - 1 if k == 1"]
        coupling: ["z[0] >= 0.9"]
        lambda0: 1
    """)
    result = solve(problem)
    assert result.solution["s0[0]"]["x"][:2] == approx([6, 6], abs=1e-4)
    assert result.solution["s0[1]"]["x"][:2] == approx([1, 7], abs=1e-4)
    assert result.tables["top"]["z"][:2] == approx([0.9, 0.5**0.5], abs=1e-4)
    assert not any("NaN" in finding.cause for finding in check(problem))


@pytest.mark.parametrize("label", ["row.id", "fleet.id[k]", "fleet.id[row]"])
def test_a_label_names_the_members(written, tmp_path, label):
    text = f"""
        data: {{fleet: {{file: fleet.csv}}}}
        subproblems:
          - name: ev
            for: {"k in range(2)" if "[k]" in label else "row in fleet"}
            label: {label}
            parameters: {{goal: 0}}
            variables: {{x: }}
            objective: (x - goal)^2
        coupling: ["sum(ev[row].x for row in fleet) <= 1"]
    """
    (tmp_path / "fleet.csv").write_text("id,size\nvan 1.5,1\n007,2\n")
    with Solver(written(text)) as solver:
        solution = solver.solve({"ev[007]": {"goal": 3}}).solution
    assert {name: own["x"] for name, own in solution.items()} == approx(
        {"ev[van 1.5]": -1, "ev[007]": 2}, abs=1e-5
    )
    (tmp_path / "fleet.csv").write_text("id,size\nvan,1\nvan,2\n")
    with pytest.raises(InputError, match=r"two subproblems are named 'ev\[van\]'"):
        written(text)


@pytest.mark.parametrize(
    ("top", "own", "message"),
    [
        ("maximize: z", "objective: x", "'maximize' stands in place of 'objective'"),
        ("objective: a.x", "", "only in 'coupling' and 'mpc'"),
        ("let: {a: 1}", "", "declared at the top level too"),
        ("parameters: {p: 1}", "data: {d: p}", "the parameter 'p' cannot be used here"),
        ("", "constraints: x <= 1 if z > 0", "a condition cannot depend on variables"),
        ("", "constraints: x <= (1 if 2 > 1)", "Only a whole constraint"),
        ("", "objective: x if 1", "expected 'else'"),
        ("", "label: x", "'label' needs 'for'"),
        ("", "for: i in range(2), label: i", "a label is a cell of a table"),
        ("coupling: a.z == 1", "", "write 'z' alone"),
    ],
)
def test_refusals(written, top, own, message):
    text = f"variables: {{z: }}\n{top}\nsubproblems: [{{name: a, variables: {{x: }}, {own}}}]"
    with pytest.raises(InputError, match=message):
        check(written(text))


def test_a_variable_cannot_be_an_integer(written):
    with pytest.raises(InputError, match="All variables are continuous"):
        written("variables: {n: {integer: true}}")


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_relations_from_python(kind):
    u, v, cap = (kind.sym(name) for name in ("u", "v", "cap"))
    parts = [
        Subproblem(u, objective=-u, parameters={"cap": cap}, parameter_values=2),
        Subproblem(v, objective=-v),
    ]
    problem = build_problem(parts, coupling=[u <= v + 1, u**2 + v**2 <= cap, u == v])
    with Solver(problem) as solver:
        first, second = solver.solve(), solver.solve({"s0": {"cap": 8}})
    assert [first.objective, second.objective] == approx([-2, -4], abs=1e-5)
    assert second.lambda_ == approx([0, 0.25, 0], abs=1e-5)
