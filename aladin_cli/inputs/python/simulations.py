"""Long simulations in few variables, which stay calls and are not written out in scalars.

CasADi then differentiates each inner function once. Nothing is lost by it, since so few variables
are neither split nor sparse.
"""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca
import numpy as np

_FEW_VARIABLES = 100
"""The automatic split leaves such a model whole, and its dense Hessian is cheap."""
_LONG = 50_000
"""Scalar operations. Writing out and differentiating more takes longer than a whole solve."""


def with_simulations_hidden(
    function: ca.Function, inputs: Sequence[ca.MX], columns: Sequence[ca.MX]
) -> ca.Function:
    """The function of these columns, with the long ones' nonlinear entries behind a call."""
    (x, p), known = inputs, dict[int, int]()
    if not 0 < x.numel() <= _FEW_VARIABLES or _operations(function, known) <= _LONG:
        return function
    # Each is kept to the end, since `known` goes by their addresses.
    parts = [ca.Function("column", [x, p], [column]) for column in columns]
    outputs = [
        _hidden(x, p, column) if _operations(part, known) > _LONG else column
        for column, part in zip(columns, parts, strict=True)
    ]
    return ca.Function(function.name(), [x, p], outputs)


def _hidden(x: ca.MX, p: ca.MX, column: ca.MX) -> ca.MX:
    """Linear entries are left in view, as they may be bounds."""
    rows = np.flatnonzero(ca.which_depends(column, x, 2, True)).tolist()
    if not rows:
        return column
    simulation = ca.Function("simulation", [x, p], [column[rows]], {"never_inline": True})
    called = dict(zip(rows, ca.vertsplit(simulation(x, p)), strict=True))
    return ca.vertcat(*(called[k] if k in called else column[k] for k in range(column.numel())))


def _operations(function: ca.Function, known: dict[int, int]) -> int:
    """Those within the SX functions that it calls, counted for each call."""
    if hash(function) not in known:
        if function.is_a("SXFunction"):
            count = function.n_instructions()
        elif function.is_a("Map"):
            count = function.info()["n"] * _operations(function.info()["f"], known)
        elif function.is_a("MXFunction"):
            count = sum(
                _operations(function.instruction_MX(k).which_function(), known)
                for k in range(function.n_instructions())
                if function.instruction_id(k) == ca.OP_CALL
            )
        else:
            count = 0
        known[hash(function)] = count
    return known[hash(function)]
