"""Finds the kinks and jumps in a function by walking its instructions."""

from __future__ import annotations

import casadi as ca

from aladin_cli.core.seams import SEAM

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
    operations = [function.instruction_id(k) for k in range(function.n_instructions())]
    if _NON_SMOOTH.keys().isdisjoint(operations):
        return {}
    offsets = [0]
    for output in range(function.n_out()):
        offsets.append(offsets[-1] + function.nnz_out(output))
    # A register is present while its value depends on x, and holds the kinks on the way there.
    registers: dict[int, frozenset[str]] = {}
    seams: set[int] = set()
    found = {}
    for k, operation in enumerate(operations):
        sources, targets = function.instruction_input(k), function.instruction_output(k)
        if operation == ca.OP_OUTPUT:
            if kinks := registers.get(sources[0]):
                found[offsets[targets[0]] + targets[1]] = kinks
            continue
        if operation == ca.OP_INPUT:
            varying = [frozenset[str]()] if sources[0] == 0 else []
        else:
            varying = [registers[source] for source in sources if source in registers]
        is_seam = operation == ca.OP_COPYSIGN and sources[0] in seams
        seams.difference_update(targets)
        if operation == ca.OP_CONST and function.instruction_constant(k) == SEAM:
            seams.update(targets)
        if varying and operation in _NON_SMOOTH and not is_seam:
            varying.append(frozenset([_NON_SMOOTH[operation]]))
        for target in targets:
            if varying:
                registers[target] = frozenset().union(*varying)
            else:
                registers.pop(target, None)
    return found
