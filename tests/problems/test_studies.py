"""The paper's two studies, and what a network with outliers asks of the methods."""

import statistics
from functools import cache

import pytest
import yaml
from places import PROBLEMS

from aladin_cli import load, solve


@cache
def solved(name, algorithm, **options):
    return solve(load(PROBLEMS / f"{name}.yaml"), algorithm=algorithm, **options)


@pytest.mark.parametrize(
    "algorithm", ["aladin", "aladin-alpha", "bilevel-cg", "bilevel-admm", "admm"]
)
def test_reactor(algorithm):
    result = solved("reactor", algorithm)
    assert result.converged
    assert result.objective == pytest.approx(955.27405, rel=1e-6)


@pytest.mark.parametrize("preset", ["bilevel-cg-paper", "bilevel-admm-paper"])
def test_reactor_by_the_published_bilevel_methods(preset):
    options = yaml.safe_load((PROBLEMS.parent / "configs" / f"{preset}.yaml").read_text())
    result = solve(load(PROBLEMS / "reactor.yaml"), options, max_iterations=30)
    assert result.converged
    assert result.objective == pytest.approx(955.27405, rel=1e-6)


@pytest.mark.parametrize(
    ("algorithm", "iterations", "violation"),
    [("aladin-alpha", 20, 1e-4), ("bilevel-admm", 30, 1e-3), ("admm", 500, 1e-3)],
)
def test_opf118(algorithm, iterations, violation):
    result = solved("opf118", algorithm, max_iterations=iterations)
    assert result.consensus_violation <= violation
    assert result.objective == pytest.approx(129660.69, rel=1e-4)


def test_bilevel_cg_needs_few_inner_steps_and_a_tenth_of_the_global_floats_an_iteration():
    bilevel, full = solved("opf118", "bilevel-cg"), solved("opf118", "aladin", coordination="full")
    assert bilevel.converged
    assert statistics.median(filter(None, bilevel.history["inner_iterations"])) <= 30
    floats = [result.communication["global"] / result.iterations for result in (bilevel, full)]
    assert floats[0] <= floats[1] / 10


@pytest.mark.parametrize("algorithm", ["aladin", "dip", "bilevel-cg"])
def test_large_sensor_network_agrees_with_central(algorithm):
    """Among so many, some fixes nearly coincide, and those subproblems are very non-convex."""
    problem = load(PROBLEMS / "sensors.yaml", {"N": 2500})
    result = solve(problem, algorithm=algorithm, max_iterations=40)
    assert result.converged
    assert result.objective == pytest.approx(831.804537, rel=1e-6)  # central IPOPT, unsplit
