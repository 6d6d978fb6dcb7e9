"""The waits that follow one another, among four parties of which only the first listens."""

import numpy as np
import pytest
from lockstep import workers_as_threads
from places import PROBLEMS

from aladin_cli import Solver, run_mpc, solve

SET_UP = 27


@pytest.mark.parametrize(("algorithm", "an_iteration"), [("aladin", 4), ("dip", 4), ("admm", 1.3)])
def test_the_grid(deployed, algorithm, an_iteration):
    results, *_ = deployed("opf118", only_first_listens=True).solve(f"--algo {algorithm}")
    assert results["objective"] == pytest.approx(129660.69, rel=1e-5)
    count, iterations = results["communication"]["round_trips"], results["iterations"]
    assert iterations < count <= SET_UP + an_iteration * iterations


def test_the_grid_without_a_coordinator(deployed):
    results, *_ = deployed("opf118", only_first_listens=True).solve("--algo bilevel-cg")
    assert results["objective"] == pytest.approx(129660.69, rel=1e-5)
    assert results["communication"]["round_trips"] <= 400


def test_a_warm_step_does_not_count_the_set_up_again():
    with workers_as_threads(), Solver(PROBLEMS / "tanks.yaml", workers=4) as solver:
        first, *later = (one.communication["round_trips"] for one in run_mpc(solver, 4, budget=2))
    assert max(later) < first and np.median(later) <= 25


def test_more_local_iterations_take_another_path_to_the_same_optimum():
    one, more = (solve(PROBLEMS / "opf118.yaml", local_iterations=count) for count in (1, 5))
    assert more.converged and more.objective == pytest.approx(129660.69, abs=0.01)
    assert [*more.history["local_step"]] != [*one.history["local_step"]]
