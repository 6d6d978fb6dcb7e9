"""Whatever happens to a process, the command ends, says why and leaves nothing running."""

import os
import signal

import pytest
from launching import HERE, needs_proc
from pytest import approx

from aladin_cli import Solver, load, read_results, solve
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


@pytest.mark.parametrize(
    ("victim", "flags", "ranks", "name"),
    [(1, "--workers 2", 0, "Worker 1"), (1, "--mpi", 2, "Rank 1"), (0, "--mpi", 2, "Rank 0")],
)
def test_an_exception_keeps_the_solution(launch, victim, flags, ranks, name):
    running = launch(f"{victim} solve problems/tutorial.yaml {flags}", ranks, SABOTAGE)
    assert running.finish() == 1
    failed = results()
    assert (failed.status, failed.iterations) == ("failed", 2)
    assert failed.message.startswith(f"{name} failed with ZeroDivisionError: planted.")
    problem = load("problems/tutorial.yaml")
    assert list(failed.solution) == list(problem.names)
    with Solver(problem) as solver:
        assert solver.solve(resume=failed).objective == approx(0.09387774, abs=1e-6)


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
