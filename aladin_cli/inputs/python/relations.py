"""Reads CasADi's comparisons as constraints, where CasADi would compute the number 0 or 1."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError

_RELATIONS = (ca.OP_EQ, ca.OP_LE, ca.OP_LT)
"""The operations that compare. CasADi stores a >= b as b <= a."""
_LOGIC = (ca.OP_NE, ca.OP_AND, ca.OP_OR, ca.OP_NOT)
_ALWAYS_MET = -1.0
"""The residual of an inequality that cannot fail. It keeps its row, and leaves an interior."""
_UNCHAIN = "Write a <= x <= b as two relations, and list relations in place of joining them."


@dataclass(frozen=True)
class Row:
    """`residual` = 0, or else ≤ 0."""

    residual: ca.SX
    is_equality: bool


def evaluated(given: Any, arguments: Sequence[Any], what: str) -> Any:
    """What the user gave, or what it returns if it is a callable."""
    if callable(given):
        try:
            given = given(*arguments)
        except RuntimeError as error:
            if "truth value" not in str(error):
                raise
            cause = f"{what} asks Python whether a symbolic comparison is true"
            raise InputError(cause, f"{_UNCHAIN} Use casadi.if_else in place of 'if'.") from error
    refuse_bools(given, what)
    return given


def refuse_bools(given: Any, what: str) -> None:
    if any(isinstance(item, bool | np.bool_) for item in leaves(given)):
        cause = f"{what} holds True or False: Python has decided a comparison without symbols"
        raise InputError(cause, "Compare CasADi expressions, or leave the entry out.")


def leaves(given: Any) -> Iterator[Any]:
    if isinstance(given, list | tuple | np.ndarray):
        for item in given.flat if isinstance(given, np.ndarray) else given:
            yield from leaves(item)
    else:
        yield given


def refuse_relations(column: ca.SX, what: str, remedy: str) -> None:
    """Refuses a relation in a place that takes a quantity."""
    if not column.is_smooth() and any(map(_is_truth_value, column.nonzeros())):
        raise InputError(f"{what} holds a relation, which would count as 0 or 1", remedy)


def relation_rows(column: ca.SX, x: ca.SX, what: str) -> list[Row]:
    """The rows of a column in which every entry must be a relation."""
    rows = []
    for index, entry in enumerate(column.nonzeros()):
        where = f"entry {index} of {what}"
        if entry.is_one():  # What CasADi makes of x**2 >= 0.
            rows.append(Row(ca.SX(_ALWAYS_MET), False))
        elif entry.is_constant():
            cause = f"{where} is the constant {float(entry):g}, not a relation that can hold"
            raise InputError(cause, "Correct or remove it.")
        elif not _is_truth_value(entry):
            raise InputError(f"{where} is not a relation", "Compare it with ==, <= or >=.")
        else:
            rows.append(_row(entry, x, where))
    return rows


def residuals(column: ca.SX, x: ca.SX, equal: bool, what: str) -> ca.SX:
    """The residuals of equalities or of inequalities, each a bare expression or a relation."""
    entries, has_relations = column.nonzeros(), not column.is_smooth()
    for index, entry in enumerate(entries):
        if entry.is_one():
            cause = f"entry {index} of {what} is the constant 1"
            raise InputError(cause, "CasADi makes that of a relation that always holds. Remove it.")
        if has_relations and _is_truth_value(entry):
            row = _row(entry, x, where := f"entry {index} of {what}")
            if row.is_equality != equal:
                cause = f"{where} is an {'equality' if row.is_equality else 'inequality'}"
                raise InputError(cause, "Move it to 'constraints', which takes both kinds.")
            entries[index] = row.residual
    return ca.vertcat(*entries) if has_relations else column


def _is_truth_value(entry: ca.SX) -> bool:
    """Whether it is a comparison or logic, or an if_else (two guarded summands) of those."""
    operation = entry.op()
    if operation == ca.OP_ADD:
        branches = entry.dep(0), entry.dep(1)
        return any(one.is_op(ca.OP_IF_ELSE_ZERO) and _is_truth_value(one) for one in branches)
    if operation == ca.OP_IF_ELSE_ZERO:
        return _is_truth_value(entry.dep(1))
    return operation in _RELATIONS or operation in _LOGIC


def _row(entry: ca.SX, x: ca.SX, where: str) -> Row:
    if entry.op() not in _RELATIONS:
        cause = f"{where} uses !=, or joins relations by logic or if_else"
        raise InputError(cause, "List plain relations with ==, <= or >=; all of them must hold.")
    left, right, is_equality = entry.dep(0), entry.dep(1), entry.is_op(ca.OP_EQ)
    if any(_is_truth_value(side) and ca.depends_on(side, x) for side in (left, right)):
        raise InputError(f"{where} compares the outcome of another comparison", _UNCHAIN)
    if is_equality and left.is_constant():
        # MX moves a number to the left and Python to the right, so the written order is lost.
        left, right = right, left
    for side, open_end in ((left, -math.inf), (right, math.inf)):
        if side.is_constant() and not math.isfinite(limit := float(side)):
            if is_equality or limit != open_end:
                raise InputError(f"{where} cannot hold with a side of {limit}", "Correct it.")
            return Row(ca.SX(_ALWAYS_MET), False)
    return Row(left - right, is_equality)
