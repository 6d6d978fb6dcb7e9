"""What holds of a start, a returned point and a verdict, whichever algorithm runs."""

import casadi as ca
import numpy as np
import pytest
from cases import HOPELESS, near, pair, stacked
from pytest import approx

from aladin_cli import Subproblem, solve

ALL = ["aladin", "dip", "bilevel-cg", "bilevel-admm", "aladin-alpha", "admm", "central"]


@pytest.mark.parametrize("algorithm", ALL)
@pytest.mark.parametrize(("start", "upper"), [(5, 1e6), (5, 1e20), (1e-9, 1), (0.999, 1)])
def test_a_start_inside_its_bounds_stays(start, upper, algorithm):
    first, second = (near(0.5, lower=0, upper=upper, start=start, A=[[sign]]) for sign in (1, -1))
    result = solve(pair(first, second), algorithm=algorithm, max_iterations=0)
    assert stacked(result) == approx([start, start], rel=1e-12, abs=0)


@pytest.mark.parametrize("algorithm", ALL)
@pytest.mark.parametrize("limit", [2, 60])
def test_the_point_is_within_its_bounds_and_has_the_objective(limit, algorithm):
    lower, upper = np.array([0.1, 0, -0.7]), np.array([0.3, np.inf, 0.9])
    soft = Subproblem(
        2,
        objective=lambda x: (x[0] - 2) ** 2 + 1e9 * x[1],
        lower=lower[:2],
        upper=upper[:2],
        A=[[1, -1]],
    )
    problem = pair(soft, near(3, lower=lower[2], upper=upper[2], A=[[-1]]))
    result = solve(problem, algorithm=algorithm, max_iterations=limit)
    x = stacked(result)
    assert (lower <= x).all() and (x <= upper).all()
    assert result.objective == approx((x[0] - 2) ** 2 + 1e9 * x[1] + (x[2] - 3) ** 2, rel=1e-12)


@pytest.mark.parametrize("algorithm", ALL)
@pytest.mark.parametrize("name", ["unbounded", "concave"])
def test_unbounded_is_diverged(name, algorithm):
    result = solve(HOPELESS[name]()[0], algorithm=algorithm)
    assert result.status == "diverged", result.message


# name: (a subproblem that starts at a stationary point, the least objective)
SADDLES = {
    "maximum": ({"objective": lambda x: -ca.sumsqr(x), "lower": -1, "upper": 1}, -2),
    "bilinear": ({"objective": lambda x: x[0] * x[1], "lower": -2, "upper": 2}, -4),
    "double well": ({"objective": lambda x: (x[0] ** 2 - 1) ** 2 + x[1] ** 2}, 0),
    "top of a circle": (
        {"objective": lambda x: x[1], "equalities": lambda x: ca.sumsqr(x) - 1, "start": [0, 1]},
        -1,
    ),
}


def saddle(name):
    return pair(Subproblem(2, A=[[1, 0]], **SADDLES[name][0]), Subproblem(1, A=[[-1]]))


@pytest.mark.parametrize("algorithm", ["aladin", "dip"])
@pytest.mark.parametrize("name", SADDLES)
def test_a_saddle_is_left(name, algorithm):
    result = solve(saddle(name), algorithm=algorithm)
    assert result.converged and "saddle" not in result.message
    assert result.objective == approx(SADDLES[name][1], abs=1e-4)


@pytest.mark.parametrize("algorithm", ALL[2:])
def test_methods_without_the_inertia_say_so(algorithm):
    result = solve(saddle("double well"), algorithm=algorithm)
    assert result.converged and "did not test whether the point is a saddle" in result.message
