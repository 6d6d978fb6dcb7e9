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
        }
        for rank in range(size)
    ]


def test_large_messages_do_not_deadlock(ranks):
    floats = 500_000
    for rank, found in enumerate(ranks.run(rank_jobs.large_messages, floats)):
        sums = {peer: floats * (10 * peer + rank) for peer in range(ranks.size) if peer != rank}
        assert found == (sums, floats * rank, floats)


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
