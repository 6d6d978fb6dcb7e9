"""Evaluating something once for all the members of a loop, or once for each kind of member."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.language.limits import LimitError, LoopForecast
from aladin_cli.language.scope import Scope
from aladin_cli.language.table_rows import Row
from aladin_cli.language.values import Array, Constant, MembersDiffer, from_members

Result = TypeVar("Result")

_DIFFERING_REMEDY = "Give the members one structure: the same shapes, branches and indices."


def format_number(number: float) -> str:
    return str(int(number)) if number.is_integer() else repr(number)


def format_numbers(array: Array) -> Iterator[str]:
    with np.errstate(invalid="ignore"):
        whole = array.astype(np.int64)
    return (
        map(str, whole.tolist()) if (whole == array).all() else map(format_number, array.tolist())
    )


@dataclass(frozen=True)
class Members:
    """The passes of a loop: for each loop variable an array with a row a pass."""

    count: int
    variables: Mapping[str, Array]
    tables: Mapping[str, Array] = field(default_factory=dict)
    """For the variables that count the rows of a table, that table in each pass."""

    def bindings(self, rows: Array) -> dict[str, Constant | Row]:
        def bound(name: str, array: Array) -> Constant | Row:
            value = from_members(array[rows])
            return Row(self.tables[name][rows], value) if name in self.tables else value

        return {name: bound(name, array) for name, array in self.variables.items()}

    def taken(self, rows: Array) -> Members:
        variables = {name: array[rows] for name, array in self.variables.items()}
        return Members(len(rows), variables, {n: array[rows] for n, array in self.tables.items()})

    def groups(
        self, scope: Scope, evaluate: Callable[[Scope, Array], Result], rows: Array | None = None
    ) -> Iterator[tuple[Array, Result]]:
        """The result for each group of `rows` that has one structure, with the group's rows."""
        pending = [np.arange(self.count) if rows is None else rows]
        forecast = LoopForecast(scope.budget, _DIFFERING_REMEDY)
        while pending:
            rows = pending.pop()
            if len(rows) == 0:
                continue
            try:
                result = evaluate(scope.child(self.bindings(rows)), rows)
            except MembersDiffer as difference:
                pending += reversed(_split(rows, difference.keys))
            except LimitError:
                raise
            except InputError as error:
                if len(rows) == 1:
                    raise in_pass(error, self.bindings(rows)) from None
                # Bisection finds a member that the message can name.
                pending += reversed(np.array_split(rows, 2))
            else:
                yield rows, result
                forecast.end_pass(len(pending))


ONCE = Members(1, {})


def describe_pass(bindings: Mapping[str, object]) -> str:
    """The loop variables that are plain numbers or rows, as in "i = 2, k = 0"."""
    shown = {n: v.position if isinstance(v, Row) else v for n, v in bindings.items()}
    return ", ".join(
        f"{name} = {format_number(float(value))}"
        for name, value in shown.items()
        if isinstance(value, np.ndarray) and not value.shape
    )


def in_pass(error: InputError, bindings: Mapping[str, object]) -> InputError:
    if described := describe_pass(bindings):
        error.cause += f" (for {described})"
    return error


def _split(rows: Array, keys: Array) -> list[Array]:
    """The rows grouped by their keys of bytes, in order of first appearance."""
    keys = keys.view(f"V{keys.shape[1]}").ravel()
    _, first, kinds = np.unique(keys, return_index=True, return_inverse=True)
    leaders = first[kinds]
    order = np.argsort(leaders, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(leaders[order])) + 1)
