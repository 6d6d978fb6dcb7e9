"""Tracing a function that has no finite value to an `inf` in a table or a parameter.

That is right as a bound or a limit, so it cannot be refused when it is read.
"""

from __future__ import annotations

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Family


def refuse_infinite_functions(family: Family) -> None:
    """Refuses a member that holds an infinite constant, and has no finite value at its start."""
    if family.template.linear is not None:
        return  # that form is only taken with finite numbers
    function = family.template.function
    suspects = np.isinf(family.p).any(axis=1) | _holds_infinity(function)
    if not suspects.any():
        return
    x = np.clip(family.start, family.lower, family.upper)[suspects]
    outputs = function.map(len(x))(x.T, family.p[suspects].T)
    f, g, h = (output.full() for output in outputs)
    finite = {
        "the objective": np.isfinite(f),
        "an equality": np.isfinite(g),
        "an inequality": h < np.inf,
    }
    for name, is_fine in finite.items():
        if not is_fine.all():
            remedy = "An infinity can be a bound, or stand alone on one side of an inequality."
            raise InputError(f"{name} computes with an infinite number", remedy)


def _holds_infinity(function: ca.Function) -> bool:
    return any(
        function.instruction_id(k) == ca.OP_CONST and np.isinf(function.instruction_constant(k))
        for k in range(function.n_instructions())
    )
