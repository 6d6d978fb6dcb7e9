"""Splits a graph into parts of equal weight with a small cut: by METIS, or else by bisection."""

from __future__ import annotations

import heapq

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from aladin_cli.core.problem import Floats, Indices, Mask

_SLACK = 0.01
"""The share of its weight by which a side may miss its target; this compounds over the levels."""
_LANDMARKS = 4
"""The landmarks of a bisection: enough to reach each corner of a planar mesh, and try each axis."""
_PASSES, _PATIENCE = 4, 50
"""The most passes of refinement, and the most moves without a better cut; more gain little."""


def partition(
    graph: sp.csr_matrix,
    parts: int,
    weights: Indices | None = None,
    *,
    contiguous: bool = False,
    seed: int = 0,
    attempts: int = 1,
) -> Indices:
    """The part of each vertex, the same on every call. A part may be empty.

    `graph` is symmetric, with positive integer edge weights and no diagonal; `weights` are the
    vertices'. The keywords steer METIS alone: it keeps the best of `attempts` cuts, and with
    `contiguous`, which needs a connected graph, it tries to keep each part in one piece.
    """
    size = graph.shape[0]
    if parts == 1 or size <= parts:
        return np.arange(size) % parts
    try:
        from pymetis import CSRAdjacency, Options, part_graph
    except ImportError:  # it has no wheel for some platforms
        return _by_bisection(graph, parts, np.ones(size, np.intp) if weights is None else weights)
    _, part = part_graph(
        parts,
        CSRAdjacency(graph.indptr, graph.indices),
        vweights=weights,
        eweights=graph.data if graph.nnz else None,
        recursive=not contiguous,
        options=Options(seed=seed, contig=int(contiguous), ncuts=attempts),
    )
    return np.array(part, np.intp)


def _by_bisection(graph: sp.csr_matrix, parts: int, weights: Indices) -> Indices:
    size = weights.size
    if parts == 1 or size <= parts:
        return np.arange(size) % parts
    half, part = parts // 2, np.empty(size, np.intp)
    first = _bisected(graph, weights, weights.sum() * half / parts)
    for side, count, offset in ((first, half, 0), (~first, parts - half, half)):
        part[side] = offset + _by_bisection(graph[side][:, side], count, weights[side])
    return part


def _bisected(graph: sp.csr_matrix, weights: Indices, target: float) -> Mask:
    """Vertices of about the weight `target`: the best of a few sweeps across the graph, refined."""
    _, piece = connected_components(graph, directed=False)
    # Whole pieces come one after another, so that a sweep cuts at most one.
    heaviest_first = -np.bincount(piece, weights)[piece]
    distances, sides = _landmark_distances(graph, piece), []
    for index, near in enumerate(distances):
        for far in distances[:index]:
            order = np.lexsort((near, near - far, piece, heaviest_first))
            count = 1 + np.abs(np.cumsum(weights[order])[:-1] - target).argmin()
            side = np.zeros(weights.size, bool)
            side[order[:count]] = True
            sides.append(side)
    best = min(sides, key=lambda side: (graph @ side.astype(int))[~side].sum())
    for _ in range(_PASSES):
        if not _refine(graph, weights, target, best):
            break
    return best


def _landmark_distances(graph: sp.csr_matrix, piece: Indices) -> list[Floats]:
    """Hops from landmarks, each as far from the earlier ones as its piece of the graph allows."""

    def hops(sources: Indices) -> Floats:
        return dijkstra(graph, indices=sources, unweighted=True, min_only=True)

    last_of_piece = np.cumsum(np.bincount(piece)) - 1
    nearest, distances = hops(np.unique(piece, return_index=True)[1]), []
    for _ in range(_LANDMARKS):
        distances.append(hops(np.lexsort((nearest, piece))[last_of_piece]))
        nearest = np.min(distances, axis=0)
    return distances


def _refine(graph: sp.csr_matrix, weights: Indices, target: float, side: Mask) -> bool:
    """One Fiduccia–Mattheyses pass over `side`, in place. Says whether the cut has shrunk.

    The vertex that gains most changes sides, even at a loss; moves after the best cut are undone.
    """
    sign = np.where(side, 1, -1)
    loss = sign * (graph @ sign)  # the weight of a vertex's uncut edges less that of its cut ones
    border = np.flatnonzero(loss < graph @ np.ones_like(sign))
    queues = [sorted((int(loss[v]), int(v)) for v in border if side[v] == one) for one in (0, 1)]
    excess = weights[side].sum() - target
    allowed = max(abs(excess), _SLACK * target)
    moved: dict[int, None] = {}
    change = best_change = kept = 0
    while len(moved) - kept < _PATIENCE and (queue := queues[int(excess > 0)]):
        noted, vertex = heapq.heappop(queue)
        if vertex in moved or noted != loss[vertex]:
            continue
        moved[vertex] = None
        change += noted
        excess -= weights[vertex] if side[vertex] else -weights[vertex]
        side[vertex] = not side[vertex]
        edges = slice(graph.indptr[vertex], graph.indptr[vertex + 1])
        for other, weight in zip(graph.indices[edges].tolist(), graph.data[edges], strict=True):
            loss[other] += 2 * weight if side[other] == side[vertex] else -2 * weight
            heapq.heappush(queues[int(side[other])], (int(loss[other]), other))
        if change < best_change and abs(excess) <= allowed:
            best_change, kept = change, len(moved)
    side[list(moved)[kept:]] ^= True
    return kept > 0
