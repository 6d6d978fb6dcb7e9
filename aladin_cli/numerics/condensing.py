"""The blocks S_i = B_i K_i⁻¹ B_iᵀ of the Schur complement, from the factorisation of K."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from aladin_cli.numerics.linear import SymmetricFactor
from aladin_cli.numerics.patterns import BlockPairs, with_values
from aladin_cli.problem import Floats, Indices

_TRIANGULAR_FROM_ROWS = 9


class Condenser:
    """K is block diagonal, and each row of B lies within the block `group` (ascending) names."""

    def __init__(self, factor: SymmetricFactor, coupling: sp.csr_matrix, group: Indices) -> None:
        self._factor, self._coupling = factor, coupling
        self._responses: list[Floats] = []
        self.pairs = BlockPairs(group)
        self._width = int(self.pairs.sizes.max(initial=0))
        self._keeps_responses = self.pairs.sizes.size <= 1 and self._width < _TRIANGULAR_FROM_ROWS
        # The blocks do not interact, so one right-hand side serves the k-th row of all of them.
        picks = (np.ones(group.size), (np.arange(group.size), self.pairs.place))
        self._columns = (coupling.T @ sp.csr_matrix(picks, (group.size, self._width))).tocsc()

    def blocks(self, refined: bool) -> Floats:
        """S on `pairs`, by one solve for each row of the largest block."""
        solve = self._factor.solve if refined else self._factor.solve_once
        products = np.empty((self._coupling.shape[0], self._width))
        columns, self._responses = self._columns, []
        for index in range(self._width):
            entries = slice(*columns.indptr[index : index + 2])
            rhs = np.zeros(self._factor.size)
            rhs[columns.indices[entries]] = columns.data[entries]
            response = solve(rhs)
            products[:, index] = self._coupling @ response
            if self._keeps_responses:
                self._responses.append(response)
        first, second, place = self.pairs.first, self.pairs.second, self.pairs.place
        return (products[first, place[second]] + products[second, place[first]]) / 2

    def response(self, forces: Floats) -> Floats:
        """K⁻¹ Bᵀ forces, for the matrix of the latest blocks."""
        if self._keeps_responses:
            pulls = (force * one for force, one in zip(forces, self._responses, strict=True))
            return sum(pulls, np.zeros(self._factor.size))
        return self._factor.solve_once(self._coupling.T @ forces)

    def quick_blocks(self) -> Floats:
        """S for a caller that refines its own solution.

        One large block is YᵀD⁻¹Y with Y = L⁻¹Bᵀ, and Y is zero outside the few unknowns that the
        coupled ones reach in the elimination tree.
        """
        if self.pairs.sizes.size != 1 or self._width < _TRIANGULAR_FROM_ROWS:
            return self.blocks(refined=False)
        from scipy.sparse.linalg import spsolve_triangular

        lower, pivots, _ = self._factor.factors
        reached, entries, rhs = self._reach
        triangle = with_values(entries, np.concatenate([[1.0], lower.data])[entries.data])
        solved = spsolve_triangular(triangle, rhs, unit_diagonal=True)
        return (solved.T @ (solved / pivots[reached, None])).ravel()

    @cached_property
    def _reach(self) -> tuple[Indices, sp.csc_matrix, Floats]:
        """The pivots reached, L on them as 1-based places in its data, and Bᵀ on them."""
        lower, _, order = self._factor.factors
        columns = self._columns.tocsr()[order]
        reached = np.zeros(order.size, bool)
        for pivot in np.flatnonzero(np.diff(columns.indptr)).tolist():
            while not reached[pivot]:
                reached[pivot] = True
                if lower.indptr[pivot] < lower.indptr[pivot + 1]:
                    pivot = lower.indices[lower.indptr[pivot]]
        kept = np.flatnonzero(reached)
        places = with_values(lower, np.arange(2, lower.nnz + 2))[:, kept][kept]
        entries = sp.csc_matrix(places + sp.identity(kept.size, dtype=np.intp))
        entries.data -= 1
        return kept, entries, columns[kept].toarray()
