"""The built-in local solver, its fallback and its batch of stragglers, against a closed form."""

import itertools

import casadi as ca
import numpy as np
import pytest

from aladin_cli.core.deadline import Deadline
from aladin_cli.core.problem import Block, Family, Template
from aladin_cli.numerics.functions.stacked import StackedFunctions
from aladin_cli.numerics.local import newton as local_newton
from aladin_cli.numerics.local.casadi_nlp import CasadiLocalSolver, WithFallback
from aladin_cli.numerics.local.newton import NewtonLocalSolver
from aladin_cli.numerics.local.proximal import Penalized, ProximalProblem
from aladin_cli.numerics.local.subset import Subset
from aladin_cli.numerics.model import Evaluation, Model, Point, Scaling
from aladin_cli.numerics.starts import cold_point

BARRIER = 0.01


def local_problem(goals):
    """Minimise (x − goal)² + x² − τ log x over x ≥ 0, which gives 4x² − 2·goal·x − τ = 0."""
    x, goal, count = ca.SX.sym("x"), ca.SX.sym("goal"), goals.size
    function = ca.Function("f", [x, goal], [(x - goal) ** 2, ca.SX(0, 1), ca.SX(0, 1)])
    ones, none = np.ones((count, 1)), np.zeros(0)
    template = Template(function, (Block("x", ()),))
    family = Family(template, np.arange(count), 0 * ones, np.inf * ones, ones, ones, goals[:, None])
    functions = StackedFunctions([family])
    settled = np.zeros(functions.rows, bool)
    model = Model(functions, np.zeros(count), np.full(count, np.inf), settled)
    model.rescale(Scaling(np.ones(count), 1.0, none, none))
    model.damping[:] = 0  # the closed form has the plain barrier
    problem = ProximalProblem(np.zeros(count), np.full(count, 2.0), np.zeros(count), BARRIER, 1e-10)
    expected = (goals + np.sqrt(goals**2 + 4 * BARRIER)) / 4
    return model, cold_point(model, np.ones(count), BARRIER), problem, expected


@pytest.mark.parametrize("easy", [2, 2000])
def test_stragglers_are_solved_like_the_rest(easy, monkeypatch):
    model, start, problem, expected = local_problem(np.array([2.0] * easy + [-3.0, -40.0]))
    # The easy ones start at their solution, so the other two straggle from the first step.
    x = np.append(expected[:easy], [1, 1])
    start = Point(Evaluation(model, x), x, start.y, BARRIER / x)
    batches = []

    def subset(model, penalized, chosen):
        batches.append(np.flatnonzero(chosen).tolist())
        return Subset(model, penalized, chosen)

    def solved_point():
        solver = NewtonLocalSolver(model, Penalized.variables(model), Deadline())
        point, solved = solver.solve(start, problem, persist=True)
        assert solved.all()
        return point

    monkeypatch.setattr(local_newton, "Subset", subset)
    point = solved_point()
    assert batches == ([[easy, easy + 1]] if easy > 1000 else [])
    # The solver stops once s·z is near τ, so it solves the closed form for τ = s·z exactly.
    goals, reached = model.functions.stack("p"), point.s * point.z
    assert point.x == pytest.approx((goals + np.sqrt(goals**2 + 4 * reached)) / 4, rel=1e-5)
    monkeypatch.setattr(local_newton, "_MANY", np.inf)
    assert point.x == pytest.approx(solved_point().x, rel=1e-5)


@pytest.mark.parametrize("kind", [NewtonLocalSolver, CasadiLocalSolver])
def test_a_local_solve_ends_at_the_deadline(kind, monkeypatch):
    model, start, problem, _ = local_problem(np.array([-40.0, -3.0]))
    readings, deadline = itertools.count(), Deadline()
    monkeypatch.setattr("aladin_cli.core.deadline.perf_counter", lambda: next(readings))
    with deadline.set_to(0.5):
        _, solved = kind(model, Penalized.variables(model), deadline).solve(start, problem, True)
    assert not solved.any()
    assert 2 <= next(readings) <= 4


def test_ipopt_takes_over_what_stalls(monkeypatch):
    monkeypatch.setattr(local_newton, "_MOST_STEPS", 0)
    model, start, problem, expected = local_problem(np.array([2.0, -3.0]))
    penalized = Penalized.variables(model)
    builtin = NewtonLocalSolver(model, penalized, Deadline())
    assert not builtin.solve(start, problem, persist=True)[1].any()
    solver = WithFallback(builtin, CasadiLocalSolver(model, penalized, Deadline()))
    point, solved = solver.solve(start, problem, persist=True)
    assert solved.all()
    assert point.x == pytest.approx(expected, rel=1e-5)
    assert point.s * point.z == pytest.approx([BARRIER] * 2)
