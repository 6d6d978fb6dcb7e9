"""The partition where pymetis is missing, and the count of CPUs."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from power_cases import lattice

from aladin_cli import load, solve
from aladin_cli.cli import main
from aladin_cli.core.machine import usable_cpus
from aladin_cli.core.partition import partition


@pytest.fixture(autouse=True)
def without_pymetis(tmp_path, monkeypatch):
    """Workers inherit the search path, and so the module that refuses to load."""
    (tmp_path / "pymetis.py").write_text("raise ImportError")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "pymetis", None)
    monkeypatch.chdir(tmp_path)


def path(size):
    return sp.csr_matrix(np.eye(size, k=1, dtype=int) + np.eye(size, k=-1, dtype=int))


def cut(graph, part):
    edges = graph.tocoo()
    return edges.data[part[edges.row] != part[edges.col]].sum() // 2


@pytest.mark.parametrize(("parts", "straight_cut"), [(2, 24), (3, 40), (4, 48), (16, 144)])
def test_a_shuffled_mesh(parts, straight_cut):
    order = np.random.default_rng(0).permutation(24**2)
    graph = sp.csr_matrix(sp.kronsum(path(24), path(24)).toarray()[order][:, order])
    part = partition(graph, parts)
    assert np.bincount(part).max() <= 1.05 * 24**2 / parts
    assert cut(graph, part) <= 1.3 * straight_cut
    assert list(partition(graph, parts)) == list(part)


def test_pieces_stay_whole_and_weights_count():
    graph = sp.block_diag([path(10), path(5), path(1), path(4)], "csr")
    weights = np.repeat([1, 2, 10, 1], [10, 5, 1, 4]) + np.isin(np.arange(20), [16]) * 6
    part = partition(graph, 4, weights)
    assert (cut(graph, part), list(np.bincount(part, weights))) == (0, [10] * 4)
    assert list(np.bincount(partition(sp.csr_matrix((9, 9), dtype=int), 3))) == [3] * 3


def test_import_matpower_and_workers():
    Path("case.m").write_text(lattice(4))
    assert main(["import", "matpower", "case.m", "--regions", "4"]) == 0
    problem = load("case.yaml")
    result = solve(problem, workers=2)
    assert (len(problem.names), result.status, result.solver["processes"]) == (4, "converged", 2)
    assert result.objective == pytest.approx(solve(problem, algorithm="central").objective, 1e-5)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="sets the affinity")
def test_cpus_are_counted_by_affinity():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert usable_cpus() == 1
    finally:
        os.sched_setaffinity(0, allowed)
