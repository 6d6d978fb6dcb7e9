import json

import casadi as ca
import numpy as np
import pytest
import yaml

import aladin_cli
from aladin_cli import InputError, Solver
from aladin_cli.cli import main

PLANTS = """
subproblems:
  - name: plant
    for: i in range(4)
    parameters: {price: "[1 + i, 0.5]", cap: "[0.5, 3, 3, 3][i]", fixed: 0.3, demand: 4}
    variables:
      x: {shape: 2, lower: 0, start: 1}
      y: {start: 1}
    objective: price[0]*x[0] + exp(price[1]*x[1]) + sumsqr(x) + (y - x[1])^2
    constraints: [x[0] <= cap, y == fixed, "sumsqr(x) <= 2*cap + y"]
coupling:
  - sum(plant[i].x[0] + plant[i].x[1]^2/5 for i in range(4)) == plant[0].demand
  - plant[1].x[1] + plant[2].x[1] >= plant[1].fixed
"""
STEP = 1e-5


@pytest.fixture
def written(tmp_path):
    def write(text):
        (path := tmp_path / "problem.yaml").write_text(text)
        return path

    return write


def flat(solution):
    return np.concatenate([one for own in solution.values() for one in map(np.ravel, own.values())])


def differences(path, result, name, entry):
    """Of the objective and the solution, central, by IPOPT."""
    owner, own = name.rsplit(".", 1)
    owners = [one for one in result.parameters if owner in (one, one.partition("[")[0])]
    ends, solver = [], Solver(path, algorithm="central", tolerance=1e-12)
    for step in (STEP, -STEP):
        values = {one: {own: np.array(result.parameters[one][own], float)} for one in owners}
        for one in values.values():
            one[own][entry] += step
        end = solver.solve(values)
        ends.append(np.append(end.objective, flat(end.solution)))
    return (ends[0] - ends[1]) / (2 * STEP)


def assert_like_differences(path, solver, names):
    result = solver.solve()
    for name in names:
        found = solver.sensitivity(result, name)
        assert found["note"] == ""
        for entry in np.ndindex(np.shape(found["objective"])):
            by_entry = {
                owner: {key: one[(..., *entry)] for key, one in own.items()}
                for owner, own in found["solution"].items()
            }
            ours = np.append(found["objective"][entry], flat(by_entry))
            assert ours == pytest.approx(differences(path, result, name, entry), abs=2e-4), name


@pytest.mark.parametrize(
    "options",
    [{}, {"workers": 2}, *({"algorithm": one} for one in ("admm", "bilevel-cg", "central"))],
    ids=str,
)
def test_derivatives_are_those_of_finite_differences(written, options):
    path = written(PLANTS)
    with Solver(path, tolerance=1e-8, **options) as solver:
        names = ["plant[1].price", "plant[0].cap", "plant.fixed", "plant[0].demand"]
        assert_like_differences(path, solver, names)


def test_a_maximum_of_a_whole_model_that_is_split(written):
    path = written(
        "parameters: {a: 2}\nvariables: {x: {shape: 12, start: 1, lower: 0.01}}\n"
        "maximize: sum((k + 1)*log(x[k]) for k in range(12))\n"
        "constraints: ['x[k] + x[k + 1]^2 <= a for k in range(11)']\n"
    )
    assert_like_differences(path, Solver(path, split=3), ["model.a"])


@pytest.mark.parametrize(
    ("model", "cause", "objective"),
    [
        ({"objective": "(x - p)^2 + y^2", "constraints": ["x >= 1"]}, "one-sided", 0),
        ({"objective": "(x + y - p)^2"}, "not unique", 0),
        (
            {"objective": "x^2 + y^2", "constraints": ["x + y == p", "2*x + 2*y == 2"]},
            "cannot all follow",
            np.nan,
        ),
        ({"objective": "x^2 + y^2", "constraints": ["x == 1", "x == p"]}, "cannot all", np.nan),
        ({"objective": "(x - sqrt(p - 1))^2 + (y - x - 1)^2"}, "no finite derivative", np.nan),
    ],
)
def test_a_derivative_that_does_not_exist_is_nan_with_its_cause(written, model, cause, objective):
    model = {"parameters": {"p": 1}, "variables": {"x": {"start": 2}, "y": {"start": 2}}} | model
    solver = Solver(written(yaml.dump(model)))
    found = solver.sensitivity(solver.solve(), "p")
    assert cause in found["note"] and np.isnan(found["solution"]["model"]["x"])
    assert found["objective"] == pytest.approx(objective, abs=1e-3, nan_ok=True)


def test_an_earlier_result_keeps_its_own_derivatives():
    opti = ca.Opti()
    x, p = opti.variable(), opti.parameter()
    opti.minimize((x - p**2) ** 2)
    opti.set_value(p, 1)
    solver = Solver(opti)
    first, second = solver.solve(), solver.solve({p: 3})
    slopes = [solver.sensitivity(one, p)["solution"]["model"]["x"] for one in (second, first)]
    assert np.ravel(slopes) == pytest.approx([6, 2])


def test_only_a_solution_has_derivatives(written):
    solver = Solver(written(PLANTS), max_iterations=1)
    found = solver.sensitivity(solver.solve(), "plant[0].cap")
    assert np.isnan(found["objective"]) and "max_iterations" in found["note"]


@pytest.mark.parametrize("name", ["plant.cpa", "plnt.cap", 3])
def test_an_unknown_parameter_is_refused(written, name):
    solver = Solver(written(PLANTS))
    with pytest.raises(InputError):
        solver.sensitivity(solver.solve(), name)


@pytest.mark.parametrize("suffix", ["json", "npz"])
def test_the_flag_saves_and_reports_them(written, tmp_path, capsys, suffix):
    output = tmp_path / f"results.{suffix}"
    flags = ["--sensitivity", "plant[0].demand", "--sensitivity", "plant.price", "-o", str(output)]
    assert main(["solve", str(written(PLANTS)), *flags]) == 0
    assert "plant[0].demand" in capsys.readouterr().out
    saved = aladin_cli.read_results(output).result.sensitivities
    assert np.shape(saved["plant.price"]["solution"]["plant[2]"]["x"]) == (2, 2)
    assert saved["plant[0].demand"]["objective"] > 0
    if suffix == "json":
        assert set(json.loads(output.read_text())["sensitivities"]) == set(saved)
