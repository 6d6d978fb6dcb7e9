"""Each bundled problem reaches its reference value with no options set."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, minimize

from aladin_cli import load, solve
from aladin_cli.cli.bundled import bundled_root


def solved(name, **data):
    problem = load(bundled_root() / "problems" / f"{name}.yaml", data)
    assert not (problem.options and problem.options.values)
    result = solve(problem)
    assert result.converged, result.message
    return result


@pytest.mark.parametrize(
    ("name", "objective"), [("carts", 63.308877), ("reactor", 955.27405), ("robots", 2892.9234)]
)
def test_open_loop_objective(name, objective):
    result = solved(name)
    assert result.objective == approx(objective, rel=1e-6)
    if name == "reactor":
        first_inputs = [vessel["Q"][0] for vessel in result.solution.values()]
        assert first_inputs == approx([50000, 76397, 121047], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "subproblem", "minimum", "minimiser"),
    [
        ("rosenbrock", "valley", 0, [1, 1]),
        ("beale", "term[3]", 0, [3, 0.5]),
        ("booth", "first", 0, [1, 3]),
        ("rastrigin", "bowl", 0, [0, 0]),
        ("mishra-bird", "first", -106.7645367, [-3.1302468, -1.5821422]),
    ],
)
def test_known_minimum(name, subproblem, minimum, minimiser):
    result = solved(name)
    assert result.objective == approx(minimum, abs=1e-5)
    assert np.hstack(list(result.solution[subproblem].values())) == approx(minimiser, abs=1e-4)


def test_rastrigin_from_another_start_finds_the_minimum_nearby():
    def slope(x):
        return 2 * x + 20 * np.pi * np.sin(2 * np.pi * x)

    nearby = [brentq(slope, whole - 0.1, whole + 0.1) for whole in (1, -2)]
    assert solved("rastrigin", guess=[1.1, -2.1]).solution["bowl"]["x"] == approx(nearby, abs=1e-5)


def noise(seed, *shape):
    return np.random.RandomState(seed).randn(*shape)


def test_logistic_regression_equals_the_fit_to_the_pooled_samples():
    samples = np.vstack([noise(2 * shard, 50, 5) for shard in range(4)])
    flips = np.hstack([noise(2 * shard + 1, 50) for shard in range(4)])
    labels = np.sign(samples @ np.linspace(-2, 2, 5) + flips)

    def loss(w):
        return np.logaddexp(0, -labels * (samples @ w)).mean() + 0.005 * w @ w

    pooled = minimize(loss, np.zeros(5), tol=1e-8)
    result = solved("logistic")
    assert result.objective == approx(pooled.fun, abs=1e-6)
    for shard in result.solution.values():
        assert shard["w"] == approx(pooled.x, abs=1e-3)


@pytest.mark.parametrize("count", [5, 25])
def test_sensors_equal_the_model_without_copies(count):
    angle = 2 * np.pi * np.arange(count) / count
    fixes = count * np.column_stack([np.cos(angle), np.sin(angle)]) + noise(0, count, 2)
    distances = 2 * count * np.sin(np.pi / count) + 0.5 * noise(1, count)

    def errors(flat):
        positions = flat.reshape(count, 2)
        return np.linalg.norm(positions - np.roll(positions, -1, axis=0), axis=1) - distances

    unsplit = minimize(
        lambda flat: (np.sum((flat - fixes.ravel()) ** 2) + np.sum(errors(flat) ** 2)) / 2,
        fixes.ravel(),
        constraints={"type": "ineq", "fun": lambda flat: 1 - errors(flat) ** 2},
        tol=1e-12,
    )
    result = solved("sensors", N=count)
    assert result.objective == approx(unsplit.fun, rel=1e-6)
    positions = np.hstack([sensor["position"] for sensor in result.solution.values()])
    assert positions == approx(unsplit.x, abs=1e-4)


def test_a_thousand_sensors_agree_with_central():
    problem = load(bundled_root() / "problems" / "sensors.yaml", {"N": 1000})
    result, central = solve(problem), solve(problem, algorithm="central")
    assert result.converged and central.converged
    assert result.objective == approx(central.objective, rel=1e-6)
