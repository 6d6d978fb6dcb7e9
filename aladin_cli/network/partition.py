"""Which process solves which subproblem: equal loads, with neighbours kept together."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.partition import partition
from aladin_cli.core.problem import Indices, Problem
from aladin_cli.network.network import row_holders

_IMBALANCE = 1.03


def assign_ranks(problem: Problem, processes: int) -> Indices:
    """The rank of each subproblem; every process computes the same."""
    count = len(problem.names)
    if processes == 1:
        return np.zeros(count, np.intp)
    if count <= processes:
        return np.arange(count)
    graph, loads = _neighbours(problem), np.diff(problem.offsets) + 1
    return _levelled(partition(graph, processes, loads), graph, loads, processes)


def _neighbours(problem: Problem) -> sp.csr_matrix:
    """Links each holder of a row to the row's leader, weighted by the number of such rows."""
    holders = row_holders(problem)
    counts = np.diff(holders.indptr)
    leader = holders.indices[np.repeat(holders.indptr[:-1], counts)]
    led = leader != holders.indices
    links = (np.ones(int(led.sum()), np.intp), (leader[led], holders.indices[led]))
    graph = sp.csr_matrix(links, shape=(len(problem.names),) * 2)
    return sp.csr_matrix(graph + graph.T)


def _levelled(rank_of: Indices, graph: sp.csr_matrix, loads: Indices, processes: int) -> Indices:
    """METIS balances few subproblems badly; this moves some from the fullest to the emptiest."""
    for _ in range(4 * processes):
        totals = np.bincount(rank_of, loads, processes)
        fullest, emptiest = totals.argmax(), totals.argmin()
        movable = (rank_of == fullest) & (loads < totals[fullest] - totals[emptiest])
        if totals[fullest] <= _IMBALANCE * totals.mean() or not movable.any():
            break
        links_won = graph @ ((rank_of == emptiest).astype(int) - (rank_of == fullest))
        rank_of[np.flatnonzero(movable)[links_won[movable].argmax()]] = emptiest
    return rank_of
