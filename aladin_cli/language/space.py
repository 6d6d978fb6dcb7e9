"""The symbols that one group of subproblems, or one coupling entry, is written in."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import casadi as ca
import numpy as np

from aladin_cli.language.limits import Budget
from aladin_cli.language.values import (
    Array,
    Batched,
    Constant,
    MembersDiffer,
    Symbolic,
    Value,
    member_rows,
    refuse_nan,
    shared,
)

if TYPE_CHECKING:
    from aladin_cli.language.terms import RepeatedTerms


def take(column: ca.SX, positions: Array) -> ca.SX:
    """The entries at `positions`, column by column, as a column."""
    if positions.size == 0:
        return ca.SX(0, 1)
    if positions.size == 1:
        return column.nz[positions.item()]
    return ca.vec(column.nz[positions.ravel(order="F").tolist()])


def join(columns: list[ca.SX]) -> ca.SX:
    return columns[0] if len(columns) == 1 else ca.vertcat(ca.SX(0, 1), *columns)


class Space:
    """Turns constants into expressions. Batched ones become hidden symbols, one set for all."""

    terms: RepeatedTerms | None = None
    affine_work = 0
    """The summands that may still be spent on following which values are `Affine`."""

    def __init__(self, members: int, budget: Budget, variables: int = 0) -> None:
        self.members = members
        self.budget = budget
        budget.spend_symbolic(variables)
        self.variables = variables
        self.stepped: list[ca.SX] = []
        """Arguments of step functions: a dependence that no Jacobian shows."""
        self._hidden: list[ca.SX] = []
        self._hidden_values: list[Array] = []
        self._lifted: dict[bytes, ca.SX] = {}

    @cached_property
    def x(self) -> ca.SX:
        return ca.SX.sym("x", self.variables)

    def variables_at(self, positions: Constant) -> ca.SX:
        return take(self.x, shared(positions, "an index"))

    def hidden_constants(self) -> tuple[ca.SX, Array]:
        """The symbols that stand for batched constants, and their values with a row a member."""
        return join(self._hidden), np.hstack([np.empty((self.members, 0)), *self._hidden_values])

    def column(self, value: Value) -> ca.SX:
        if isinstance(value, Symbolic):
            return value.column
        if (
            not isinstance(value, Batched)
            and value.size == 1
            and (number := value.item()) == number
        ):
            return ca.SX(float(number))
        refuse_nan(value, "a constant in this expression")
        self.budget.spend_symbolic(value.size)
        if isinstance(value, Batched):
            return self._lift(value)
        return _constant_column(value)

    def _lift(self, value: Batched) -> ca.SX:
        if self.members == 1:
            # The batch is that of a comprehension, which has to fall back on a plain loop.
            raise MembersDiffer(value.array)
        rows = member_rows(value, self.members).astype(float)
        key = rows.tobytes()
        if key not in self._lifted:
            column = _constant_column(rows[0])
            differing = np.flatnonzero((rows != rows[0]).any(axis=0))
            if differing.size:
                self._hidden.append(ca.SX.sym("c", differing.size))
                self._hidden_values.append(rows[:, differing])
                column.nz[differing.tolist()] = self._hidden[-1]
            self._lifted[key] = column
        return self._lifted[key]


def _constant_column(array: Array) -> ca.SX:
    if array.size == 0:
        return ca.SX(0, 1)
    return ca.SX(ca.DM(array.astype(float).ravel(order="F").tolist()))
