"""The commands with --workers and under mpiexec."""

import tempfile
from pathlib import Path

import pytest
from launching import PROBLEMS, needs_proc
from pytest import approx

from aladin_cli import Solver, load, read_results, run_mpc, solve

pytestmark = needs_proc
both_back_ends = pytest.mark.parametrize(("flags", "ranks"), [("--workers 2", 0), ("--mpi", 2)])


@pytest.mark.parametrize(
    ("flags", "code", "status"), [("", 0, "converged"), ("--max-iter 1", 1, "max_iterations")]
)
def test_mpi_prints_and_writes_once(launch, flags, code, status):
    running = launch(f"solve problems/tutorial.yaml --mpi {flags}", 2)
    assert running.finish() == code
    assert running.out.count("Status:") == running.err.count("Results written") == 1
    result = read_results("results.json").result
    assert (result.status, result.solver["processes"]) == (status, 2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("problems/tutorial.yaml --workers 2", "cannot be combined with MPI"),
        ("problems/tutorial.yaml --param right.q=1", "no parameter 'q'"),
    ],
)
def test_mpi_reports_bad_input_once(launch, arguments, words):
    running = launch(f"solve {arguments} --mpi", 2)
    assert running.finish() == 2
    assert running.err.count("error:") == running.err.count(words) == 1
    assert not Path("results.json").exists()


def test_mpi_gives_each_rank_a_part_of_a_model(launch):
    Path("chain.yaml").write_text(
        "variables: {x: 30}\nobjective: sumsqr(x - 1)\n"
        "constraints: ['x[1:] == x[:-1]', sum(x) <= 15]"
    )
    assert launch("solve chain.yaml --mpi", 2).finish() == 0
    result = read_results("results.json").result
    assert result.problem["subproblems"] == result.solver["processes"] == 2
    assert result.solution["model"]["x"] == approx([0.5] * 30, abs=1e-5)


@both_back_ends
def test_compare(launch, flags, ranks):
    running = launch(f"compare problems/tutorial.yaml --algos aladin,dip,central {flags}", ranks)
    assert running.finish() == 0
    runs = read_results("comparison.json").results
    assert [run.solver["processes"] for run in runs] == [2, 2, 1]
    assert [run.objective for run in runs] == approx([0.09387774] * 3, abs=1e-6)


@both_back_ends
def test_mpc(launch, flags, ranks):
    running = launch(f"mpc problems/carts.yaml --steps 3 --tol 1e-8 {flags}", ranks)
    with Solver(load("problems/carts.yaml"), tolerance=1e-8) as solver:
        expected = run_mpc(solver, 3)
    assert running.finish() == 0
    for step, single in zip(read_results("results.json").results, expected, strict=True):
        assert step.solver["processes"] == 2
        for name, values in single.parameters.items():
            assert step.parameters[name]["now"] == approx(values["now"], abs=1e-6)


def test_workers_with_a_temporary_folder_too_long_for_sockets(tmp_path, monkeypatch):
    folder = tmp_path / ("x" * 120)
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    result = solve(load(PROBLEMS / "tutorial.yaml"), workers=2)
    assert result.objective == approx(0.09387774, abs=1e-6)
