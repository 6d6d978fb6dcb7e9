"""One-variable rows act as bounds, and the user still sees rows."""

import pytest
from cases import near, pair, stacked
from pytest import approx

from aladin_cli import Solver, Subproblem, build_problem, solve


@pytest.mark.parametrize("algorithm", ["aladin", "dip", "admm", "central"])
def test_multipliers_go_back_to_their_rows(algorithm):
    one = near(
        [3, 3, 3, 3],
        4,
        equalities=lambda x: -4 * x[0] + 4,
        inequalities=lambda x: [2 * x[1] - 2, x[1] - 2, 10 - 2 * x[2], x[3] - 2],
        upper=[9, 9, 9, 0],
    )
    result = solve(build_problem([one]), algorithm=algorithm)
    assert stacked(result) == approx([1, 1, 5, 0], abs=1e-4)
    expected = {
        "equalities": [-1],
        "inequalities": [2, 0, 2, 0],
        "lower": [0, 0, 0, 0],
        "upper": [0, 0, 0, 6],
    }
    for kind, values in expected.items():
        assert result.multipliers["s0"][kind] == approx(values, abs=1e-3)


def limited():
    """(x − 3)² with p₀ x ≤ p₁."""
    one = Subproblem(
        1,
        objective=lambda x, p: (x - 3) ** 2,
        inequalities=lambda x, p: p[0] * x - p[1],
        parameters=2,
        parameter_values=[1, 1],
        A=[[1]],
    )
    return pair(one, Subproblem(1, A=[[-1]]))


@pytest.mark.parametrize("warm", [False, True])
def test_parameters_move_flip_and_void_a_row(warm):
    steps = [([1, 1], 1, 4), ([2, 4], 2, 1), ([-1, -5], 5, 4), ([0, 1], 3, 0), ([1, 0], 0, 6)]
    with Solver(limited()) as solver:
        result = None
        for p, x, multiplier in steps:
            result = solver.solve({"s0": {"p": p}}, result if warm else None)
            assert result.converged, result.message
            assert stacked(result) == approx([x, x], abs=1e-4)
            assert result.multipliers["s0"]["inequalities"] == approx([multiplier], abs=1e-3)
        assert solver.solve({"s0": {"p": [0, -1]}}).status == "infeasible"
        assert solver.solve({"s0": {"p": [1, 1]}}).objective == approx(4, abs=1e-4)


def test_a_warm_start_keeps_the_multiplier_of_a_row():
    cold = solve(limited())
    warm = Solver(limited()).solve(warm_start=cold)
    assert warm.converged and warm.iterations <= 1 < cold.iterations
    assert warm.multipliers["s0"]["inequalities"] == approx([4], abs=1e-3)


@pytest.mark.parametrize(
    "limits",
    [
        {"constraints": lambda x: x[1] >= 2, "upper": 1},
        {"constraints": lambda x: [x[1] >= 5e-7, x[1] <= 1e-7]},
        {"constraints": lambda x: [x[1] == 1, x[1] == 2]},
    ],
)
def test_a_conflict_is_named(limits):
    result = solve(pair(near(0), near(0, 2, name="bad", **limits)))
    assert (result.status, result.iterations) == ("infeasible", 0)
    assert all(word in result.message for word in ("'constraints'[", "x[1]", "'bad'"))


@pytest.mark.parametrize("algorithm", ["aladin", "dip", "bilevel-cg"])
def test_a_variable_fixed_on_its_bound(algorithm):
    off = near([2, 2], 2, lower=0, equalities=lambda u: u[0], A=[[1, 1]])
    result = solve(pair(off, near(4, A=[[-1]])), algorithm=algorithm)
    assert result.converged and stacked(result)[0] == 0
    assert stacked(result) == approx([0, 3, 3], abs=1e-4)
    own = result.multipliers["s0"]
    assert own["equalities"][0] - own["lower"][0] == approx(6, abs=1e-3)
