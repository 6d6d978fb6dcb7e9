"""Supernodal LDLᵀ with Bunch–Kaufman pivots: stable for any symmetric matrix, of true inertia."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.problem import Floats, Indices
from aladin_cli.numerics.linear.symmetric import SymmetricMatrix
from aladin_cli.numerics.patterns import with_values
from aladin_cli.numerics.vectors import are_finite


class PivotingFactor:
    def __init__(self, matrix: SymmetricMatrix) -> None:
        import feral

        self._lower = lower = matrix.lower
        self._size, places = lower.shape[0], with_values(lower, np.arange(lower.nnz)).tocsc()
        self._by_column = places.data
        pattern = places.indptr.astype(np.intp), places.indices.astype(np.intp)
        self._matrix = feral.CscMatrix(self._size, *pattern, np.ones(lower.nnz))
        # Minimum fill is a fifth quicker than the default on a mesh, and no slower elsewhere.
        self._solver, self._errors = feral.Solver(parallel=False, ordering="amf"), feral.FeralError
        self._factored = False
        self._pivots: tuple[Floats, Indices] | None = None

    def factor(self) -> None:
        values, self._pivots = self._lower.data, None
        self._factored = are_finite(values)
        try:
            if self._factored:
                matrix = self._matrix.set_values(values.take(self._by_column))
                self._factored = self._solver.factor(matrix)[0] == 0
        except self._errors:
            self._factored = False

    def solve(self, rhs: Floats) -> Floats:
        if not self._factored or not are_finite(rhs.ravel()):
            return np.full(rhs.shape, np.nan)
        return self._solver.solve(rhs)

    def negative_count(self) -> float:
        """Infinite after a failure."""
        if not self._factored:
            return np.inf
        inertia = self._solver.inertia
        # It counts a tiny pivot as zero, though ε has given that one a sign.
        return int(np.count_nonzero(self.pivots()[0] < 0)) if inertia.n_zero else inertia.n_neg

    def pivots(self) -> tuple[Floats, Indices]:
        """The eigenvalues of D, NaN after a failure, and the unknown at the place of each."""
        self._pivots = self._pivots or self._read_pivots()
        return self._pivots

    def _read_pivots(self) -> tuple[Floats, Indices]:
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
