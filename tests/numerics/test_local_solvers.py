"""The built-in local solver, its fallback and its batch of stragglers, against a closed form."""

import casadi as ca
import numpy as np
import pytest

from aladin_cli.core.problem import Block, Family, Template
from aladin_cli.numerics.functions.stacked import StackedFunctions
from aladin_cli.numerics.local import newton as local_newton
from aladin_cli.numerics.local.casadi_nlp import CasadiLocalSolver, WithFallback
from aladin_cli.numerics.local.newton import NewtonLocalSolver
from aladin_cli.numerics.local.problem import LocalProblem, Penalized
from aladin_cli.numerics.model import Model, Scaling
from aladin_cli.numerics.starts import cold_point

BARRIER = 0.01


def local_problem(goals):
    """Minimise (x − goal)² + x² − τ log x over x ≥ 0, which gives 4x² − 2·goal·x − τ = 0."""
    x, goal, count = ca.SX.sym("x"), ca.SX.sym("goal"), goals.size
    function = ca.Function("f", [x, goal], [(x - goal) ** 2, ca.SX(0, 1), ca.SX(0, 1)])
    ones, none = np.ones((count, 1)), np.zeros(0)
    template = Template(function, (Block("x", ()),))
    family = Family(template, np.arange(count), 0 * ones, np.inf * ones, ones, ones, goals[:, None])
    model = Model(StackedFunctions([family]))
    model.rescale(Scaling(np.ones(count), 1.0, none, np.zeros(count), none))
    problem = LocalProblem(np.zeros(count), np.full(count, 2.0), np.zeros(count), BARRIER, 1e-10)
    expected = (goals + np.sqrt(goals**2 + 4 * BARRIER)) / 4
    return model, cold_point(model, np.ones(count), BARRIER), problem, expected


@pytest.mark.parametrize("easy", [2, 2000])
def test_stragglers_are_solved_like_the_rest(easy):
    model, start, problem, expected = local_problem(np.array([2.0] * easy + [-3.0, -40.0]))
    solver = NewtonLocalSolver(model, Penalized.variables(model))
    point, solved = solver.solve(start, problem, persist=True)
    assert solved.all()
    # The solver lets s·z miss τ by most of τ, which moves an active x by as much.
    assert point.x[:easy] == pytest.approx(expected[:easy], rel=5e-3)
    assert point.x[easy:] == pytest.approx(expected[easy:], rel=0.9)
    assert 4 * point.x - 2 * model.functions.stack("p") == pytest.approx(point.z, abs=1e-7)


def test_ipopt_takes_over_what_stalls(monkeypatch):
    monkeypatch.setattr(local_newton, "_PERSISTENT_STEPS", 0)
    model, start, problem, expected = local_problem(np.array([2.0, -3.0]))
    penalized = Penalized.variables(model)
    builtin = NewtonLocalSolver(model, penalized)
    assert not builtin.solve(start, problem, persist=True)[1].any()
    solver = WithFallback(builtin, CasadiLocalSolver(model, penalized))
    point, solved = solver.solve(start, problem, persist=True)
    assert solved.all()
    assert point.x == pytest.approx(expected, rel=1e-5)
    assert point.s * point.z == pytest.approx([BARRIER] * 2)
