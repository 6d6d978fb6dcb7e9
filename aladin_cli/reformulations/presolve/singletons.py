"""Rows that are linear in one variable become bounds, or fix it.

As rows they would leave the barrier no interior, as `u == 0` does beside `lower: 0`, and would not
keep the iterates in the functions' domain. Parameters may move them, so each solve reads them anew.
"""

from __future__ import annotations

import numpy as np

from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.numerics.functions.stacked import StackedFunctions
from aladin_cli.numerics.patterns import accumulate
from aladin_cli.numerics.starts import UserPoint
from aladin_cli.numerics.vectors import clipped

NARROWEST = 1e-13
"""Limits this close, relative to their magnitude, differ by rounding and leave no interior."""


class SingletonRows:
    def __init__(self, whole: StackedFunctions) -> None:
        self._whole = whole
        starts = whole.jacobian.zeros.indptr
        rows = np.flatnonzero(np.diff(starts) == 1)
        self._rows = rows[~whole.nonlinear_entries()[starts[rows]]] if rows.size else rows
        self._entries = starts[self._rows].astype(np.intp)
        self._columns = whole.jacobian.zeros.indices[self._entries].astype(np.intp)
        self._is_equality = self._rows < whole.equalities
        self._kept = np.ones(whole.rows, bool)
        self._kept[self._rows] = False
        self.functions = whole.with_rows(self._kept)
        """The functions without the rows that became bounds."""

    def bounds(self) -> tuple[Floats, Floats]:
        """The bounds at the parameters' present values. Limits that cross fix the variable."""
        whole, columns = self._whole, self._columns
        given = whole.stack("lower"), whole.stack("upper")
        if not columns.size:
            return given
        origin = np.zeros(whole.size)
        self._slopes = slopes = whole.first_derivatives(origin)[1][self._entries]
        limits = -whole.values(origin)[whole.count + self._rows] / slopes + 0.0
        usable = np.isfinite(limits)
        below = usable & (self._is_equality | (slopes < 0))
        above = usable & (self._is_equality | (slopes > 0))
        lower, upper = given[0].copy(), given[1].copy()
        np.maximum.at(lower, columns[below], limits[below])
        np.minimum.at(upper, columns[above], limits[above])
        self._lower_row = self._setting(below & (limits == lower[columns]))
        self._upper_row = self._setting(above & (limits == upper[columns]))
        fixed = upper - lower < NARROWEST * np.abs(lower) - np.where(np.isfinite(lower), 0, np.inf)
        # Between crossed limits, the value nearest 0: a limit of 0 often guards a domain.
        value = clipped(clipped(0.0, np.minimum(lower, upper), np.maximum(lower, upper)), *given)
        return np.where(fixed, value, lower), np.where(fixed, value, upper)

    def _setting(self, tightest: Mask) -> Indices:
        """The row that sets each variable's bound, or −1. Equalities go first."""
        setting, candidates = np.full(self._whole.size, -1), np.flatnonzero(tightest)[::-1]
        setting[self._columns[candidates]] = candidates
        return setting

    def rates(self, rows: Floats) -> tuple[Floats, Floats]:
        """How fast the lower and the upper bounds move, if the rows do so at the solution."""
        if not self._rows.size:
            return np.zeros(self._whole.size), np.zeros(self._whole.size)
        limits = np.append(-rows[self._rows] / self._slopes, 0.0)
        lower, upper = limits[self._lower_row], limits[self._upper_row]
        by_equality = np.append(self._is_equality, False)
        # An equality has fixed its variable, whatever other limit it may touch.
        lower = np.where(by_equality[self._upper_row], upper, lower)
        return lower, np.where(by_equality[self._lower_row], lower, upper)

    def apply(self, point: UserPoint) -> UserPoint:
        if not self._rows.size:
            return point
        on_rows = np.concatenate([point.equalities, point.inequalities])
        forces = np.where(np.isfinite(self._slopes), self._slopes, 0.0) * on_rows[self._rows]
        lower, upper = (
            own + accumulate(self._columns, np.maximum(side * forces, 0.0), own.size)
            for own, side in ((point.lower, -1), (point.upper, 1))
        )
        kept, split = on_rows[self._kept], self.functions.equalities
        return UserPoint(point.x, kept[:split], kept[split:], lower, upper)

    def invert(self, point: UserPoint) -> UserPoint:
        """The multiplier of a bound goes to the row that set it."""
        if not self._rows.size:
            return point
        on_rows = np.zeros(self._whole.rows)
        on_rows[self._kept] = np.concatenate([point.equalities, point.inequalities])
        left = []
        for own, setting, side in (
            (point.lower, self._lower_row, -1),
            (point.upper, self._upper_row, 1),
        ):
            index = setting[setting >= 0]
            on_rows[self._rows[index]] += side * own[setting >= 0] / self._slopes[index]
            left.append(np.where(setting >= 0, 0.0, own))
        split = self._whole.equalities
        return UserPoint(point.x, on_rows[:split], on_rows[split:], *left)
