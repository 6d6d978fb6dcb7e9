"""A `scale` or `scaling_factor` may change the path, and never the answer or the verdict."""

from pathlib import Path

import numpy as np
import pytest
from cases import from_text
from pytest import approx

from aladin_cli import Solver, load, solve

TRACE = Path(__file__).with_name("trace.yaml").read_text(encoding="utf-8")
WRONG = ["1e-20", "1e-8", "1e4", "1e6", "1e20"]


@pytest.mark.parametrize("algorithm", ["aladin", "dip", "bilevel-cg", "central"])
@pytest.mark.parametrize("scale", WRONG)
def test_a_trace_species(tmp_path, scale, algorithm):
    problem = from_text(tmp_path, TRACE.replace("scale: 1e4", f"scale: {scale}"))
    result = solve(problem, algorithm=algorithm)
    assert result.converged and result.violation <= 1e-6
    assert result.solution["model"]["c"] == approx(0.03 / (1 + np.exp(14)), rel=1e-5, abs=0)


@pytest.mark.parametrize("scale", WRONG)
def test_the_stop_test_never_sees_a_scale(tmp_path, scale):
    plain, hinted = (
        solve(from_text(tmp_path, TRACE.replace(", scale: 1e4", hint)), max_iterations=0)
        for hint in ("", f", scale: {scale}")
    )
    assert hinted.fitted_sizes()["model"] == plain.fitted_sizes()["model"]
    assert hinted.kkt["feasibility"] == approx(plain.kkt["feasibility"], rel=1e-9)


@pytest.mark.parametrize("scale", WRONG)
@pytest.mark.parametrize(("limit", "status"), [("1.9e-9", "infeasible"), ("2.1e-9", "converged")])
def test_a_verdict_in_small_units(tmp_path, scale, limit, status):
    text = f"""
variables: {{x: {{shape: 2, start: 1e-9, scale: {scale}}}}}
objective: 1e9*x[0]
constraints: ['sum(x) >= 2e-9', 'sumsqr(x) <= ({limit})^2/2']
"""
    assert solve(from_text(tmp_path, text)).status == status


def pyomo_file(folder, on_row, on_objective):
    """min (x − 3)² + (y − 1)² on x·y = 1."""
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=2), pyo.Var(initialize=2)
    model.cost = pyo.Objective(expr=(model.x - 3) ** 2 + (model.y - 1) ** 2)
    model.row = pyo.Constraint(expr=model.x * model.y == 1)
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[model.row], model.scaling_factor[model.cost] = on_row, on_objective
    model.write(str(folder / "model.nl"))
    return load(folder / "model.nl")


@pytest.mark.parametrize("split", [1, 2])
@pytest.mark.parametrize("on_row", [1e-15, 1e15])
@pytest.mark.parametrize("on_objective", [1e-15, 1e15])
def test_row_and_objective_factors(tmp_path, on_row, on_objective, split):
    problem = pyomo_file(tmp_path, on_row, on_objective)
    assert problem.families()[0].function_scale[0] == approx([1 / on_objective, 1 / on_row])
    with Solver(problem, split=split) as solver:
        result = solver.solve()
    (x,) = (root.real for root in np.roots([1, -3, 0, 1, -1]) if root.real > 2)
    assert result.converged and result.solution["model"]["x"] == approx([x, 1 / x], abs=1e-5)
