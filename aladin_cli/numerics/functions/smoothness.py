"""Finds the kinks and jumps in a function, in its expression graph."""

from __future__ import annotations

import casadi as ca

from aladin_cli.core.knots import KNOT_MARKER
from aladin_cli.numerics.functions.graph import LEAVES, Graph

_NON_SMOOTH = {
    ca.OP_FABS: "abs",
    ca.OP_FMIN: "fmin",
    ca.OP_FMAX: "fmax",
    ca.OP_SIGN: "sign",
    ca.OP_COPYSIGN: "copysign",
    ca.OP_FLOOR: "floor",
    ca.OP_CEIL: "ceil",
    ca.OP_FMOD: "fmod",
    ca.OP_REMAINDER: "remainder",
    **dict.fromkeys((ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE, ca.OP_NOT), "a condition"),
}


def non_smooth_outputs(function: ca.Function) -> dict[int, frozenset[str]]:
    """The non-smooth operations on x behind each entry of the stacked outputs that has any.

    `function` is an SX function of (x, p) with dense outputs; a kink in p alone is harmless.
    """
    operations = map(function.instruction_id, range(function.n_instructions()))
    if _NON_SMOOTH.keys().isdisjoint(operations):
        return {}
    graph, kinks = Graph(), list[frozenset[str]]()
    outputs = graph.add_function(function)
    for node, (operation, *operands) in enumerate(graph.nodes):
        found = frozenset[str]()
        if operation not in LEAVES and graph.shape(node).varies:
            found = found.union(*(kinks[operand] for operand in operands))
            is_knot = operation == ca.OP_COPYSIGN and graph.value(operands[0]) == KNOT_MARKER
            if operation in _NON_SMOOTH and not is_knot:
                found |= {_NON_SMOOTH[operation]}
        kinks.append(found)
    return {entry: kinks[node] for entry, node in enumerate(outputs) if kinks[node]}
