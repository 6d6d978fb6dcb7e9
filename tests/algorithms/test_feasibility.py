"""`violation` and the promise of `converged`, against an evaluation in NumPy alone."""

from dataclasses import dataclass

import casadi as ca
import numpy as np
import pytest
from cases import from_text, in_one_process
from pytest import approx

from aladin_cli import Solver, from_casadi, read_results, solve, write_results
from aladin_cli.algorithms.feasibility import feasibility
from aladin_cli.numerics.functions.stacked import StackedFunctions

ALL = ["aladin", "dip", "bilevel-cg", "bilevel-admm", "aladin-alpha", "admm", "central"]
SIZE, ROWS, EQUALITIES = 6, 4, 2


@dataclass
class Rows:
    """factor · (L y + Q y² − p) in y = x / unit. They are 0 at the point `exact`."""

    linear: np.ndarray
    quadratic: np.ndarray
    factor: np.ndarray
    unit: np.ndarray
    exact: np.ndarray

    @staticmethod
    def random(random, decades):
        linear, quadratic = random.normal(size=(2, ROWS, SIZE))
        factor, unit = (10 ** random.uniform(-decades, decades, n) for n in (ROWS, SIZE))
        return Rows(linear, quadratic / 5, factor, unit, unit * random.uniform(0.5, 1.5, SIZE))

    @property
    def p(self):
        y = self.exact / self.unit
        return self.linear @ y + self.quadratic @ y**2

    def violations(self, x):
        y = x / self.unit
        values = self.factor * (self.linear @ y + self.quadratic @ y**2 - self.p)
        return np.concatenate([abs(values[:EQUALITIES]), np.maximum(values[EQUALITIES:], 0)])

    def terms(self, x):
        y = x / self.unit
        return self.factor * (abs(self.linear * y + 2 * self.quadratic * y**2).sum(1) + abs(self.p))

    def excess(self, x, tolerance):
        """At most 1 where the documented promise holds."""
        return max(self.violations(x) / np.maximum(tolerance, 1e-12 * self.terms(x)))

    def problem(self):
        x, p = ca.SX.sym("x", SIZE), ca.SX.sym("p", ROWS)
        y = x / self.unit
        g = self.factor * (ca.DM(self.linear) @ y + ca.DM(self.quadratic) @ y**2 - p)
        lower = np.where(np.arange(ROWS) < EQUALITIES, 0, -np.inf)
        model = {"x": x, "p": p, "f": ca.sumsqr(y - 1), "g": g}
        return from_casadi(model, x0=self.unit, p=self.p, lbx=0, lbg=lower, ubg=0)


@pytest.mark.parametrize("seed", range(10))
def test_the_function_is_the_promise(seed):
    random = np.random.default_rng(seed)
    rows, outcomes = Rows.random(random, decades=10), set()
    local, network = in_one_process(rows.problem())
    functions = StackedFunctions(local.families)
    for _ in range(60):
        x = rows.exact * (1 + 10 ** random.uniform(-15, -2) * random.normal(size=SIZE))
        tolerance = 10 ** random.uniform(-10, -3)
        found = feasibility(functions, network, x, tolerance)
        assert found.violation == approx(max(rows.violations(x)), abs=1e-15 * max(rows.terms(x)))
        if abs(rows.excess(x, tolerance) - 1) > 0.01:
            assert found.holds == (rows.excess(x, tolerance) < 1)
            outcomes.add(found.holds)
    assert outcomes == {True, False}
    outside = feasibility(functions, network, -rows.exact, np.inf)
    assert not outside.holds and outside.violation >= max(rows.exact)


@pytest.mark.parametrize("algorithm", ALL)
@pytest.mark.parametrize("seed", range(4))
def test_every_algorithm_keeps_the_promise(seed, algorithm):
    random = np.random.default_rng(seed)
    rows, tolerance = Rows.random(random, decades=2 * seed), 10.0 ** -random.integers(3, 8)
    options = {"algorithm": algorithm, "split": 2, "tolerance": tolerance}
    results = [solve(rows.problem(), options, max_iterations=limit) for limit in (2, 150)]
    for result in results:
        x = result.solution["model"]["x"]
        assert result.violation == approx(max(rows.violations(x)), abs=1e-15 * max(rows.terms(x)))
        assert not result.converged or rows.excess(x, tolerance) <= 1
    assert results[1].converged or algorithm in ("aladin-alpha", "admm")


@pytest.mark.parametrize("limit", [1, 2, 3, 50])
def test_the_violation_of_general_coupling_is_that_of_the_rows_as_written(tmp_path, limit):
    text = """
subproblems:
  - {name: a, for: i in range(8), variables: {x: {start: 1}}, objective: (x - i)^2}
coupling:
  - 1e3*sum(a[i].x^2 for i in range(8))^2*a[7].x <= 9e4
  - a[0].x*a[1].x == 0.1
"""
    result = solve(from_text(tmp_path, text), max_iterations=limit)
    x = np.array([own["x"] for own in result.solution.values()])
    expected = max(1e3 * (x @ x) ** 2 * x[7] - 9e4, abs(x[0] * x[1] - 0.1))
    assert result.violation == approx(expected, rel=1e-9, abs=1e-9)
    assert result.converged == (limit == 50) == (expected <= 1e-6)


def test_a_model_in_one_part_shows_its_violation(tmp_path):
    text = "variables: {x: {start: 3}}\nobjective: x\nconstraints: [5*x^2 + 40 == 0]"
    seen = []
    result = Solver(from_text(tmp_path, text)).solve(observer=seen.append)
    assert (result.status, result.consensus_violation) == ("infeasible", 0)
    assert result.violation == approx(40, rel=1e-3)
    assert [progress.violation for progress in seen] == result.history["violation"]
    assert min(result.history["violation"]) >= 40
    write_results(tmp_path / "results.npz", result)
    assert read_results(tmp_path / "results.npz").result.violation == result.violation
    with np.load(tmp_path / "results.npz") as archive:
        assert archive["violation"] == result.violation
