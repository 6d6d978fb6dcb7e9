"""`aladin compare`."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from aladin_cli import Solver

MINIMISER, MINIMUM = [0.81658108, 0.81658108, 1.83692721], 0.09387774


def runs():
    return {run["label"]: run for run in json.loads(Path("comparison.json").read_bytes())["runs"]}


def statuses():
    return {label: run["status"] for label, run in runs().items()}


def sabotage(monkeypatch, method, algorithm, action):
    """Calls `action` after that method of that algorithm's solver."""
    original = getattr(Solver, method)

    def changed(self, *arguments, **named):
        value = original(self, *arguments, **named)
        if self.options.algorithm == algorithm:
            action()
        return value

    monkeypatch.setattr(Solver, method, changed)


def test_without_arguments_it_compares_aladin_and_admm_on_the_tutorial(aladin):
    outcome = aladin("compare")
    assert outcome.code == 0 and "bundled tutorial" in outcome.err
    assert statuses() == {"aladin": "converged", "admm": "converged"}
    assert "run status iterations time[s] objective gap" in outcome.lines
    assert "run distance violation consensus global neighbor" in outcome.lines
    assert max(map(len, outcome.out.splitlines())) <= 80
    assert aladin("report comparison.json").out == outcome.out


def test_gap_and_distance_are_to_the_known_solution(aladin):
    assert aladin("compare tutorial.yaml --algos aladin --algos dip --max-iter 2").code == 0
    assert statuses() == {"aladin": "max_iterations", "dip": "max_iterations"}
    for run in runs().values():
        point = np.hstack([own["y"] for own in run["solution"].values()])
        for figure, value in [
            ("distance", np.abs(point - MINIMISER).max()),
            ("objective_gap", abs(run["objective"] - MINIMUM)),
        ]:
            assert run["verification"][figure] == approx(value, abs=1e-7)
            assert run["history"][figure][-1] == approx(value, abs=1e-7)


def test_configs_are_runs_between_the_shared_config_and_the_flags(aladin):
    Path("all.yaml").write_text("{rho: 5, barrier: 0.5, tolerance: 1e-3}")
    Path("soft.yaml").write_text("{rho: 7, tolerance: 1e-4}")
    Path("newton.yaml").write_text("algorithm: dip")
    line = "compare --algos aladin --configs soft.yaml,newton.yaml --config all.yaml --tol 1e-5"
    assert aladin(line).code == 0
    assert {
        label: [run["options"].get(name) for name in ("algorithm", "rho", "barrier", "tolerance")]
        for label, run in runs().items()
    } == {
        "aladin": ["aladin", 5, 0.5, 1e-5],
        "soft": ["aladin", 7, 0.5, 1e-5],
        "newton": ["dip", None, 0.5, 1e-5],
    }


@pytest.mark.parametrize("method", ["__init__", "solve"])
def test_a_run_that_raises_does_not_lose_the_others(aladin, monkeypatch, method):
    sabotage(monkeypatch, method, "dip", lambda: 1 / 0)
    outcome = aladin("compare --algos dip,aladin --set rho=10")
    assert (outcome.code, statuses()) == (0, {"dip": "failed", "aladin": "converged"})
    assert "run dip: Unexpected ZeroDivisionError: division by zero" in outcome.lines


def test_without_a_central_solution_there_are_no_gaps(aladin, monkeypatch):
    sabotage(monkeypatch, "solve", "central", lambda: 1 / 0)
    outcome = aladin("compare --algos aladin")
    assert outcome.code == 0 and "No gaps or distances" in outcome.err
    assert runs()["aladin"]["verification"] == {}


def test_ctrl_c_keeps_the_finished_runs(aladin, monkeypatch):
    sabotage(monkeypatch, "solve", "aladin", lambda: signal.raise_signal(signal.SIGINT))
    assert aladin("compare --algos aladin,dip,central").code == 130
    assert statuses() == {"aladin": "converged", "dip": "interrupted"}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--algos aladin,adm", "Did you mean 'admm'?"),
        ("--algos aladin,aladin", "listed twice"),
        ("--algos aladin,", "empty entry"),
        ("--algo dip", "--algos"),
        ("--algos dip,aladin --set local_solver=sqpmethod", "cannot be used here"),
        ("--algos aladin,dip --set mu=3", "has no effect"),
        ("--algos aladin --configs useless.yaml", "useless.yaml:2"),
        ("--configs missing.yaml", "missing.yaml"),
        ("--configs config.json -o config.json", "would overwrite"),
    ],
)
def test_bad_input_for_any_run_is_refused_before_solving(aladin, flags, cause):
    Path("useless.yaml").write_text("algorithm: dip\nrho: 3")
    Path("config.json").write_text("{}")
    outcome = aladin(f"compare {flags}")
    assert (outcome.code, Path("comparison.json").exists()) == (2, False)
    assert cause in outcome.err and "Solving" not in outcome.err
