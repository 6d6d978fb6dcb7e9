"""Units change neither the solution, nor the path to it, nor what is said about it."""

from functools import cache

import casadi as ca
import numpy as np
import pytest
from cases import stacked, tutorial
from places import PROBLEMS
from pytest import approx
from rescaling import rescaled

from aladin_cli import Solver, from_casadi, load, read_results, solve, write_results
from aladin_cli.solving.solver import verify

DATA = {"tutorial": {}, "hs71": {}, "rosenbrock": {}, "beale": {}, "booth": {}, "carts": {"N": 5}}


@cache
def original(name, algorithm):
    problem = load(PROBLEMS / f"{name}.yaml", DATA[name])
    return problem, solve(problem, algorithm=algorithm)


@pytest.mark.parametrize("algorithm", ["aladin", "dip"])
@pytest.mark.parametrize("name", DATA)
def test_random_units(name, algorithm):
    (problem, expected), iterations = original(name, algorithm), []
    for seed in range(5):
        other, units, weight = rescaled(problem, seed)
        result = solve(other, algorithm=algorithm)
        assert expected.converged and result.converged, result.message
        assert stacked(result) / units == approx(stacked(expected), rel=1e-3, abs=1e-3)
        assert result.objective / weight == approx(expected.objective, rel=1e-4, abs=1e-6)
        iterations.append(result.iterations)
    # Sizes are powers of two, so the scaled problems differ a little, and now and then a path does.
    assert np.median(iterations) == approx(expected.iterations, rel=0.2, abs=2)
    assert max(iterations) <= 2 * expected.iterations


def test_sizes_are_near_those_of_one_process():
    problem, _, _ = rescaled(load(PROBLEMS / "carts.yaml", DATA["carts"]), seed=0)
    one, two = (solve(problem, coordination="schur", workers=count) for count in (1, 2))
    assert two.converged and two.solver["processes"] == 2
    for name, variables in one.fitted_sizes().items():
        for variable, sizes in variables.items():
            assert np.log2(two.fitted_sizes()[name][variable] / sizes) == approx(0, abs=1.01)
    assert two.objective == approx(one.objective, rel=1e-6, abs=0)
    assert abs(two.iterations - one.iterations) <= 2


@pytest.mark.parametrize("split", [1, 2])
def test_the_relative_distance_is_the_same_in_any_units(split):
    def unsolved(unit):
        y = ca.SX.sym("y", 3)
        x = y / np.array([unit, 1 / unit, unit])
        model = {"x": y, "f": ca.sumsqr(x - np.array([0, 4, 5])), "g": x[1] - x[2]}
        problem = from_casadi(model, x0=[2 * unit, 3 / unit, 3 * unit], lbg=0, ubg=0)
        with Solver(problem, split=split, max_iterations=0) as solver:
            return solver.solve(reference=solve(problem, algorithm="central"))

    plain, scaled = unsolved(1), unsolved(1e7)
    sizes, solution = plain.fitted_sizes()["model"]["x"], np.array([0, 4.5, 4.5])
    expected = np.max(np.abs(stacked(plain) - solution) / np.maximum(solution, sizes))
    assert plain.verification["relative_distance"] == approx(expected, rel=1e-5)
    # Sizes are rounded to powers of two.
    assert 0.5 < scaled.verification["relative_distance"] / expected < 2
    assert scaled.verification["distance"] == approx(2e7, rel=1e-5)


def test_a_file_holds_the_relative_distance_and_no_sizes(tmp_path):
    result = solve(tutorial())
    verify(result, solve(tutorial(), algorithm="central"))
    write_results(tmp_path / "results.json", result)
    back = read_results(tmp_path / "results.json").result
    assert back.verification == result.verification and not back.fitted_sizes()
    verify(back, back)
    assert back.verification["relative_distance"] == 0
