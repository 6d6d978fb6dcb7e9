"""Subproblems from files of their own, solved where all of them are at hand."""

import pickle
from pathlib import Path
from textwrap import dedent

import casadi as ca
import numpy as np
import pytest
from places import PROBLEMS
from plain_opf import plain_opf
from pytest import approx

from aladin_cli import InputError, Solver, load, run_mpc, solve
from aladin_cli.cli import main
from aladin_cli.inputs.matpower.case import read_case


@pytest.fixture
def written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(problem, **others):
        for name, text in ({"problem": problem} | others).items():
            Path(f"{name}.yaml").write_text(dedent(text), encoding="utf-8")
        return "problem.yaml"

    return write


def test_the_district():
    result = solve(pickle.loads(pickle.dumps(load(PROBLEMS / "district.yaml"))))
    assert [result.objective, result.lambda_[-1]] == approx([196.530255, 1.31741], abs=1e-5)
    fuel, supply = result.solution["plant"].values()
    assert supply == approx(0.4 * fuel - 0.002 * (fuel - 15) ** 2 + 0.45, abs=1e-12)


def test_the_other_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = str(PROBLEMS / "district.yaml")
    assert main(["solve", file, "--checkpoint", "c.json", "-q"]) == 0
    assert main(["solve", file, "--resume", "c.json", "-q"]) == 0
    assert main(["solve", file, "--warm-start", "results.json", "--max-iter", "3", "-q"]) == 0
    assert main(["compare", file, "--algos", "aladin,dip", "-q"]) == 0


def merged_case(path):
    """The three bundled cases as one, with the feeders' first buses at the grid's 4 and 6."""
    grid, *feeders = (read_case(PROBLEMS / f"feeders/{n}.m") for n in ("grid", "north", "south"))
    tables = {name: [getattr(grid, name).values] for name in ("bus", "gen", "branch", "gencost")}
    for k, (case, joint) in enumerate(zip(feeders, (4, 6), strict=True), start=1):
        bus, gen, branch = (one.values.copy() for one in (case.bus, case.gen, case.branch))
        for numbers in (bus[:, :1], gen[:, :1], branch[:, :2]):
            numbers[:] = np.where(numbers == 1, joint, numbers + 100 * k)
        branch[:, 2:4] *= grid.base_mva / case.base_mva
        for name, rows in zip(
            tables, (bus[1:], gen[1:], branch, case.gencost.values[1:]), strict=True
        ):
            tables[name].append(rows)
    rows = {
        name: "\n".join(" ".join(map(repr, row)) for row in np.vstack(parts).tolist())
        for name, parts in tables.items()
    }
    matrices = "".join(f"mpc.{name} = [\n{text}\n];\n" for name, text in rows.items())
    path.write_text(f"function mpc = merged\nmpc.version = '2';\nmpc.baseMVA = 100;\n{matrices}")
    return path


