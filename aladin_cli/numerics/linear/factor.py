"""Sparse symmetric systems, each by the cheapest LDLᵀ that is stable for it.

That has static pivots, then the same with a *boost* of the diagonal, which refinement takes out
again, and last true pivots. Where fill is heavy the last is also the quickest, being supernodal.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.numerics.linear.pivoting import PivotingFactor
from aladin_cli.numerics.linear.refinement import ACCURATE, refine
from aladin_cli.numerics.linear.static import StaticFactor
from aladin_cli.numerics.linear.symmetric import SymmetricMatrix
from aladin_cli.numerics.vectors import are_finite

_USABLE = 1e-5
"""A solve that refinement leaves less exact than this is repeated with more stable factors."""
_BOOST = 1e-7
"""A pivot of this size causes no more rounding than another one of this size survives."""
_HEAVY, _LARGE = 200.0, 1e6
"""The operations per entry and the entries of L from which a supernodal method is the quicker."""
_HEAVY_IF_READ = 400.0
"""The same where a border is read from L: to copy that out takes about as long as to compute it."""


class SymmetricFactor:
    """Factors matrices of one pattern, which must hold the whole diagonal."""

    def __init__(
        self,
        rows: Indices,
        columns: Indices,
        size: int,
        border: Indices | None = None,
        prefers_static: bool = False,
    ) -> None:
        """`border` has the unknowns of `inverse_corner`. With `prefers_static`, those pivots are
        tried first even where fill is heavy."""
        self.size, self.matrix = size, SymmetricMatrix(rows, columns, size)
        first = StaticFactor(self.matrix)
        heavy = _HEAVY if border is None else _HEAVY_IF_READ
        self.static = first if prefers_static or not _is_heavy(first.pattern()[0], heavy) else None
        self._border = np.zeros(0, np.intp) if border is None else border
        if self.static and border is not None:
            self.static.watch(border)
        self._present: StaticFactor | PivotingFactor = self.static or self._pivoting
        self.boost = 0.0
        """How much farther from 0 the present factors have the diagonal."""

    @cached_property
    def _pivoting(self) -> PivotingFactor:
        return PivotingFactor(self.matrix, self._border)

    @property
    def pivoted(self) -> bool:
        return self._present is not self.static

    def factor(self, values: Floats, may_boost: bool = True) -> None:
        self.matrix.fill(values)
        self._untried = [0.0, _BOOST] if may_boost else [0.0]
        self._factor_more_stably()

    def _factor_more_stably(self) -> None:
        while self.static and self._untried:
            self._present, self.boost = self.static, self._untried.pop(0)
            if self.static.factor(self.boost):
                return
        self.boost = 0.0
        # Only the static pivots show which block is undefined.
        if not self.static or are_finite(self.matrix.lower.data):
            self._present = self._pivoting
            self._pivoting.factor()

    def pivots(self) -> tuple[Floats, Indices]:
        """Numbers with the signs of the eigenvalues, and an unknown that each belongs to."""
        return self._present.pivots()

    def negative_pivots(self) -> Indices:
        """The unknowns whose pivot is negative; there are as many as negative eigenvalues."""
        pivots, order = self.pivots()
        return order[pivots < 0]

    def broken_pivots(self) -> Indices:
        """The unknowns at which the factorisation broke down."""
        pivots, order = self.pivots()
        broken: Mask = ~np.isfinite(pivots)
        return order[broken if self.pivoted else broken | (pivots == 0)]

    def nonconvex_blocks(self, owner: Indices, constraints: Indices) -> Mask:
        """The diagonal blocks with more negative eigenvalues than `constraints` accounts for."""
        broken = self.broken_pivots()
        if broken.size:
            return np.arange(constraints.size) == owner[broken[0]]
        return np.bincount(owner[self.negative_pivots()], minlength=constraints.size) > constraints

    def negative_count(self) -> float:
        """The number of negative eigenvalues; infinite if the factorisation broke down."""
        return self._present.negative_count()

    def inverse_corner(self) -> Floats:
        """The inverse's rows and columns of the border, read from the factors."""
        return self._present.inverse_corner()

    def solve_once(self, rhs: Floats) -> Floats:
        return self._present.solve(rhs)

    def solve(self, rhs: Floats, accuracy: float = ACCURATE) -> Floats:
        best, least = rhs, np.nan
        while True:
            # The boost must not act as a regularisation that the caller knows nothing of.
            wanted, usable = (ACCURATE, _BOOST) if self.boost else (accuracy, _USABLE)
            solution, error = refine(self.solve_once, self.matrix.multiply, rhs, wanted)
            if not least <= error:
                best, least = solution, error
            if error <= usable or self.pivoted or not are_finite(self.matrix.lower.data):
                return best
            self._factor_more_stably()


def _is_heavy(lower: sp.csc_matrix, operations: float) -> bool:
    heights = np.diff(lower.indptr).astype(float)
    return lower.nnz >= _LARGE and heights @ heights >= operations * lower.nnz


class DenseFactor(SymmetricFactor):
    """Solves by dense LU or by the pseudoinverse instead, as the toolbox can."""

    def __init__(self, rows: Indices, columns: Indices, size: int, pseudoinverse: bool) -> None:
        super().__init__(rows, columns, size, prefers_static=True)
        self._pseudoinverse = pseudoinverse

    def solve(self, rhs: Floats, accuracy: float = ACCURATE) -> Floats:
        return self.solve_once(rhs)

    def solve_once(self, rhs: Floats) -> Floats:
        matrix = self.matrix.dense()
        if not np.isfinite(matrix).all():
            return np.full(rhs.size, np.nan)
        if not self._pseudoinverse:
            with suppress(np.linalg.LinAlgError):
                return np.asarray(np.linalg.solve(matrix, rhs), float)
        return np.linalg.pinv(matrix, hermitian=True) @ rhs
