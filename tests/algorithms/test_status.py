"""A status never claims more than is true, and a failure names its cause."""

import signal

import casadi as ca
import numpy as np
import pytest
from cases import HOPELESS, pair, stacked, tutorial

from aladin_cli import Solver, Subproblem, solve

ALGORITHMS = ["aladin", "dip", "bilevel-cg", "central"]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("name", HOPELESS)
def test_hopeless_problems_end_promptly_and_say_why(name, algorithm):
    problem, status, words = HOPELESS[name]()
    result = solve(problem, algorithm=algorithm)
    assert result.status == status
    assert all(word in result.message for word in words), result.message
    assert result.iterations < 100


@pytest.mark.parametrize("algorithm", ["aladin-alpha", "admm"])
@pytest.mark.parametrize("name", [name for name in HOPELESS if name != "unbounded"])
def test_methods_without_restoration_find_the_cause_too(name, algorithm):
    problem, status, words = HOPELESS[name]()
    result = solve(problem, algorithm=algorithm)
    assert result.status == status
    assert all(word in result.message for word in words), result.message


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_fading_gradient_is_not_convergence(algorithm):
    unbounded = Subproblem(1, objective=lambda x: -ca.log(x), lower=0, start=1, A=[[1]])
    assert not solve(pair(unbounded, Subproblem(1, A=[[-1]])), algorithm=algorithm).converged


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("limit", [0, 2])
def test_iteration_limit(algorithm, limit):
    result = solve(tutorial(objective=1e-9), algorithm=algorithm, max_iterations=limit)
    assert (result.status, result.iterations) == ("max_iterations", limit)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_time_limit_keeps_the_iterate(algorithm):
    result = solve(tutorial(), algorithm=algorithm, time_limit=1e-9)
    assert (result.status, result.iterations) == ("time_limit", 1)
    assert np.isfinite(stacked(result)).all()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_ctrl_c_keeps_the_iterate(algorithm):
    def interrupt(progress):
        if progress.iteration == 2:
            signal.raise_signal(signal.SIGINT)

    handler = signal.getsignal(signal.SIGINT)
    result = Solver(tutorial(), algorithm=algorithm).solve(observer=interrupt)
    assert (result.status, result.iterations) == ("interrupted", 3)
    assert result.objective == result.history["objective"][-1]
    assert signal.getsignal(signal.SIGINT) is handler


def test_reported_residuals_are_those_of_the_returned_point():
    result = solve(tutorial(), max_iterations=2)
    left, first, second = stacked(result)
    assert result.consensus_violation == pytest.approx(abs(left - first))
    assert result.objective == pytest.approx(2 * (left - 1) ** 2 + (second - 2) ** 2)
    assert max(result.kkt.values()) > 1e-6
