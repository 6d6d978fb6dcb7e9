"""Every back end keeps the same promises."""

from collections import Counter

import numpy as np
import pytest
import rank_jobs

from aladin_cli import Subproblem, build_problem


@pytest.fixture(params=["single 1", "workers 2", "workers 4", "mpi 2", "mpi 4"])
def ranks(request, ranks_of):
    back_end, size = request.param.split()
    return ranks_of(back_end, int(size))


def test_collectives(ranks):
    size = ranks.size
    assert ranks.run(rank_jobs.collectives) == [
        {
            "place": (rank, size),
            "gather": [] if rank else [{"from": peer} for peer in range(size)],
            "scatter": f"to {rank}",
            "broadcast": ("all", 7),
            "sum": [sum(range(size)), size / 2],
            "max": [size - 1, -1],
            "both": [size * (size - 1) / 2, size - 1, 0],
        }
        for rank in range(size)
    ]


def test_large_messages_do_not_deadlock(ranks):
    floats = 500_000
    for rank, found in enumerate(ranks.run(rank_jobs.large_messages, floats)):
        sums = {peer: floats * (10 * peer + rank) for peer in range(ranks.size) if peer != rank}
        assert found == (sums, floats * rank, floats)


@pytest.mark.parametrize("chunk_bytes", [1, 1000])
def test_mpi_splits_long_messages(ranks_of, chunk_bytes):
    ranks = ranks_of("mpi", 4)
    whole = ranks.run(rank_jobs.large_messages, 20 * chunk_bytes)
    assert ranks.run(rank_jobs.chunked_messages, 20 * chunk_bytes, chunk_bytes) == whole


def test_no_worker_waits_on_its_standard_input(ranks_of):
    assert all(ranks_of("workers", 2).run(rank_jobs.standard_input)[1:])


@pytest.mark.parametrize("algorithm", ["aladin", "bilevel-cg", "admm"])
def test_an_exception_at_any_message_leaves_one_whole_iterate(ranks, algorithm):
    problem, options = rank_jobs.chain(6), {"algorithm": algorithm, "max_iterations": 6}
    victim = 0 if algorithm == "admm" else ranks.size - 1
    *failures, sound = ranks.run(rank_jobs.struck, problem, options, victim, [0, 7, 12, 17])[0]
    assert sound.status != "failed"
    for failed in failures:
        count = failed.iterations
        assert failed.status == "failed"
        assert "failed with ZeroDivisionError: planted." in failed.message
        assert failed.history["objective"] == pytest.approx(sound.history["objective"][:count])
        x = np.array([np.ravel(*values.values()) for values in failed.solution.values()])
        target = 1.5 + np.sin(3 * np.arange(6)[:, None] + np.arange(2))
        objective = np.sum((x - target) ** 2) + 0.3 * np.sin(x.prod(axis=1)).sum()
        assert failed.objective == pytest.approx(objective)


def test_network_sums_and_counts(ranks):
    # Row 0 is shared by three, row 1 by two, row 2 has one holder, and s4 is uncoupled.
    columns = [[1, 0, 0], [1, 1, 0], [0, 1, 1], [1, 0, 0], [0, 0, 0]]
    problem = build_problem([Subproblem(1, A=np.c_[column]) for column in columns])
    parts = ranks.run(rank_jobs.network_sums, problem)
    sums, means = (
        {slot: value for part in parts for slot, value in part[name].items()}
        for name in ("sums", "means")
    )
    assert sums == {(0, 0): 7, (1, 0): 7, (3, 0): 7, (1, 1): 50, (2, 1): 50, (2, 2): 300}
    assert means == {slot: total / (3 - slot[1]) for slot, total in sums.items()}
    for part in parts:
        assert part["rows"] == pytest.approx(3)
        assert (part["max"], part["any"], part["worst"]) == ([4, np.inf], [True, False], "s4")
        assert not part["returned"].any()
    # Two sums over three links, there and back. Five scalars in four reductions among five
    # subproblems, and six slots to the coordinator, also there and back.
    assert sum((part["traffic"] for part in parts), Counter()) == {
        "neighbor": 2 * 3 * 2,
        "neighbor_messages": 2 * 3 * 2,
        "global": 5 * 5 * 2 + 6 * 2,
        "global_messages": 4 * 5 * 2 + 5 * 2,
    }
