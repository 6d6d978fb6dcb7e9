"""A checkpoint continues its own problem on any number of processes, and no other problem."""

import pytest
import rank_jobs
from launching import PROBLEMS
from pytest import approx

from aladin_cli import Solver, load, solve
from aladin_cli.cli import main
from aladin_cli.solving.processes.requests import Request

CARTS = "solve problems/carts.yaml -q"


@pytest.mark.parametrize("algorithm", ["aladin", "aladin-alpha", "bilevel-cg", "admm", "dip"])
def test_resuming_on_other_processes(ranks_of, algorithm):
    problem, options = rank_jobs.chain(5), {"algorithm": algorithm, "tolerance": 1e-8}
    saved = []
    with Solver(problem, options) as solver:
        whole = solver.solve(checkpoint=saved.append)
    request = Request(warm_start=saved[0], resume=True)
    result = ranks_of("mpi", 2).run(rank_jobs.solved, problem, options, request)[0]
    assert saved[0].iterations == 1 < result.iterations
    assert result.converged
    assert result.history["objective"][0] == whole.history["objective"][0]
    assert result.objective == approx(whole.objective, abs=1e-6)
    assert result.lambda_ == approx(whole.lambda_, abs=1e-6)


@pytest.mark.parametrize("name", ["opf118", "sensors", "carts"])
def test_the_problem_is_recognised_whatever_the_partition(ranks_of, name):
    problem = load(PROBLEMS / f"{name}.yaml")
    request = Request(warm_start=solve(problem, max_iterations=1), resume=True)
    result = ranks_of("workers", 2).run(rank_jobs.solved, problem, {"max_iterations": 2}, request)
    assert result[0].iterations == 2


def test_another_problem_is_refused(launch, capsys):
    main(f"{CARTS} --max-iter 2 --checkpoint saved.npz".split())
    for other in (
        "solve problems/tutorial.yaml",
        f"{CARTS} --data N=19",
        f"{CARTS} --data dt=0.1001",
        f"{CARTS} --data goal=[0.5,-1,2]",
        f"{CARTS} --param cart[2].now=[0,0.001]",
    ):
        assert main(f"{other} --resume saved.npz".split()) == 2, other
        assert "the checkpoint is of another problem ('carts')" in capsys.readouterr().err
    assert main(f"{CARTS} --resume saved.npz".split()) == 0
