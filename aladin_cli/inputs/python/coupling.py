"""Turns relations between the subproblems' symbols into rows of the coupling."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Floats
from aladin_cli.inputs.python.expansion import scalar_function
from aladin_cli.inputs.python.relations import evaluated, leaves, relation_rows

_WHAT = "'coupling'"
_LOCAL_COPY = "Give a subproblem a variable for the term or the slack, and couple that."


def coupling_rows(
    given: Any, variables: Sequence[Any], names: Sequence[str]
) -> tuple[sp.csr_matrix, Floats]:
    """The matrix and b of left − right = 0. `variables` has each subproblem's stacked symbols."""
    if callable(given):
        variables = [ca.SX.sym("x", own.numel()) for own in variables]
    given = evaluated(() if given is None else given, variables, _WHAT)
    width = sum(own.numel() for own in variables)
    symbolic = [item for item in leaves(given) if isinstance(item, ca.SX | ca.MX)]
    if len({type(item) for item in symbolic}) > 1:
        raise InputError(f"{_WHAT} mixes SX and MX", "Use one kind, or give a callable.")
    used = ca.symvar(ca.veccat(*symbolic)) if symbolic else []
    columns = _columns(used, variables, names)
    nothing = (type(symbolic[0]) if symbolic else ca.SX)(0, 1)
    function = scalar_function([ca.veccat(*used) if used else nothing, nothing], [given], _WHAT)
    x, p = function.sx_in()
    residuals = _affine_residuals(function.call([x, p], True, False)[0], x)
    at_origin = ca.Function("coupling", [x], [ca.jacobian(residuals, x), residuals])
    slopes, constants = at_origin(np.zeros(x.numel()))
    entries, b = slopes.sparse().tocoo(), 0.0 - constants.full().ravel()
    if not (np.isfinite(entries.data).all() and np.isfinite(b).all()):
        raise InputError(f"{_WHAT} must be finite", "Replace the NaN or infinity.")
    places = entries.row, np.array(columns, np.intp)[entries.col]
    matrix = sp.csr_matrix((entries.data, places), shape=(b.size, width))
    matrix.eliminate_zeros()
    return matrix, b


def _identity(symbol: Any) -> tuple[type, int]:
    return type(symbol), symbol.element_hash() if isinstance(symbol, ca.SX) else hash(symbol)


def _columns(used: Sequence[Any], variables: Sequence[Any], names: Sequence[str]) -> list[int]:
    """Of the entries of the symbols that are used, among those of all subproblems."""
    owners: dict[tuple[type, int], list[tuple[str, int]]] = {}
    first = 0
    for name, own in zip(names, variables if used else (), strict=False):
        for symbol in own.nonzeros() if isinstance(own, ca.SX) else own.primitives():
            owners.setdefault(_identity(symbol), []).append((name, first))
            first += symbol.nnz()
    columns: list[int] = []
    for symbol in used:
        match owners.get(_identity(symbol), []):
            case []:
                cause = f"{_WHAT} uses '{symbol.name()}', which is no subproblem's variable"
                raise InputError(cause, f"It cannot hold parameters. {_LOCAL_COPY}")
            case [(_, first)]:
                columns += range(first, first + symbol.nnz())
            case [(one, _), (other, _), *_]:
                cause = f"{_WHAT} uses '{symbol.name()}', a variable of both '{one}' and '{other}'"
                raise InputError(cause, "Give each its own symbols, or give a callable.")
    return columns


def _affine_residuals(column: ca.SX, x: ca.SX) -> ca.SX:
    for index, entry in enumerate(column.nonzeros()):
        if entry.is_one():
            cause = f"entry {index} of {_WHAT} always holds, as x == x does"
            remedy = "Remove it. Subproblems that share a symbol are coupled by a callable or by A."
            raise InputError(cause, remedy)
    rows = relation_rows(column, x, _WHAT)
    for index, row in enumerate(rows):
        if not row.is_equality:
            cause = f"entry {index} of {_WHAT} is an inequality, and only equalities can couple"
            raise InputError(cause, _LOCAL_COPY)
    residuals = ca.vertcat(ca.SX(0, 1), *(row.residual for row in rows))
    # Steps such as sign and floor have no curvature to give them away.
    curved = ca.which_depends(residuals, x, 2, True) if rows else []
    has_steps = not residuals.is_smooth()
    for index, row in enumerate(rows):
        if curved[index] or (has_steps and not row.residual.is_smooth()):
            raise InputError(f"entry {index} of {_WHAT} is not affine", _LOCAL_COPY)
    return residuals
