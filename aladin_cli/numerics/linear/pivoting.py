"""Sparse LDLᵀ with Bunch–Kaufman pivots: stable for any symmetric matrix, and of true inertia."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.problem import Floats, Indices
from aladin_cli.numerics.patterns import Pattern


class PivotingFactor:
    def __init__(self, lower: Pattern) -> None:
        """For matrices whose lower triangle has this pattern."""
        import feral

        size = lower.shape[0]
        self._by_column = np.argsort(lower.columns, kind="stable")
        starts = np.concatenate([[0], np.cumsum(np.bincount(lower.columns, minlength=size))])
        self._matrix = feral.CscMatrix(
            size, starts, lower.rows[self._by_column], np.ones(lower.size)
        )
        self._solver, self._errors = feral.Solver(parallel=False), feral.FeralError
        self._size, self._factored = size, False

    def factor(self, values: Floats) -> None:
        """`values` must be finite."""
        try:
            self._factored = (
                self._solver.factor(self._matrix.set_values(values[self._by_column]))[0] == 0
            )
        except self._errors:
            self._factored = False

    def solve(self, rhs: Floats) -> Floats:
        if not self._factored or not np.isfinite(rhs).all():
            return np.full(self._size, np.nan)
        return self._solver.solve(rhs)

    def pivots(self) -> tuple[Floats, Indices]:
        """The eigenvalues of D, NaN after a failure, and the unknown at the place of each."""
        if not self._factored:
            return np.full(self._size, np.nan), np.arange(self._size)
        factors = self._solver.factors()
        values, beside = factors.d_blocks()
        first = np.flatnonzero(beside)
        upper, lower, mixed = values[first], values[first + 1], beside[first]
        mean, radius = (upper + lower) / 2, np.hypot((upper - lower) / 2, mixed)
        larger = mean + np.copysign(radius, mean)
        values[first], values[first + 1] = larger, (upper * lower - mixed**2) / larger
        return values, np.asarray(factors.perm, np.intp)
