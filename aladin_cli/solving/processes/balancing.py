"""Which process solves which subproblem: equal loads, with neighbours kept together."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.partition import partition
from aladin_cli.core.problem import Indices

_IMBALANCE = 1.03
"""METIS's own allowance."""
_CUT_PRICE = 0.5
"""Cutting every link would cost about this share of a process's work, in the Schur blocks."""
_CANDIDATES = 64
"""The subproblems of each side with most links to the other, whose pairs are all tried."""


def neighbours(holders: sp.csr_matrix) -> sp.csr_matrix:
    """Links each holder of a row to the row's leader, weighted by the number of such rows."""
    counts = np.diff(holders.indptr)
    leader = holders.indices[np.repeat(holders.indptr[:-1], counts)]
    led = leader != holders.indices
    links = (np.ones(int(led.sum()), np.intp), (leader[led], holders.indices[led]))
    graph = sp.csr_matrix(links, shape=(holders.shape[1],) * 2)
    return sp.csr_matrix(graph + graph.T)


def assign_ranks(graph: sp.csr_matrix, loads: Indices, processes: int) -> Indices:
    """The rank of each subproblem."""
    if loads.size <= processes:
        return np.arange(loads.size)
    return levelled(partition(graph, processes, loads), graph, loads, processes)


def levelled(rank_of: Indices, graph: sp.csr_matrix, loads: Indices, processes: int) -> Indices:
    """Moves or swaps subproblems between the fullest and the emptiest process while that pays."""
    rank_of, links = rank_of.copy(), max(graph.sum() / 2, 1)
    for _ in range(4 * processes):
        totals = np.bincount(rank_of, loads, processes)
        fullest, emptiest = totals.argmax(), totals.argmin()
        if totals[fullest] <= _IMBALANCE * totals.mean():
            break
        # The links that a subproblem would uncut by leaving the fullest, or cut by joining it.
        won = graph @ ((rank_of == emptiest).astype(int) - (rank_of == fullest))
        leaving, joining = (
            own[np.argsort(-sign * won[own], kind="stable")[:_CANDIDATES]]
            for own, sign in (
                (np.flatnonzero(rank_of == fullest), 1),
                (np.flatnonzero(rank_of == emptiest), -1),
            )
        )
        # The last column stands for a move without a partner.
        moved = loads[leaving, None] - np.append(loads[joining], 0)
        between = np.pad(graph[leaving][:, joining].toarray(), ((0, 0), (0, 1)))
        uncut = won[leaving, None] - np.append(won[joining], 0) - 2 * between
        relief = np.minimum(moved, totals[fullest] - totals[emptiest] - moved) / totals.mean()
        gains = np.where(relief > 0, relief + _CUT_PRICE * uncut / links, -np.inf)
        first, second = np.unravel_index(gains.argmax(), gains.shape)
        if gains[first, second] <= 0:
            break
        rank_of[leaving[first]], rank_of[joining[second : second + 1]] = emptiest, fullest
    return rank_of
