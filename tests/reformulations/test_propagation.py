"""Rows that the data decide are settled or named before the first iteration."""

import numpy as np
import pytest
from cases import from_text
from pytest import approx
from scipy.optimize import linprog

from aladin_cli import Solver, Subproblem, build_problem, solve

ALL = ["aladin", "dip", "bilevel-cg", "bilevel-admm", "aladin-alpha", "admm", "central"]
FREE = "x: {start: 1}"


def model(folder, variables, rows, numbers="", kind="parameters"):
    text = f"{kind}: {{{numbers}}}\nvariables: {{{FREE}, {variables}}}\nobjective: (x - 2)^2\n"
    return from_text(folder, f"{text}constraints: {rows}")


@pytest.mark.parametrize("kind", ["parameters", "data"])
@pytest.mark.parametrize("size", ["1e-9", "1", "1e7"])
@pytest.mark.parametrize(
    "rows", ["[sum(q) == c - a - b]", "[sum(q) == a + b - c]", "[sum(q) + a + b <= c]"]
)
def test_rounding_is_settled(tmp_path, rows, size, kind):
    numbers = f"a: 0.1*{size}, b: 0.2*{size}, c: 0.3*{size}"
    result = solve(model(tmp_path, "q: {shape: 2, lower: 0, start: 1}", rows, numbers, kind))
    assert result.converged and result.iterations <= 2
    assert not result.solution["model"]["q"].any()


def test_the_rounding_of_huge_parameters_is_settled(tmp_path):
    numbers = "a: 1e12/3, b: 1e12/7, c: 1e13/21*(1 + 4e-16)"
    result = solve(model(tmp_path, "", "[a + b == c]", numbers))
    assert result.converged and 1e-5 < result.violation < 1e-3


@pytest.mark.parametrize(
    ("variables", "rows", "numbers", "words"),
    [
        ("", "[a + b == c]", "a: 1e-7, b: 2e-7, c: 3.003e-7", ["'a + b == c'", "3e-10"]),
        ("", "[a^2 <= 0.64]", "a: 0.80001", ["'a^2 <= 0.64'", "no variable"]),
        ("q: {shape: 2, lower: 0}", "[sum(q) <= a]", "a: -1e-5", ["'sum(q) <= a'", "q[0]"]),
        ("q: {shape: 2, upper: 1e-9}", "[sum(q) == a]", "a: 2.01e-9", ["'sum(q) == a'", "1e-11"]),
        ("q: {}, r: {}", "[q == a, r == q^2, sin(r) >= 0]", "a: 2", ["'sin(r) >= 0'", "0.757"]),
        ("q: {}", "[q >= 2e-9, q <= 1e-9]", "", ["'q >= 2e-9'", "1e-09"]),
        ("q: {lower: 5e-9}", "[q <= 0]", "", ["'q <= 0'", "5e-09"]),
        ("q: {}", "[q == a, abs(q) <= 1]", "a: -3", ["'abs(q) <= 1'", "by 2 at best"]),
    ],
)
def test_a_real_miss_is_named(tmp_path, variables, rows, numbers, words):
    result = solve(model(tmp_path, variables, rows, numbers))
    assert (result.status, result.iterations) == ("infeasible", 0)
    assert all(word in result.message for word in words), result.message


def test_a_row_with_a_jump_is_not_taken_for_a_constant(tmp_path):
    assert solve(model(tmp_path, "", "[sign(x) >= 0.5]")).objective == approx(0, abs=1e-6)


def test_a_function_is_not_forced_out_of_its_domain(tmp_path):
    text = "variables: {q: {shape: 2, lower: 0, start: 1}}\nobjective: 1 + sum(q*log(q))\n"
    result = solve(from_text(tmp_path, text + "constraints: [sum(q) <= 0]"))
    assert result.objective == approx(1, abs=1e-5)


