"""`aladin mpc` and `aladin sweep`, on a problem whose answers are known by hand."""

import re
import signal
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from aladin_cli import Solver, load, run_mpc, run_sweep
from aladin_cli.reporting import progress

# min (x - now)^2 + (x - sum(pull))^2 gives x = (now + sum(pull))/2; now < 0 is infeasible.
HALVING = """
name: halving
subproblems:
  - name: a
    parameters: {now: 8}
    variables: {x: , root: {start: 1}}
    objective: (x - now)^2
    constraints: ["root^2 == now"]
  - name: b
    parameters: {pull: [0, 0]}
    variables: {x: }
    objective: (x - sum(pull))^2
coupling: [a.x == b.x]
mpc:
  steps: 4
  update: {a.now: a.x}
"""


@pytest.fixture(autouse=True)
def halving(folder):
    Path("halving.yaml").write_text(HALVING)


def column(outcome, key):
    return [step[key] for step in outcome.results["steps"]]


def answers(outcome):
    return [solution["a"]["x"] for solution in column(outcome, "solution")]


@pytest.fixture
def starts(monkeypatch):
    """The label of the result from which each solve starts."""
    labels, solve = [], Solver.solve

    def recording(self, parameters, warm_start, **others):
        labels.append(warm_start and warm_start.label)
        return solve(self, parameters, warm_start, **others)

    monkeypatch.setattr(Solver, "solve", recording)
    return labels


def test_mpc_feeds_each_solution_back(aladin, starts):
    outcome = aladin("mpc halving.yaml")
    assert outcome.code == 0
    assert answers(outcome) == approx([4, 2, 1, 0.5], abs=1e-5)
    assert starts == [None, "0", "1", "2"]
    assert "halving: 4 of 4 steps converged" in outcome.lines
    assert aladin("report results.json").out == outcome.out


def step_rows(outcome):
    return [line for line in outcome.lines if re.match(r"\S+ converged \d", line)]


def progress_counts(outcome):
    return [int(done) for done in re.findall(r"(?m)^\[(\d+)/\d+\] step", outcome.err)]


def test_a_long_loop_prints_a_summary(aladin, monkeypatch):
    monkeypatch.setattr(progress, "_LONGEST_SILENCE", np.inf)
    outcome = aladin("mpc halving.yaml --steps 45 --param b.pull=1")
    assert outcome.code == 0 and step_rows(outcome) == []
    assert progress_counts(outcome) == [1, *range(5, 46, 5)]
    assert "halving: 45 of 45 steps converged" in outcome.lines
    iterations = sorted(column(outcome, "iterations"))
    assert f"iterations {iterations[0]} {iterations[22]} {iterations[-1]}" in outcome.lines
    assert aladin("report results.json").out == outcome.out


def test_a_slow_long_loop_is_never_silent(aladin, monkeypatch):
    monkeypatch.setattr(progress, "_LONGEST_SILENCE", 0.0)
    outcome = aladin("mpc halving.yaml --steps 21 --param b.pull=1")
    assert progress_counts(outcome) == list(range(1, 22))


def test_a_long_loop_shows_its_failure(aladin):
    update = "a.now: a.x - 10*(step == 23)"
    Path("halving.yaml").write_text(HALVING.replace("a.now: a.x", update))
    outcome = aladin("mpc halving.yaml --steps 40 --param b.pull=1 --max-iter 30")
    failed = outcome.results["steps"][-1]
    assert outcome.code == 1 and step_rows(outcome) == []
    assert f"[25/40] step 24: {failed['status']}" in outcome.err
    assert " ".join(f"step 24: {failed['message']}".split()) in " ".join(outcome.lines)


@pytest.mark.parametrize(
    ("line", "count"),
    [
        ("mpc halving.yaml --steps 20 --param b.pull=1", 20),
        ("sweep halving.yaml --vary a.now=1:2:25", 25),
    ],
)
def test_short_loops_and_sweeps_list_every_step(aladin, line, count):
    outcome = aladin(line)
    assert len(step_rows(outcome)) == len(progress_counts(outcome)) == count


def test_mpc_takes_steps_parameters_and_cold_starts(aladin, starts):
    outcome = aladin("mpc halving.yaml --steps 2 --cold --param a.now=6 --param b.pull=1")
    assert answers(outcome) == approx([4, 3], abs=1e-5)
    assert starts == [None, None]


