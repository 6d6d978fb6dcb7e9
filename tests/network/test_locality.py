"""Who talks to whom, and who builds and reads what."""

import numpy as np
import pytest
import rank_jobs
from launching import PROBLEMS

from aladin_cli import load
from aladin_cli.solving.processes.balancing import assign_ranks, neighbours


def ranks_by_size(problem, processes):
    return assign_ranks(neighbours(problem.row_holders()), np.diff(problem.offsets), processes)


@pytest.mark.parametrize("algorithm", ["bilevel-cg", "bilevel-admm", "admm"])
def test_vectors_go_to_neighbours_only(ranks_of, algorithm):
    widest = []
    for width in (2, 12):
        problem, options = rank_jobs.chain(4, width), {"algorithm": algorithm}
        parts = ranks_of("workers", 4).run(rank_jobs.recorded, problem, options)
        assert parts[0][0].converged
        for rank, (_, log) in enumerate(parts):
            assert {kind for kind, _, _ in log} == {"exchange", "reduce"}
            peers = {peer for kind, peer, _ in log if kind == "exchange"}
            assert peers == {rank - 1, rank + 1} & {0, 1, 2, 3}
        widest.append(max(size for _, log in parts for kind, _, size in log if kind == "reduce"))
    assert widest[0] == widest[1] <= 35


def test_schur_sends_only_condensed_blocks(ranks_of):
    # Only three rows run between the two processes, however many subproblems each has.
    largest = []
    for count in (40, 80):
        parts = ranks_of("workers", 2).run(rank_jobs.recorded, rank_jobs.chain(count, 3), {})
        assert parts[0][0].converged
        largest.append(max(size for kind, _, size in parts[1][1] if kind == "gather"))
    block, right_hand_sides, scalars = 3 * 4 // 2, 2 * 3, 35
    assert largest[0] == largest[1] <= block + right_hand_sides + scalars


@pytest.mark.parametrize("algorithm", ["bilevel-cg", "admm"])
def test_counts_hardly_depend_on_the_processes(ranks_of, algorithm):
    arguments = rank_jobs.chain(5), {"algorithm": algorithm, "max_iterations": 1}
    one, four = (
        ranks_of(*group).run(rank_jobs.solved, *arguments)[0].communication
        for group in (("single", 1), ("workers", 4))
    )
    assert one.pop("round_trips") == 0 < four.pop("round_trips")
    # Several processes send a few sums ahead, which the stop makes needless.
    assert four == pytest.approx(one, rel=0.2)
    assert one["neighbor"] > 0


@pytest.mark.parametrize(("back_end", "size"), [("workers", 2), ("mpi", 4)])
def test_a_rank_builds_and_reads_only_its_own(ranks_of, back_end, size):
    parts = ranks_of(back_end, size).run(rank_jobs.built_and_read, PROBLEMS / "opf118.yaml")
    assert sorted(region for built, _ in parts for region in built) == [0, 1, 2, 3]
    for built, read in parts:
        own = {f"{kind}_{r}.csv" for kind in ("node", "line", "gen", "port") for r in built}
        assert len(built) == 4 // size
        assert read - {"regions.csv", "ties.csv"} == own


@pytest.mark.parametrize("processes", [2, 3, 4, 7])
def test_a_ring_is_cut_into_equal_arcs(processes):
    problem = load(PROBLEMS / "sensors.yaml", {"N": 420})
    rank_of = ranks_by_size(problem, processes)
    assert np.bincount(rank_of) == pytest.approx([420 / processes] * processes, rel=0.04)
    ends = rank_of[problem.row_holders().indices].reshape(-1, 2)
    cut_links = np.count_nonzero(ends[:, 0] != ends[:, 1]) / 2
    assert processes <= cut_links <= processes + 2


def test_loads_are_balanced_by_size(tmp_path):
    (tmp_path / "p.yaml").write_text(
        "subproblems:\n"
        "  - {name: large, variables: {x: 65}}\n"
        "  - {name: small, for: i in range(6), variables: {x: 10}}\n"
        "coupling:\n"
        "  - large.x[i] == small[i].x[0] for i in range(6)\n"
    )
    large, *small = ranks_by_size(load(tmp_path / "p.yaml"), 2)
    assert small == [1 - large] * 6


def test_spare_processes_get_nothing():
    assert ranks_by_size(rank_jobs.chain(3), 5).tolist() == [0, 1, 2]


def test_a_rank_gets_only_its_own_rows_and_its_slice_of_a_warm_start(ranks_of):
    parts = ranks_of("workers", 4).run(rank_jobs.received, rank_jobs.chain(12))
    cold = parts[0][2]
    for coupling, (point, lam), _ in parts:
        own = coupling.subproblems.tolist()
        assert len(own) == 3 and coupling.matrix.shape[1] == 6
        assert set(coupling.rows) == {row for k in own for row in (k - 1, k)} - {-1, 11}
        assert point.x.tolist() == [value for k in own for value in cold.solution[f"s{k}"]["x"]]
        assert lam.tolist() == cold.lambda_[coupling.slot_row].tolist()


def test_loads_are_balanced_by_work_once_it_is_known(ranks_of, tmp_path):
    (tmp_path / "p.yaml").write_text(
        "subproblems:\n"
        "  - name: hard\n"
        "    for: i in range(2)\n"
        "    variables: {x: 10}\n"
        "    objective: sum(cos(x[j]*x[k] + j) for j in range(10) for k in range(10))\n"
        "  - {name: easy, for: i in range(2), variables: {x: 10}, objective: sumsqr(x)}\n"
        "coupling:\n"
        "  - hard[0].x[:2] == hard[1].x[:2]\n"
        "  - easy[0].x[:2] == easy[1].x[:2]\n"
        "  - hard[1].x[9] == easy[0].x[9]\n"
    )
    problem = load(tmp_path / "p.yaml")
    first, second, *_ = ranks_by_size(problem, 2)
    assert first == second
    for coupling, *_ in ranks_of("workers", 2).run(rank_jobs.received, problem):
        assert len({0, 1} & set(coupling.subproblems)) == 1
