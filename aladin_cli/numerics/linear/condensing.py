"""Condenses the system K u + Bᵀv = rhs to B u = s − S v, where S = B K⁻¹ Bᵀ is block diagonal.

K is nearly singular where only the coupling holds a block in place, like the angles of a region
without the reference bus. So what is factored is the well-conditioned

    ⎡ K   Bᵀ ⎤ ⎡ u ⎤   ⎡ rhs ⎤
    ⎣ B  −cI ⎦ ⎣ t ⎦ = ⎣ q   ⎦

in which t = t₀ − (S + cI)⁻¹ q. That gives S, s = (S + cI) t₀, and the q for which t = v.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Floats, Indices
from aladin_cli.numerics.linear.blocks import inverse_blocks, negative_counts
from aladin_cli.numerics.linear.factor import SymmetricFactor
from aladin_cli.numerics.patterns import BlockPairs

_CLIQUE = 32
"""Unknowns. A border that needs company to be ordered last has only narrow separators beside it."""
_CORNER = np.pi / 4
"""c. The matrix is singular for a curvature of −1/c, so c is no round number."""


class Condenser:
    def __init__(
        self, rows: Indices, columns: Indices, coupling: sp.spmatrix, group: Indices, refined: bool
    ) -> None:
        """(rows, columns) is K's pattern, and `group` (ascending) the block of each row of B.

        Without `refined`, solves are left inexact for a caller that refines on its own.
        """
        coupling = coupling.tocoo()
        self._size = coupling.shape[1]
        self._border = self._size + np.arange(group.size)
        self.pairs = BlockPairs(group)
        self._width = int(self.pairs.sizes.max(initial=0))
        self._alone = not refined and self.pairs.sizes.size == 1
        # Zeros that join the border and some idle unknowns make a minimum-degree order end there.
        self._extra = max(group.size, _CLIQUE) if self._alone else group.size
        added = self._size + np.arange(self._extra)
        first, second = np.triu_indices(self._extra * self._alone, 1)
        self._constant = np.concatenate([coupling.data, np.full(added.size, -_CORNER), 0.0 * first])
        self.bordered = SymmetricFactor(
            np.concatenate([rows, coupling.col, added, added[first]]),
            np.concatenate([columns, added[coupling.row], added, added[second]]),
            self._size + added.size,
            border=self._border if self._alone else None,
            prefers_static=not self._alone,
        )
        self._solve: Callable[[Floats], Floats] = (
            self.bordered.solve if refined else self.bordered.solve_once
        )

    def factor(self, *values: Floats, may_boost: bool) -> None:
        """K's values, in any number of pieces."""
        self.bordered.factor(np.concatenate([*values, self._constant]), may_boost)

    def negative_count(self) -> float:
        """The count of K's negative eigenvalues, after `condense`."""
        hidden = self.hidden_negatives(self.pairs.sizes.size).sum()
        return self.bordered.negative_count() - self._extra + hidden

    def multiply(self, u: Floats) -> Floats:
        """K u, where u lacks some last entries that are 0."""
        return self.bordered.matrix.multiply(self._padded(u, 0))[: u.size]

    def _padded(self, values: Floats, first: int) -> Floats:
        whole = np.zeros(self.bordered.size)
        whole[first : first + values.size] = values
        return whole

    def condense(self) -> Floats | None:
        """S on `pairs` for the matrix last factored, or None if that broke down."""
        if self.bordered.broken_pivots().size:
            return None
        corner = self.bordered.inverse_corner() if self._alone else self._corner_from_solves()
        self._inverse = -corner.ravel()
        if not np.isfinite(self._inverse).all():
            return None
        blocks = inverse_blocks(self.pairs, self._inverse)
        self._shifted = self.pairs.matrix(blocks.copy())
        blocks[self.pairs.diagonal] -= _CORNER
        return blocks

    def hidden_negatives(self, groups: int) -> Indices:
        """The negative eigenvalues of K in each block that the border has made up for."""
        return negative_counts(self.pairs, self._inverse, groups)

    def reduce(self, *rhs: Floats) -> tuple[Floats, Floats]:
        """s, for a right-hand side in any number of pieces; and the solution for q = 0."""
        tied = self._solve(np.concatenate([*rhs, np.zeros(self._extra)]))
        return self._shifted @ tied[self._border], tied

    def expand(self, tied: Floats, multipliers: Floats) -> Floats:
        """u for this v, and for the right-hand side of which `reduce` gave `tied`."""
        offsets = self._shifted @ (tied[self._border] - multipliers)
        change = self._solve(self._padded(offsets, self._size))
        change += tied
        return change[: self._size]

    def predicted(self, tied: Floats, multipliers: Floats) -> Floats:
        """s − S v, which B u would be if the factors were exact."""
        return self._shifted @ (tied[self._border] - multipliers) + _CORNER * multipliers

    def _corner_from_solves(self) -> Floats:
        """The blocks do not interact, so one right-hand side serves the k-th row of them all."""
        first, second, place = self.pairs.first, self.pairs.second, self.pairs.place
        columns = np.empty((place.size, self._width))
        for index in range(self._width):
            columns[:, index] = self._solve(self._padded(place == index, self._size))[self._border]
        return (columns[first, place[second]] + columns[second, place[first]]) / 2
