from concurrent.futures import ThreadPoolExecutor

import casadi as ca
import numpy as np
import pytest
import scipy.sparse as sp
from cases import near, pair, stacked, tutorial

from aladin_cli import InputError, Solver, Subproblem, build_problem, solve
from aladin_cli.numerics.linear import factor


def tracking():
    """Two copies of x in [−5, 5]; the optimum is the mean of the two goals, clipped."""
    parts = [
        Subproblem(
            1,
            name=f"part[{index}]",
            objective=lambda x, p: (x - p) ** 2,
            lower=-5,
            upper=5,
            parameters=1,
            parameter_values=goal,
            A=sp.csr_matrix([[sign]]),
        )
        for index, (goal, sign) in enumerate([(1, 1), (3, -1)])
    ]
    return build_problem(parts)


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_named_symbols_come_back_in_their_shapes(kind):
    matrix, vector = kind.sym("m", 2, 3), kind.sym("v", 2)
    goal = np.arange(6.0).reshape(2, 3)
    objective = ca.sumsqr(matrix - goal) + ca.sumsqr(vector - 1)
    result = solve(build_problem([Subproblem({"m": matrix, "v": vector}, objective=objective)]))
    assert result.solution["s0"]["m"] == pytest.approx(goal, abs=1e-7)
    assert result.solution["s0"]["v"] == pytest.approx([1, 1], abs=1e-7)


def test_parameters_stay_for_later_solves_of_that_solver_only():
    problem = tracking()
    solver = Solver(problem)
    assert stacked(solver.solve({"part[1]": {"p": 7}})) == pytest.approx([4, 4], abs=1e-6)
    assert stacked(solver.solve({"part[0]": {"p": -1}})) == pytest.approx([3, 3], abs=1e-6)
    assert stacked(solver.solve({"part": {"p": 9}})) == pytest.approx([5, 5], abs=1e-6)
    assert stacked(solve(problem)) == pytest.approx([2, 2], abs=1e-6)


@pytest.mark.parametrize("algorithm", ["aladin", "dip"])
def test_warm_start_saves_iterations(algorithm):
    solver = Solver(tutorial(), algorithm=algorithm)
    cold = solver.solve()
    warm = solver.solve(warm_start=cold)
    assert warm.converged
    assert warm.iterations <= 2
    assert stacked(warm) == pytest.approx(stacked(cold), abs=1e-6)


def test_warm_start_follows_a_change_of_active_set():
    solver = Solver(tracking())
    at_upper = solver.solve({"part": {"p": 9}})
    result = solver.solve({"part": {"p": -9}}, warm_start=at_upper)
    assert stacked(result) == pytest.approx([-5, -5], abs=1e-6)


def test_solving_twice_gives_the_same_iterations():
    solver = Solver(tutorial())
    assert solver.solve().history["objective"] == solver.solve().history["objective"]


def test_another_thread_may_go_on_with_a_solver(monkeypatch):
    monkeypatch.setattr(factor, "_is_heavy", lambda *_: True)  # those factors belong to a thread
    with Solver(tracking()) as solver, ThreadPoolExecutor(1) as other:
        results = [solver.solve(), other.submit(solver.solve).result(), solver.solve()]
    assert [one.objective for one in results] == [pytest.approx(2)] * 3


def test_reference_is_measured_against():
    reference = solve(tutorial(), algorithm="central")
    result = Solver(tutorial()).solve(reference=reference)
    distance = np.abs(stacked(result) - stacked(reference)).max()
    assert result.verification["distance"] == result.history["distance"][-1] == distance


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"prat[0]": {"p": 1}}, "Did you mean 'part.0.'"),
        ({"part[0]": {"q": 1}}, "no parameter 'q'"),
        ({"part[0]": {"p": [1, 2]}}, r"shape \[1\]"),
        ({"part[0]": {"p": np.nan}}, "must be a number"),
    ],
)
def test_bad_parameters(parameters, words):
    with pytest.raises(InputError, match=words):
        Solver(tracking()).solve(parameters)


def test_warm_start_of_another_problem_is_refused():
    with pytest.raises(InputError, match="warm start has no 'x' for subproblem 'left'"):
        Solver(tutorial()).solve(warm_start=solve(tracking()))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: pair(near(0, A=[[1, 1]]), near(0)), "shape"),
        (lambda: pair(near(0, lower=2, upper=1), near(0)), "bounds"),
        (lambda: pair(near(0, name="a"), near(0, name="a")), "named 'a'"),
        (lambda: build_problem([Subproblem(2, objective=lambda x: x)]), "2 entries"),
        (lambda: build_problem([Subproblem(1, objective=ca.SX.sym("stray"))]), "own symbols"),
        (lambda: solve(tutorial(), tolerence=1), "Did you mean 'tolerance'"),
    ],
)
def test_bad_problems(build, words):
    with pytest.raises(InputError, match=words):
        build()