def test_mpc_stops_at_a_failed_step_and_keeps_the_earlier(aladin):
    outcome = aladin("mpc halving.yaml --param b.pull=-2 --max-iter 30 --quiet")
    assert outcome.code == 1
    assert [status == "converged" for status in column(outcome, "status")] == [True, True, False]
    assert answers(outcome)[:2] == approx([2, -1], abs=1e-5)
    assert outcome.err.startswith("2: ")


def test_an_update_that_breaks_later_keeps_the_earlier_steps(aladin):
    Path("halving.yaml").write_text(HALVING.replace("a.now: a.x", "a.now: sqrt(a.x - 3)"))
    outcome = aladin("mpc halving.yaml")
    assert (outcome.code, column(outcome, "status")) == (1, ["converged", "converged", "failed"])
    assert aladin("report results.json").out == outcome.out


@pytest.mark.parametrize(
    ("variation", "labels", "expected"),
    [
        ("a.now=2,4,1e1", ["2", "4", "10"], [1, 2, 5]),
        ("a.now=[2, 4]", ["2", "4"], [1, 2]),
        ("a.now=3:1:3", ["3", "2", "1"], [1.5, 1, 0.5]),
        ("b.pull=[0, 2],[1, 3]", ["[0, 2]", "[1, 3]"], [5, 6]),
        ("b.pull=[[0, 2]]", ["[0, 2]"], [5]),
        ("b.pull=[0, 0]:[2, 4]:3", ["[0, 0]", "[1, 2]", "[2, 4]"], [4, 5.5, 7]),
    ],
)
def test_sweep_solves_for_each_value(aladin, variation, labels, expected):
    outcome = aladin(f"sweep halving.yaml --vary '{variation}'")
    assert outcome.code == 0
    assert [label.split("=")[1] for label in column(outcome, "label")] == labels
    assert answers(outcome) == approx(expected, abs=1e-5)


def test_sweep_goes_on_from_the_last_good_result(aladin, starts):
    outcome = aladin("sweep halving.yaml --vary a.now=2,-1,4 --param b.pull=1 --max-iter 30")
    assert outcome.code == 1
    assert [status == "converged" for status in column(outcome, "status")] == [True, False, True]
    assert answers(outcome)[::2] == approx([2, 3], abs=1e-5)
    assert starts == [None, "a.now=2", "a.now=2"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_between_steps_keeps_them(number):
    def signal_after_the_second(result):
        if result.label in ("1", "a.now=2"):
            signal.raise_signal(number)

    with Solver(load("halving.yaml")) as solver:
        for results in (
            run_mpc(solver, on_step=signal_after_the_second),
            run_sweep(solver, "a.now", np.arange(1, 6), on_step=signal_after_the_second),
        ):
            assert [result.status for result in results] == ["converged"] * 2 + ["interrupted"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("mpc tutorial.yaml", "has no 'mpc' block"),
        ("mpc halving.yaml --steps 0", "--steps"),
        ("mpc halving.yaml --param a.new=1", "Did you mean 'now'?"),
        ("mpc misspelt.yaml", "misspelt.yaml:"),
        ("sweep halving.yaml --vary a.now", "not of the form"),
        ("sweep halving.yaml --vary now=1,2", "does not name a subproblem"),
        ("sweep halving.yaml --vary a.x=1,2", "has no parameter 'x'"),
        ("sweep halving.yaml --vary a.now=[]", "no list of values"),
        ("sweep halving.yaml --vary a.now=1,two", "not numbers"),
        ("sweep halving.yaml --vary a.now=1,inf", "not finite"),
        ("sweep halving.yaml --vary a.now=1:2", "START:STOP:COUNT"),
        ("sweep halving.yaml --vary a.now=1:2:0.1", "not the step"),
        ("sweep halving.yaml --vary a.now=a:b:3", "the ends"),
        ("sweep halving.yaml --vary b.pull=[1,2],[1,2,3]", "one shape"),
        ("sweep halving.yaml --vary a.now=1,2 --vary b.pull=1,2", "one parameter"),
    ],
)
def test_bad_input_writes_nothing(aladin, line, cause):
    Path("misspelt.yaml").write_text(HALVING.replace("a.now: a.x", "a.now: a.y"))
    outcome = aladin(line)
    assert (outcome.code, Path("results.json").exists()) == (2, False)
    assert cause in outcome.err
