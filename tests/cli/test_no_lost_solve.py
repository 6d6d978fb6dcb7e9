"""Whatever fails beside the solve, its solution reaches the disk and the cause is told."""

import errno
import json
import os
from pathlib import Path

import pytest
from pytest import approx

from aladin_cli import read_results
from aladin_cli.cli.job import Job
from aladin_cli.inputs.yaml.result_tables import ResultTables
from aladin_cli.reporting import pictures

TABULATED = """\
subproblems:
  - {name: a, variables: {x: 2}, objective: sumsqr(x - 1), tables: {t: {x: x}}}
  - {name: b, variables: {x: 2}, objective: sumsqr(x - 3), tables: {t: {x: "%s"}}}
coupling:
  - a.x == b.x
"""


@pytest.fixture(autouse=True)
def checkpoint_every_iteration(monkeypatch):
    monkeypatch.setattr("aladin_cli.solving.processes.checkpoints._TIME_SHARE", float("inf"))


def on_disk():
    return json.loads(Path("results.json").read_bytes())


def test_results_are_written_before_and_after_the_reference(aladin, monkeypatch):
    seen, reference = [], Job.reference

    def watched(job, tolerance):
        seen.append(on_disk())
        return reference(job, tolerance)

    monkeypatch.setattr(Job, "reference", watched)
    solved = aladin("solve tutorial.yaml --verify")
    assert (seen[0]["solution"], seen[0]["verification"]) == (solved.results["solution"], {})
    assert solved.results["verification"]["distance"] < 1e-5


def test_results_are_written_before_a_plot_that_fails(aladin, monkeypatch):
    seen = []

    def failing(*_):
        seen.append(on_disk()["status"])
        raise RuntimeError("no fonts")

    monkeypatch.setattr(pictures, "write_plot", failing)
    solved = aladin("solve tutorial.yaml --plot a.png --quiet")
    assert (solved.code, seen) == (1, ["converged"])
    assert "a.png could not be drawn" in solved.err and "no fonts" in solved.err


@pytest.mark.parametrize("failures", [2, 1000])
def test_a_full_disk_at_checkpoints_warns_once(aladin, monkeypatch, failures):
    attempts, replace = [], Path.replace

    def filling(draft, target):
        if target.name == "saved.json":
            attempts.append(target)
            if len(attempts) <= failures:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", filling)
    solved = aladin("solve tutorial.yaml --checkpoint saved.json --quiet")
    assert (solved.code, solved.results["status"]) == (0, "converged")
    assert solved.err.count("warning") == solved.err.count(os.strerror(errno.ENOSPC)) == 1
    assert len(attempts) > 2
    assert Path("saved.json").exists() is (failures == 2)


@pytest.mark.parametrize("flags", ["", "--checkpoint saved.json", "--workers 2"])
def test_a_faulty_table_leaves_the_solution(aladin, flags):
    # The index is in range at the start, where tables are tried, but not at the solution.
    Path("p.yaml").write_text(TABULATED % "x[ceil(1e6*x[0])]")
    solved = aladin(f"solve p.yaml --quiet {flags}")
    assert (solved.code, solved.results["status"], solved.results["tables"]) == (2, "converged", {})
    assert solved.results["solution"]["b"]["x"] == approx([2, 2], abs=1e-5)
    assert "without its result tables: p.yaml:3" in solved.err
    assert "p.yaml:3" in read_results("results.json").result.table_errors[0]
    if "checkpoint" in flags:
        assert solved.err.count("warning: the checkpoint has no result tables") == 1
        Path("p.yaml").write_text(TABULATED % "x")
        resumed = aladin("solve p.yaml --resume saved.json")
        assert resumed.code == 0
        assert resumed.results["tables"]["t"]["x"] == approx([2] * 4, abs=1e-5)


def test_an_unexpected_error_in_a_table_leaves_the_solution(aladin, monkeypatch):
    monkeypatch.setattr(ResultTables, "__call__", lambda _, x, *rest: 1 / 0 if x.any() else {})
    Path("p.yaml").write_text(TABULATED % "x")
    solved = aladin("solve p.yaml")
    assert solved.results["solution"]["a"]["x"] == approx([2, 2], abs=1e-5)
    assert solved.err.count("ZeroDivisionError") == 1
