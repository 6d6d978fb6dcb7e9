"""Models whose starts mislead the sizes or the first steps. Each needs one mechanism."""

import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from lockstep import workers_as_threads
from pytest import approx

from aladin_cli import Solver, solve
from aladin_cli.algorithms.barrier import constants
from aladin_cli.algorithms.units import fit
from aladin_cli.numerics.model import Point

FOLDER = Path(__file__).parent / "slow-starts"
NEVER_WIDER = tuple(replace(strategy, widenings=0) for strategy in constants.STRATEGIES)
# name: the most iterations, and what switches its mechanism off
MODELS = {
    "crane": (35, (constants, "STRATEGIES", NEVER_WIDER)),
    "ring": (8, (fit, "_NEGLIGIBLE", math.inf)),
    "junction": (55, (Point, "newton_hessian", Point.hessian)),
}


def states(result):
    """The first variable. Along a singular arc the objective hardly decides a control."""
    return np.ravel(next(iter(result.solution["model"].values())))


@cache
def by_ipopt(name):
    result = solve(FOLDER / f"{name}.yaml", algorithm="central", tolerance=1e-9)
    assert result.converged
    return result


def assert_solves(result, name):
    assert result.converged, result.message
    assert result.objective == approx(by_ipopt(name).objective, rel=1e-5)
    assert states(result) == approx(states(by_ipopt(name)), abs=1e-3)


@pytest.mark.parametrize("name", MODELS)
def test_it_is_quick_by_its_mechanism(name, monkeypatch):
    most, without = MODELS[name]
    result = solve(FOLDER / f"{name}.yaml", split=4)
    assert_solves(result, name)
    assert result.iterations <= most
    monkeypatch.setattr(*without)
    assert not solve(FOLDER / f"{name}.yaml", split=4, max_iterations=result.iterations).converged


@pytest.mark.parametrize("options", [{"workers": 3}, {"algorithm": "bilevel-cg"}], ids=str)
def test_the_parts_enlarge_their_sizes_together(options):
    with workers_as_threads():
        result = solve(FOLDER / "crane.yaml", split=4, **options)
    assert_solves(result, "crane")
    assert result.iterations <= 45


def test_a_second_solve_begins_in_the_first_sizes_again():
    solver = Solver(FOLDER / "crane.yaml", split=4)
    assert solver.solve().history["objective"] == solver.solve().history["objective"]
