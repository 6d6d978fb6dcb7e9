"""Whatever happens to a process, the command ends, says why and leaves nothing running."""

import os
import shutil
import signal
from pathlib import Path

import pytest
from launching import HERE, needs_proc
from pytest import approx

from aladin_cli import load, read_results, solve
from aladin_cli.cli import main

pytestmark = needs_proc
ENDLESS = (
    "solve problems/sensors.yaml --algo admm --set run_all_iterations=true --max-iter 10000000"
)
SABOTAGE = HERE / "sabotage.py"


def iterating(launch, flags, ranks=0, checkpoint="saved.json"):
    running = launch(f"{ENDLESS} --checkpoint {checkpoint} {flags}", ranks)
    running.wait_for(checkpoint)
    return running


def workers_of(running):
    return [number for number in running.living() if number != running.process.pid]


def results(path="results.json"):
    return read_results(path).result


def test_a_killed_worker_then_resuming(launch, capsys):
    running = iterating(launch, "--workers 3")
    first, second = workers_of(running)
    os.kill(second, signal.SIGKILL)
    assert running.finish() == 1
    failed, saved = results(), results("saved.json")
    assert failed.status == "failed"
    assert failed.message.startswith(f"Worker {1 + (second > first)} was killed by SIGKILL")
    assert "killed by SIGKILL" in running.out
    assert main(["report", "results.json"]) == 0
    assert "killed by SIGKILL" in capsys.readouterr().out

    resumed = launch("solve problems/sensors.yaml --algo admm --workers 2 --resume saved.json")
    assert resumed.finish() == 0
    result, optimum = results(), solve(load("problems/sensors.yaml"), tolerance=1e-9)
    assert result.history["objective"][: saved.iterations] == saved.history["objective"]
    assert result.objective == approx(optimum.objective, abs=1e-4)
    for name, values in optimum.solution.items():
        assert result.solution[name]["position"] == approx(values["position"], abs=1e-4)


def test_an_exception_on_a_worker(launch):
    running = launch("1 solve problems/tutorial.yaml --workers 2", script=SABOTAGE)
    assert running.finish() == 1
    assert (results().status, results().iterations) == ("failed", 2)
    assert results().message.startswith("Worker 1 failed with ZeroDivisionError: planted.")


@pytest.mark.parametrize(("rank", "command"), [(1, "solve"), (0, "compare")])
def test_an_exception_on_an_mpi_rank(launch, rank, command):
    # compare goes on to its next run, for which the ranks are no longer in step.
    running = launch(f"{rank} {command} problems/tutorial.yaml --mpi", 2, SABOTAGE)
    assert running.finish() == 1
    assert f"error: rank {rank} failed with ZeroDivisionError: planted" in running.err


def test_a_checkpoint_that_rank_0_can_no_longer_write(launch):
    Path("folder").mkdir()
    running = iterating(launch, "--mpi", 2, "folder/saved.json")
    shutil.move("folder", "elsewhere")
    assert running.finish() == 2
    assert "cannot write folder/saved.json" in running.err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
@pytest.mark.parametrize(("flags", "ranks"), [("--workers 2", 0), ("--mpi", 2)])
def test_a_signal_keeps_the_results(launch, flags, ranks, number):
    running = iterating(launch, flags, ranks)
    running.process.send_signal(number)
    assert running.finish() == 130
    assert results().status == "interrupted"
    assert len(results().solution) == 25


def test_a_killed_rank_0_leaves_no_orphan(launch):
    running = iterating(launch, "--workers 3")
    assert len(workers_of(running)) == 2
    running.process.kill()
    assert running.finish() == -signal.SIGKILL
