"""Counts of iterations and messages, which no machine's speed changes."""

import casadi as ca
import numpy as np
import pytest
from places import PROBLEMS
from scipy.optimize import linprog

from aladin_cli import Subproblem, build_problem, load, solve
from aladin_cli.algorithms.barrier.predictor import Predictor


@pytest.mark.parametrize("algorithm", ["aladin", "dip"])
def test_iterations_do_not_grow_with_the_subproblems(algorithm):
    few, many = (
        solve(load(PROBLEMS / "sensors.yaml", {"N": count}), algorithm=algorithm)
        for count in (250, 25_000)
    )
    assert few.converged and many.converged
    assert many.iterations <= min(2 * few.iterations, 20)


def test_an_iteration_takes_few_global_messages():
    result = solve(PROBLEMS / "tutorial.yaml")
    assert result.communication["global_messages"] / 2 / result.iterations <= 25


@pytest.mark.parametrize("seed", range(3))
def test_the_predictor_saves_iterations_on_a_linear_program(seed, monkeypatch):
    random = np.random.default_rng(seed)
    rows, costs = random.normal(size=(30, 120)), random.random(120)
    b, x = rows @ random.random(120), ca.SX.sym("x", 60)
    halves = [
        Subproblem(x, objective=ca.dot(costs[own], x), lower=0, A=rows[:, own])
        for own in (slice(60), slice(60, 120))
    ]
    problem = build_problem(halves, b=b)
    result = solve(problem)
    assert result.converged
    assert result.objective == pytest.approx(linprog(costs, A_eq=rows, b_eq=b).fun, rel=1e-5)
    monkeypatch.setattr(Predictor, "is_trusted", False)
    assert result.iterations < solve(problem).iterations
