"""Expressions of a graph as weighted sums of *atoms*: the outermost operations that are no sums."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.numerics.functions.graph import CONSTANT_SHAPE, SUM, Graph

COSTLY = 40
"""The number of nodes above which an expression is worth evaluating once for all its users."""

_FACTORS = {ca.OP_ADD: (1, 1), ca.OP_SUB: (1, -1), ca.OP_NEG: (-1,), ca.OP_TWICE: (2,)}


def summands(graph: Graph, roots: Sequence[int]) -> sp.csc_matrix:
    """The weight of each node in each root. Only atoms, variables and constants have one."""
    kept = _needed_whole(graph)
    columns: list[int] = []
    weights: list[float] = []
    ends = [0]
    for root in roots:
        for node, weight in _expanded(graph, root, kept):
            columns.append(node)
            weights.append(weight)
        ends.append(len(columns))
    entries = (np.array(weights, float), np.array(columns, np.intp), ends)
    matrix = sp.csr_matrix(entries, shape=(len(roots), len(graph.nodes))).tocsc()
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _needed_whole(graph: Graph) -> set[int]:
    """The costly sums that a nonlinear operation needs anyway, like a state in single shooting."""
    shapes, needed = graph.shapes, set[int]()
    is_costly = [shape.size > COSTLY and not shape.affine for shape in shapes]
    costly = [node for node, shape in enumerate(graph.shape_of) if is_costly[shape]]
    for node in reversed(costly):
        if node in needed or not (graph.shape(node).combines or _scaled_sum(graph, node)):
            needed.update(one for one in graph.nodes[node][1:] if is_costly[graph.shape_of[one]])
    return needed


def _scaled_sum(graph: Graph, node: int) -> tuple[int, int] | None:
    """The sum and the factor of a long sum that is multiplied or divided by parameters."""
    operation, *operands = graph.nodes[node]
    if operation in (ca.OP_MUL, ca.OP_DIV):
        for total, factor in (operands, operands[::-1])[: 2 if operation == ca.OP_MUL else 1]:
            shape = graph.shape(total)
            long_sum = shape.combines and shape.varies and shape.size > COSTLY
            if long_sum and not graph.shape(factor).varies:
                return total, factor
    return None


def _expanded(graph: Graph, root: int, kept: set[int]) -> Iterator[tuple[int, float]]:
    """Passes weights down from the highest node, so that a shared sum is opened only once."""
    nodes, shape_of, shapes = graph.nodes, graph.shape_of, graph.shapes
    # An entry is a node, negated for the heap, and the parameters' factor on it or −1.
    queue, pending = [(-root, -1)], {(-root, -1): 1.0}
    while queue:
        entry = heappop(queue)
        node, factor, weight = -entry[0], entry[1], pending.pop(entry)
        shape = shapes[shape_of[node]]
        if shape.combines and node not in kept:
            parts = _operands(graph, nodes[node])
        elif shape.size > COSTLY and node not in kept and (scaled := _scaled_sum(graph, node)):
            own = scaled[1] if nodes[node][0] == ca.OP_MUL else graph.unary(ca.OP_INV, scaled[1])
            factor = own if factor < 0 else graph.binary(ca.OP_MUL, factor, own)
            parts = [(scaled[0], 1.0)]
        else:
            yield (node if factor < 0 else graph.binary(ca.OP_MUL, factor, node)), weight
            continue
        for operand, share in parts:
            key = (-operand, factor)
            if key in pending:
                pending[key] += share * weight
            else:
                pending[key] = share * weight
                heappush(queue, key)


def _operands(graph: Graph, node: tuple[int, ...]) -> list[tuple[int, float]]:
    """The operands of a sum with constant factors, each with its factor."""
    operation = node[0]
    if operation == ca.OP_MUL:
        factor, operand = node[1:] if graph.shape_of[node[1]] == CONSTANT_SHAPE else node[:0:-1]
        return [(operand, graph.nodes[factor][1])]
    if operation == ca.OP_DIV:
        divisor = graph.nodes[node[2]][1]
        return [(node[1], 1 / divisor if divisor else np.nan)]
    if operation == SUM:
        return [(operand, 1.0) for operand in node[1:]]
    return list(zip(node[1:], _FACTORS[operation], strict=True))