def chained_program(seed):
    """An LP in two subproblems, with a chain of fixed variables and forcing rows across both."""
    random = np.random.default_rng(seed)
    cost, weights = random.normal(size=8), random.uniform(0.5, 2, 8) * random.choice([-1, 1], 8)
    bounds = [(None, None)] * 2 + [(0, 1)] * 2 + [(None, None)] + [(0, 1)] * 3
    local = np.zeros((2, 4))
    local[0, 0], local[1, :2] = weights[0], weights[:2]
    coupling = np.zeros((3, 8))
    coupling[0, [1, 4]], coupling[1, [2, 5, 6]] = weights[[1, 4]], weights[[2, 5, 6]]
    coupling[2, [3, 5, 7]] = 1
    b = np.array([1.0, (np.minimum if seed % 2 else np.maximum)(coupling[1], 0).sum(), 1.5])
    limits = np.array([[-np.inf if v is None else v for v, _ in bounds], np.ones(8)])
    limits[1, np.isinf(limits[0])] = np.inf
    parts = [
        Subproblem(
            4,
            objective=lambda x, own=own: cost[None, own] @ x,
            equalities=lambda x, own=own: [] if own.start else local @ x - 1,
            lower=limits[0, own],
            upper=limits[1, own],
            A=coupling[:, own],
        )
        for own in (slice(0, 4), slice(4, 8))
    ]
    rows = np.vstack([np.pad(local, ((0, 0), (0, 4))), coupling])
    reference = linprog(cost, A_eq=rows, b_eq=np.append([1, 1], b), bounds=bounds)
    return build_problem(parts, b=b), cost, rows, limits, reference


def check_optimum(result, cost, rows, limits, reference):
    def joined(values, name):
        return np.concatenate([np.ravel(own[name]) for own in values.values()])

    x, lower, upper = (
        joined(result.solution, "x"),
        *(joined(result.multipliers, side) for side in ("lower", "upper")),
    )
    y = np.append(joined(result.multipliers, "equalities"), result.lambda_)
    assert result.converged and x == approx(reference.x, abs=1e-4)
    assert cost + rows.T @ y - lower + upper == approx(0, abs=1e-4)
    assert min(lower.min(), upper.min()) >= 0
    assert max(lower[x > limits[0] + 1e-3].max(), upper[x < limits[1] - 1e-3].max()) < 1e-4
    # The least multiplier of the forcing row is the price of moving it: it frees one variable.
    assert (lower + upper)[[2, 5, 6]].min() == approx(0, abs=1e-9)
    assert set(x[[2, 5, 6]]) <= {0, 1}


@pytest.mark.parametrize("seed", range(8))
def test_multipliers_go_back_through_chains_and_forcing_rows(seed):
    problem, *known = chained_program(seed)
    with Solver(problem) as solver:
        cold = solver.solve()
        warm = solver.solve(warm_start=cold)
    check_optimum(cold, *known)
    check_optimum(warm, *known)
    assert warm.iterations <= 1


@pytest.mark.parametrize("options", [*({"algorithm": one} for one in ALL), {"workers": 2}], ids=str)
def test_every_algorithm_and_several_processes(options):
    problem, *known = chained_program(1)
    check_optimum(solve(problem, options), *known)


def test_a_parameter_switches_a_unit_off_and_on(tmp_path):
    text = """
parameters: {limit: 0}
variables: {q: {shape: 2, lower: 0}}
objective: sumsqr(q/1e6 - [1, 2])
constraints: [sum(q) <= limit]
"""
    with Solver(from_text(tmp_path, text)) as solver:
        result = None
        for limit, q in ((0, [0, 0]), (2e6, [0.5e6, 1.5e6]), (0, [0, 0]), (9e6, [1e6, 2e6])):
            result = solver.solve({"model": {"limit": limit}}, result)
            assert result.converged and result.iterations < 20
            assert result.solution["model"]["q"] == approx(q, rel=1e-4)
