"""Solutions without an interior, multipliers or an objective, and starts that say nothing."""

import numpy as np
import pytest
from cases import from_text
from pytest import approx

from aladin_cli import solve

# name: (variables, objective, constraints, the optimum, the most iterations)
CASES = {
    "switched off": (
        "{a: {shape: 2, lower: 0, start: 1}, c: {lower: 0, upper: 5}}",
        "c - dot([10, 4], a)",
        "['sum(log(1 + a)) <= c', c <= 0]",
        0,
        20,
    ),
    "a ball of radius 0": ("{x: {shape: 3}}", "sum(x)", "['sumsqr(x - 2) <= 0']", 6, 45),
    "touching discs": (
        "{x: {start: 3}, y: {start: 5}}",
        "x + y",
        "[(x - 3)^2 + (y - 1)^2 <= 1, (x - 1)^2 + (y - 1)^2 <= 1]",
        3,
        50,
    ),
    "two limits that meet": (
        "{q: {shape: 2}}",
        "sumsqr(q - [0, 1])",
        "[sum(q) <= 0.3, sum(q) >= 0.1 + 0.2]",
        0.245,
        10,
    ),
    "a rounded 0 in a nonlinear row": (
        "{q: {shape: 2, lower: 0, start: 1}, x: {start: 1}}",
        "(x - 2)^2 + sum(q)",
        "['q[0]*x + q[1] == 0.3 - 0.1 - 0.2']",
        0,
        15,
    ),
    "no objective": ("{x: {shape: 3, lower: 0, start: 1}}", "0", "['prod(x) >= 40']", 0, 10),
    "no objective, a double root": ("{x: {start: 3}}", "0", "[(x - 1)^2 == 0]", 0, 25),
    "an objective of fixed variables": (
        "{x: {shape: 2, start: 1}, f: {lower: 2, upper: 2}}",
        "f^2",
        "['sumsqr(x) == 9']",
        4,
        8,
    ),
}


def problem(folder, variables, objective, constraints):
    text = f"variables: {variables}\nobjective: '{objective}'\nconstraints: {constraints}"
    return from_text(folder, text)


@pytest.mark.parametrize("algorithm", ["aladin", "dip"])
@pytest.mark.parametrize("name", CASES)
def test_it_converges_in_one_attempt(tmp_path, name, algorithm):
    *parts, optimum, most_iterations = CASES[name]
    result = solve(problem(tmp_path, *parts), algorithm=algorithm)
    assert result.converged and result.iterations <= most_iterations
    assert result.objective == approx(optimum, abs=1e-5)


@pytest.mark.parametrize("algorithm", ["aladin", "admm", "central"])
def test_without_an_objective_the_multipliers_are_0(tmp_path, algorithm):
    result = solve(problem(tmp_path, *CASES["no objective"][:3]), algorithm=algorithm)
    assert result.converged and np.prod(result.solution["model"]["x"]) >= 40 - 1e-6
    assert not any(values.any() for values in result.multipliers["model"].values())


@pytest.mark.parametrize("objective", ["0", "1e9*x[0]"])
def test_standing_still_does_not_make_small_rows_hold(tmp_path, objective):
    rows = "['sum(x) >= 3e-9', 'x[0] + 1.01*x[1] <= 2e-9']"
    result = solve(problem(tmp_path, "{x: {shape: 2, lower: 0}}", objective, rows))
    assert result.status == "infeasible"


def test_a_standstill_that_cannot_be_verified_ends_soon(tmp_path):
    cusp = problem(tmp_path, "{x: {start: 1}, y: {start: 0.5}}", "x", "[y^2 == x^3]")
    result = solve(cusp)
    assert result.iterations < 120 and result.objective == approx(0, abs=1e-3)
    assert result.converged or "stands still at a feasible point" in result.message


def test_a_start_on_a_pole(tmp_path):
    text = """
data: {N: 40, feed: 1e4, start: 0}
variables:
  V: {lower: 0, upper: 100, start: start}
  a: {shape: N + 1, lower: 0}
  b: {shape: N + 1, lower: 0}
maximize: b[N]
constraints:
  - a[0] == feed
  - b[0] == 0
  - 4*(a[1:] - a[:N]) == (feed - a[1:])/V - a[1:]
  - 4*(b[1:] - b[:N]) == a[1:] - b[1:]/V - b[1:]
"""
    result = solve(from_text(tmp_path, text))
    expected = solve(from_text(tmp_path, text, start=1), algorithm="central")
    assert result.converged and result.objective == approx(expected.objective, rel=1e-5)
    assert max(result.fitted_sizes()["model"]["b"]) < 1e6


def test_a_slope_that_is_0_but_for_rounding_has_no_vote(tmp_path):
    text = """
data: {N: 10}
variables:
  x: {shape: N + 1}
  heading: {shape: N, start: pi/2}
  v: {shape: N, lower: 0, upper: 2, start: 1}
objective: sumsqr(x[:N] + v*cos(heading)) - sum(v*sin(heading))
constraints: ['x[0] == 0', 'x[1:] == x[:N] + v*cos(heading)']
"""
    sizes = solve(from_text(tmp_path, text), max_iterations=0).fitted_sizes()["model"]
    assert all(1e-2 < size < 1e2 for values in sizes.values() for size in values)
