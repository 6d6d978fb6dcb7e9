"""Every algorithm against closed forms and published optima."""

import numpy as np
import pytest
from cases import (
    AWKWARD,
    TUTORIAL_LAMBDA,
    TUTORIAL_OBJECTIVE,
    TUTORIAL_X,
    convex_qp,
    near,
    pair,
    stacked,
    tutorial,
)

from aladin_cli import Subproblem, solve

BARRIER = {
    "aladin": {},
    "ipopt": {"local_solver": "ipopt"},
    "schur": {"coordination": "schur"},
    "dip": {"algorithm": "dip"},
    "dip-cg": {"algorithm": "dip", "coordination": "cg"},
    "bilevel-cg": {"algorithm": "bilevel-cg"},
    "bilevel-admm": {"algorithm": "bilevel-admm"},
}
EVERY = BARRIER | {name: {"algorithm": name} for name in ("aladin-alpha", "admm", "central")}
TUTORIAL_SOLUTION = [TUTORIAL_X[0], *TUTORIAL_X]


@pytest.mark.parametrize("variant", EVERY)
def test_tutorial(variant):
    result = solve(tutorial(), EVERY[variant], tolerance=1e-8)
    assert result.converged
    assert stacked(result) == pytest.approx(TUTORIAL_SOLUTION, abs=1e-6)
    assert result.objective == pytest.approx(TUTORIAL_OBJECTIVE, abs=1e-6)
    assert result.lambda_ == pytest.approx([TUTORIAL_LAMBDA], abs=1e-6)
    # Stationarity in y[0] of 'right': γ·y[1] = λ.
    expected = [0, TUTORIAL_LAMBDA / TUTORIAL_X[1]]
    assert result.multipliers["right"]["inequalities"] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("variant", EVERY)
def test_convex_qp_with_rows_shared_by_three(variant):
    problem, x, lam = convex_qp()
    result = solve(problem, EVERY[variant])
    assert result.converged
    assert stacked(result) == pytest.approx(x, abs=2e-5)
    assert result.lambda_ == pytest.approx(lam, abs=2e-5)


@pytest.mark.parametrize("variant", BARRIER)
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_problems_just_solve(name, variant):
    problem, expected = AWKWARD[name]()
    result = solve(problem, BARRIER[variant])
    assert result.converged, result.message
    assert stacked(result) == pytest.approx(expected, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("algorithm", ["aladin", "dip"])
@pytest.mark.parametrize("factor", [1e-8, 1e8])
@pytest.mark.parametrize("scaled", ["objective", "constraint", "row"])
def test_rescaling_changes_neither_verdict_nor_answer(scaled, factor, algorithm):
    result = solve(tutorial(**{scaled: factor}), algorithm=algorithm)
    assert result.converged
    assert stacked(result) == pytest.approx(TUTORIAL_SOLUTION, abs=1e-5)


def test_variables_of_very_different_sizes():
    heat = Subproblem(1, objective=lambda q: (1e-6 * q - 3) ** 2, lower=-1e7, upper=1e7, A=[[1e-6]])
    gap = Subproblem(1, objective=lambda d: (1e6 * d - 1) ** 2, lower=0, upper=1e-5, A=[[-1e6]])
    assert stacked(solve(pair(heat, gap))) == pytest.approx([2e6, 2e-6], rel=1e-6)


def test_given_scale_does_not_change_the_answer():
    result = solve(pair(near(1, scale=1e3, A=[[1]]), near(3, scale=1e-2, A=[[-1]])))
    assert stacked(result) == pytest.approx([2, 2], abs=1e-6)


def test_multipliers_of_bounds_and_fixed_variables():
    result = solve(
        pair(near(0, lower=2, upper=2, A=[[1]]), near([7, 5], 2, upper=[9, 4], A=[[-1, 0]]))
    )
    assert result.lambda_ == pytest.approx([-10], abs=1e-6)
    assert result.multipliers["s0"]["upper"] == pytest.approx([6], abs=1e-6)
    assert result.multipliers["s1"]["upper"] == pytest.approx([0, 2], abs=1e-5)


def test_start_on_a_saddle_of_the_violation():
    hyperbola = near([0, 0], 2, inequalities=lambda x: 1 - x[0] * x[1], A=[[1, 0]])
    result = solve(pair(hyperbola, Subproblem(1, A=[[-1]])))
    assert result.converged
    assert np.abs(stacked(result)) == pytest.approx([1, 1, 1], abs=1e-6)


@pytest.mark.parametrize("algorithm", ["aladin", "dip"])
@pytest.mark.parametrize("upper", [1e7, np.inf])
@pytest.mark.parametrize("unit", [1e-8, 0])
def test_dispatch_in_watts(unit, upper, algorithm):
    """The cheaper plant takes all of the load, unless its rising cost meets the other's price."""
    plants = [
        Subproblem(1, objective=lambda p: p + 10 * unit * p**2, lower=0, upper=upper, A=[[1]]),
        Subproblem(1, objective=lambda p: 2 * p, lower=0, upper=upper, A=[[1]]),
    ]
    result = solve(pair(*plants, b=8e6), algorithm=algorithm, max_iterations=25)
    assert result.converged
    assert stacked(result) == pytest.approx([5e6, 3e6] if unit else [8e6, 0], abs=1)
