"""The bundled control problems in closed loop, against their models written out in NumPy."""

from statistics import median

import numpy as np
import pytest
from pytest import approx

from aladin_cli import Solver, load, run_mpc
from aladin_cli.cli.bundled import bundled_root


def bundled(name):
    return load(bundled_root() / "problems" / f"{name}.yaml")


def closed_loop(name, steps=None, **options):
    with Solver(bundled(name), **options) as solver:
        results = run_mpc(solver, steps)
    assert all(result.converged for result in results), results[-1].message
    return results


def states(results):
    """By step, subproblem and entry."""
    return np.array([[own["now"] for own in step.parameters.values()] for step in results])


def first_inputs(results):
    return np.array([[own["u"][..., 0] for own in step.solution.values()] for step in results])


@pytest.fixture(scope="module")
def swap():
    return closed_loop("robots")


def test_the_robots_swap_places_and_keep_their_distance(swap):
    positions = states(swap)[..., :2]
    assert len(swap) >= 40
    assert positions[0].tolist() == [[0, 0], [10, 10]]
    assert positions[-1] == approx(np.array([[10, 10], [0, 0]]), abs=0.25)
    distances = np.linalg.norm(positions[:, 0] - positions[:, 1], axis=1)
    assert 2 - 1e-5 <= distances.min() < 2.001


def test_the_robots_move_by_the_trapezoidal_rule(swap):
    before, after = states(swap)[:-1].T, states(swap)[1:].T
    speed, turn_rate = first_inputs(swap)[:-1].T
    direction = [(along(before[2]) + along(after[2])) / 2 for along in (np.cos, np.sin)]
    assert after - before == approx(0.1 * np.array([*(speed * direction), turn_rate]), abs=1e-5)


def test_warm_steps_take_at_most_half_the_iterations_of_cold_ones(swap):
    sample = swap[1::6]
    with Solver(bundled("robots")) as solver:
        cold = [solver.solve(parameters=step.parameters) for step in sample]
    assert all(result.converged for result in cold)
    assert median(r.iterations for r in sample) <= median(r.iterations for r in cold) / 2


def test_the_carts_share_their_force_and_follow_the_central_loop():
    results = closed_loop("carts", 5)
    assert results[0].objective == approx(63.308877, rel=1e-6)
    assert first_inputs(results).sum(axis=1) == approx(0.1, abs=1e-6)
    assert states(results) == approx(states(closed_loop("carts", 5, algorithm="central")), abs=1e-4)


def test_the_reactor_reaches_its_temperatures_and_follows_the_central_loop():
    results = closed_loop("reactor", 15)
    assert results[0].objective == approx(955.27405, rel=1e-6)
    assert states(results)[-1, :, 0] == approx([369.53, 435.25, 435.25], abs=0.05)
    central = closed_loop("reactor", 4, algorithm="central")
    assert states(results[:4]) == approx(states(central), rel=1e-5)
