"""Turns relations between the subproblems' symbols into rows of the coupling."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import (
    FIRST_PARAMETER_SOURCE,
    Coupling,
    Indices,
    Relations,
    parameter_source,
)
from aladin_cli.inputs.python.expansion import scalar_function
from aladin_cli.inputs.python.relations import Row, evaluated, leaves, relation_rows

_WHAT = "'coupling'"


def coupling_rows(
    given: Any,
    variables: Sequence[Any],
    parameters: Sequence[Any],
    names: Sequence[str],
    first: int,
) -> Coupling:
    """The rows that follow `first` others, from each subproblem's stacked symbols."""
    if callable(given):
        variables = [ca.SX.sym("x", own.numel()) for own in variables]
    given = evaluated(() if given is None else given, variables, _WHAT)
    width = sum(own.numel() for own in variables)
    symbolic = [item for item in leaves(given) if isinstance(item, ca.SX | ca.MX)]
    if len({type(item) for item in symbolic}) > 1:
        raise InputError(f"{_WHAT} mixes SX and MX", "Use one kind, or give a callable.")
    used = ca.symvar(ca.veccat(*symbolic)) if symbolic else []
    sources = np.array(_sources(used, variables, parameters, names), np.intp)
    nothing = (type(symbolic[0]) if symbolic else ca.SX)(0, 1)
    function = scalar_function([ca.veccat(*used) if used else nothing, nothing], [given], _WHAT)
    x, p = function.sx_in()
    rows = _rows(function.call([x, p], True, False)[0], x)
    residuals = ca.vertcat(ca.SX(0, 1), *(row.residual for row in rows))
    general, relations = _not_affine(residuals, x, sources), []
    if general:
        kernel = ca.Function("relation", [x, p], [residuals.nz[general]])
        places = first + np.array([general])
        relations.append(Relations(kernel, sources[None], np.zeros((1, 0)), places))
        residuals.nz[general] = 0
    at_origin = ca.Function("coupling", [x], [ca.jacobian(residuals, x), residuals])
    slopes, constants = at_origin(np.zeros(x.numel()))
    entries, b = slopes.sparse().tocoo(), 0.0 - constants.full().ravel()
    if not (np.isfinite(entries.data).all() and np.isfinite(b).all()):
        raise InputError(f"{_WHAT} must be finite", "Replace the NaN or infinity.")
    matrix = sp.csr_matrix((entries.data, (entries.row, sources[entries.col])), (b.size, width))
    matrix.eliminate_zeros()
    inequalities = tuple(first + index for index, row in enumerate(rows) if not row.is_equality)
    return Coupling(matrix, b, np.zeros(b.size), (), None, tuple(relations), inequalities)


def _identity(symbol: Any) -> tuple[type, int]:
    return type(symbol), symbol.element_hash() if isinstance(symbol, ca.SX) else hash(symbol)


def _sources(
    used: Sequence[Any], variables: Sequence[Any], parameters: Sequence[Any], names: Sequence[str]
) -> list[int]:
    """The source of each entry of the symbols that are used."""
    owners: dict[tuple[type, int], list[tuple[str, int]]] = {}
    column = 0
    for number, name in enumerate(names if used else ()):
        x, p = variables[number], parameters[number]
        for own, first in ((x, column), (p, parameter_source(number, 0))):
            for symbol in own.nonzeros() if isinstance(own, ca.SX) else own.primitives():
                owners.setdefault(_identity(symbol), []).append((name, first))
                first += symbol.nnz()
        column += x.numel()
    columns: list[int] = []
    for symbol in used:
        match owners.get(_identity(symbol), []):
            case []:
                cause = f"{_WHAT} uses '{symbol.name()}', which is no subproblem's variable"
                raise InputError(cause, "Declare it as a variable or a parameter of one.")
            case [(_, first)]:
                columns += range(first, first + symbol.nnz())
            case [(one, _), (other, _), *_]:
                cause = f"{_WHAT} uses '{symbol.name()}', a symbol of both '{one}' and '{other}'"
                raise InputError(cause, "Give each its own symbols, or give a callable.")
    return columns


def _rows(column: ca.SX, x: ca.SX) -> list[Row]:
    for index, entry in enumerate(column.nonzeros()):
        if entry.is_one():
            cause = f"entry {index} of {_WHAT} always holds, as x == x does"
            remedy = "Remove it. Subproblems that share a symbol are coupled by a callable or by A."
            raise InputError(cause, remedy)
    return relation_rows(column, x, _WHAT)


def _not_affine(residuals: ca.SX, x: ca.SX, sources: Indices) -> list[int]:
    """The rows that are not affine in the variables, or that hold a parameter."""
    if not residuals.numel() or not x.numel():
        return []
    found = np.array(ca.which_depends(residuals, x, 2, True))
    # Steps such as sign and floor have no curvature to give them away.
    if not residuals.is_smooth():
        found |= [not row.is_smooth() for row in residuals.nonzeros()]
    if parameters := np.flatnonzero(sources >= FIRST_PARAMETER_SOURCE).tolist():
        found |= ca.which_depends(residuals, ca.vec(x.nz[parameters]), 1, True)
    return np.flatnonzero(found).tolist()