def test_three_cases_match_ipopt_on_the_merged_one(tmp_path):
    opf = plain_opf(merged_case(tmp_path / "merged.m"))
    quiet = {"ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}, "print_time": False}
    expected = ca.nlpsol("opf", "ipopt", opf.pop("nlp"), quiet)(**opf)
    result = solve(PROBLEMS / "feeders.yaml")
    assert result.converged and result.objective == approx(float(expected["f"]), rel=1e-7)
    is_joint = np.isin(np.arange(17), [6, 12])
    angles, magnitudes, outputs = np.split(expected["x"].full().ravel(), [15, 30])
    assert result.tables["bus"]["vm"][~is_joint] == approx(magnitudes, abs=1e-5)
    assert result.tables["bus"]["va_deg"][~is_joint] == approx(np.degrees(angles), abs=1e-4)
    assert result.tables["generator"]["p_mw"] == approx(100 * outputs[:5], abs=1e-3)
    north = result.solution["north"]
    assert north["shared_va"] == approx(np.degrees(angles[3:4]), abs=1e-4)
    assert 12.8 < north["p"][0] + result.tables["generator"]["p_mw"][3] < 13.3  # load and losses


def test_a_feeder_without_a_generator(written):
    text = (PROBLEMS / "feeders/north.m").read_text().replace("1 10 1  5   0", "1 10 0  5   0")
    Path("f.m").write_text(text)
    problem = """
        subproblems: [{name: f, model: f.m, boundary: 1}]
        coupling: [f.vm == 1.05, f.va == 10]
    """
    result = solve(written(problem))
    assert result.converged and result.tables["bus"]["va_deg"][0] == approx(10)
    assert 12.8 < result.solution["f"]["p"][0] < 13.6


def test_an_nl_file_shares_variables_by_their_names(written):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.unit = pyomo.Block()
    flow = model.unit.flow = pyomo.Var([1, 2], [2, 10, 1], initialize=1)
    model.x = pyomo.Var(bounds=(0, 9))
    model.gain = pyomo.Objective(
        expr=-sum((flow[i, j] - 100 * i - j) ** 2 for i, j in flow) - (model.x - 1) ** 2, sense=-1
    )
    model.limit = pyomo.Constraint(expr=model.x + flow[1, 1] <= 1000)
    model.write("m.nl", io_options={"symbolic_solver_labels": True})
    problem = """
        subproblems: [{name: m, model: m.nl, shares: {x: , unit_flow: [2, 3]}}]
        coupling: ["m.x == 3", "m.unit_flow[1, 2] == 207"]
    """
    result = solve(written(problem))
    assert result.objective == approx(-13, abs=1e-5)
    expected = np.array([[101, 102, 110], [201, 202, 207]])
    assert result.solution["m"]["unit_flow"] == approx(expected, abs=1e-4)
    assert result.solution["m"]["x"].shape == (7,) and result.solution["m"]["shared_x"] == approx(3)
    Path("m.col").unlink()
    with pytest.raises(InputError, match=r"Write m\.col too"):
        load("problem.yaml")


HOME = """
    data: {goal: 0, n: 2}
    parameters: {now: 0}
    variables: {u: {shape: n, upper: 5}, private: {lower: -1}}
    let: {grid: "[[1, 2], [3, 4]]*u[0]", twice: 2*u}
    objective: sumsqr(u - goal) + (private + 3)^2
    tables: {own: {u: u, held: "multipliers.lower[2]"}}
    mpc: {update: {now: "now + u[0]"}, record: {now: now}}
"""
HOMES = """
    subproblems:
      - name: home
        for: i in range(2)
        model: home_{i}.yaml
        data: {goal: 1 + 2*i}
        shares: {u: 2, grid: [2, 2]}
    coupling: ["home[0].grid[1, 0] == home[1].u[0]"]
    mpc: {steps: 3, record: {both: "home[0].u[1] + home[1].u[1]"}}
"""


def test_data_tables_and_loops_of_models(written):
    path = written(HOMES, home_0=HOME, home_1=HOME.replace("private + 3", "private + 4"))
    with Solver(load(path, {"home[1].goal": 13})) as solver:
        steps = run_mpc(solver, parameters={"home[0]": {"now": 10}})
    # 3 u = v ≤ 5, and both want more.
    assert steps[0].tables["own"]["u"] == approx([5 / 3, 1, 5, 5], abs=1e-5)
    assert steps[0].tables["own"]["held"] == approx([4, 4, 6, 6], abs=1e-5)
    expected = {"both": 6, "home[0].now": 10 + 10 / 3, "home[1].now": 10}
    assert steps[2].record == approx(expected, abs=1e-4)


@pytest.mark.parametrize(("second", "objective"), [("maximize: 5 -", 6), ("objective: -5 +", -6)])
def test_gains_are_negative_costs_unless_all_maximise(written, second, objective):
    problem = """
        subproblems:
          - {name: a, model: a.yaml, shares: {x: }}
          - {name: b, model: b.yaml, shares: {x: }}
        coupling: [a.x == b.x]
    """
    models = {"a": "maximize: 3 - x^2", "b": f"{second} (x - 2)^2"}
    path = written(
        problem, **{name: f"variables: {{x: }}\n{text}" for name, text in models.items()}
    )
    assert solve(path).objective == approx(objective, abs=1e-6)


@pytest.mark.parametrize(
    ("entry", "rest", "message"),
    [
        ("model: home.yaml", "", "problem.yaml:1: the key 'shares' is missing"),
        ("variables: {u: 2}, shares: {u: 2}", "", "'shares' needs 'model'"),
        ("model: home.yaml, shares: {u: 2}, objective: 1", "", "cannot stand beside 'model'"),
        ("model: hom.yaml, shares: {u: 2}", "", "Did you mean 'home.yaml'?"),
        ("model: home.yaml, shares: {twise: 2}", "", "Did you mean 'twice'?"),
        ("model: home.yaml, shares: {u: 3}", "", "with shape [3], but has [2] in the model"),
        ("model: home.yaml, shares: {grid: 4}", "", "with shape [4], but has [2, 2]"),
        ("model: home.yaml, shares: {u: 0}", "", "shares nothing"),
        ("model: home.yaml, shares: {u: 2}, data: {gaol: 1}", "", "has no data 'gaol'"),
        ("model: home.yaml, shares: {u: 2}", "coupling: [a.private == 1]", "not share 'private'"),
        ("model: home.yaml, shares: {u: 2}", "mpc: {steps: 2, update: {a.now: 1}}", "its own file"),
        ("model: home.yaml, boundary: [1]", "", "'boundary' is for a MATPOWER case"),
        ("model: problem.yaml, shares: {u: 2}", "", "a model has no subproblems"),
        ("model: f.m, shares: {vm: 1}", "", "a MATPOWER case takes no 'shares'"),
        ("model: f.m, boundary: [77]", "", "problem.yaml:1: f.m has no bus 77"),
        ("model: f.m, boundary: [1, 1]", "", "has bus 1 twice"),
    ],
)
def test_mistakes(written, capsys, entry, rest, message):
    Path("f.m").write_bytes((PROBLEMS / "feeders/north.m").read_bytes())
    assert main(["check", written(f"subproblems: [{{name: a, {entry}}}]\n{rest}", home=HOME)]) == 2
    assert message in capsys.readouterr().err
