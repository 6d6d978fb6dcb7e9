"""Supernodal LDLᵀ with Bunch–Kaufman pivots: stable for any symmetric matrix, of true inertia."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.per_thread import PerThread
from aladin_cli.core.problem import Floats, Indices
from aladin_cli.numerics.linear.border import BorderPaths
from aladin_cli.numerics.linear.symmetric import SymmetricMatrix
from aladin_cli.numerics.vectors import are_finite

_MARK = 2.0**-300
"""A marker's entry. Its square changes no pivot, and its products are not yet subnormal."""
_SAME_MARK = 1e-12
"""The rounding of a marker's entry in L, far below the distance of two marks."""


@dataclass
class _Bound:
    """A solver of feral, which panics on any thread but its maker's."""

    solver: Any
    matrices: int = 0
    """How many had been given to its factor when it last factored one."""


class PivotingFactor:
    """feral 0.22 tells its ordering, but not how the pivots have changed it. So each unknown of the
    border gets a *marker*: a further unknown, tied to it alone by a tiny entry of its own, which
    turns up in that unknown's row of L."""

    def __init__(self, matrix: SymmetricMatrix, border: Indices) -> None:
        import feral

        self._lower, self._size, self._border = matrix.lower, matrix.size, border
        self._marks = _MARK * np.linspace(1, 2, border.size, endpoint=False)
        places = _marked_places(matrix.lower, border)
        self._by_column = places.data
        pattern = places.indptr.astype(np.intp), places.indices.astype(np.intp)
        self._matrix = feral.CscMatrix(places.shape[0], *pattern, np.ones(places.nnz))
        # Minimum fill is a fifth quicker than the default on a mesh, and no slower elsewhere.
        self._bound = PerThread(lambda: _Bound(feral.Solver(parallel=False, ordering="amf")))
        self._errors, self._matrices, self._factored = feral.FeralError, 0, False
        self._pivots: tuple[Floats, Indices] | None = None
        self._unread: Any = None
        """The copy of the factors that `pivots` has made, kept for `inverse_corner`."""

    def factor(self) -> None:
        values, self._pivots, self._unread = self._lower.data, None, None
        self._factored = are_finite(values)
        values = np.concatenate([values, self._marks, np.ones(self._border.size)])
        try:
            if self._factored:
                self._matrix = self._matrix.set_values(values.take(self._by_column))
                self._matrices += 1
                self._factored = self._factor_on_this_thread()
        except self._errors:
            self._factored = False

    def _factor_on_this_thread(self) -> bool:
        self._bound.get().matrices = self._matrices
        return bool(self._bound.get().solver.factor(self._matrix)[0] == 0)

    @property
    def _solver(self) -> Any:
        """This thread's, with the factors of the last matrix."""
        if self._bound.get().matrices != self._matrices:
            self._factor_on_this_thread()
        return self._bound.get().solver

    def solve(self, rhs: Floats) -> Floats:
        if not self._factored or not are_finite(rhs):
            return np.full(rhs.shape, np.nan)
        return self._solver.solve(np.append(rhs, np.zeros(self._border.size)))[: self._size]

    def inverse_corner(self) -> Floats:
        """The inverse's rows and columns of the border. Its paths move with the pivots."""
        factors, self._unread, border = self._unread or self._solver.factors(), None, self._border
        lower, scaling = sp.csc_matrix(factors.l_csc()[::-1], (factors.n,) * 2), factors.scaling
        rows = _rows_with(lower, self._marks * scaling[border] / scaling[self._size :])
        if rows is None:
            unknowns = np.arange(self._size)
            return np.array([self.solve(1.0 * (unknowns == one))[border] for one in border])
        paths = BorderPaths(lower, rows)
        solved = paths.solved(lower.data.take(paths.places)) * scaling[border]
        return solved.T @ (_inverse(*factors.d_blocks())[paths.pivots][:, paths.pivots] @ solved)

    def negative_count(self) -> float:
        """Infinite after a failure."""
        if not self._factored:
            return np.inf
        inertia = self._solver.inertia
        # It counts a tiny pivot as zero, though ε has given that one a sign.
        return int(np.count_nonzero(self.pivots()[0] < 0)) if inertia.n_zero else inertia.n_neg

    def pivots(self) -> tuple[Floats, Indices]:
        """The eigenvalues of D, NaN after a failure, and an unknown connected with each."""
        self._pivots = self._pivots or self._read_pivots()
        return self._pivots

    def _read_pivots(self) -> tuple[Floats, Indices]:
        if not self._factored:
            return np.full(self._size, np.nan), np.arange(self._size)
        factors = self._solver.factors()
        self._unread = factors if self._border.size else None
        values, beside = factors.d_blocks()
        first, upper, lower, mixed, determinant = _two_row_blocks(values, beside)
        mean, radius = (upper + lower) / 2, np.hypot((upper - lower) / 2, mixed)
        larger = mean + np.copysign(radius, mean)
        values[first], values[first + 1] = larger, determinant / larger
        return values, np.append(np.arange(self._size), self._border)[factors.perm]


def _marked_places(lower: sp.csr_matrix, border: Indices) -> sp.csc_matrix:
    """The pattern with the markers. It numbers the entries of `lower`, the marks, and the ones."""
    size, count, own = lower.shape[0], border.size, lower.tocoo()
    markers = size + np.arange(count)
    pattern = (
        np.concatenate([own.row, markers, markers]),
        np.concatenate([own.col, border, markers]),
    )
    return sp.csc_matrix((np.arange(own.nnz + 2 * count), pattern), (size + count,) * 2)


def _rows_with(lower: sp.csc_matrix, marks: Floats) -> Indices | None:
    """The row of each mark in the columns with one entry below the diagonal; None if in doubt."""
    places = lower.indptr[1:][np.diff(lower.indptr) == 2] - 1
    places = places[np.argsort(lower.data[places])]
    first, end = (
        np.searchsorted(lower.data[places], marks * (1 + side * _SAME_MARK)) for side in (-1, 1)
    )
    return lower.indices[places[first]] if (end - first == 1).all() else None


def _two_row_blocks(
    diagonal: Floats, beside: Floats
) -> tuple[Indices, Floats, Floats, Floats, Floats]:
    """Those of D: the first row of each, its upper, lower and mixed entry, and its determinant."""
    first = np.flatnonzero(beside)
    upper, lower, mixed = diagonal[first], diagonal[first + 1], beside[first]
    return first, upper, lower, mixed, upper * lower - mixed**2


def _inverse(diagonal: Floats, beside: Floats) -> sp.csr_matrix:
    """That of D, whose blocks have one or two rows. A zero counts as 1, as it does in a solve."""
    first, upper, lower, mixed, determinant = _two_row_blocks(diagonal, beside)
    values, off = 1 / np.where(diagonal == 0, 1.0, diagonal), np.zeros(diagonal.size - 1)
    values[first], values[first + 1], off[first] = np.array([lower, upper, -mixed]) / determinant
    return sp.diags([off, values, off], [-1, 0, 1], format="csr")
