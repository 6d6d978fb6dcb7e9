"""LDLᵀ with QDLDL's static pivots: the quickest while fill is light, but not always stable."""

from __future__ import annotations

import numpy as np
import qdldl
import scipy.sparse as sp

from aladin_cli.core.problem import Floats, Indices
from aladin_cli.numerics.linear.border import BorderPaths
from aladin_cli.numerics.linear.symmetric import SymmetricMatrix
from aladin_cli.numerics.patterns import with_values
from aladin_cli.numerics.probes import jitter
from aladin_cli.numerics.vectors import are_finite, largest, norm, smallest

_SOUND = 1e-4
"""Factors that miss the matrix by more than this cannot vouch for its inertia."""
_HARMLESS_GROWTH = 1e11
"""Rounding terms this much larger than the matrix leaves the factors sound, with a margin of 10."""
_POWER_STEPS, _CONTRACTION = 2, 0.1
"""The first step leaves the error that shrinks most slowly; the second must shrink it so."""


class StaticFactor:
    def __init__(self, matrix: SymmetricMatrix) -> None:
        """Orders the unknowns by minimum degree, once for all values of the matrix."""
        # The lower triangle by rows is the upper one by columns, which QDLDL takes.
        self._matrix, self._upper = matrix, matrix.lower.T
        self._solver = qdldl.Solver(self._upper, upper=True) if matrix.size else None
        self._upper.data = np.zeros(0)
        self._pivots: tuple[Floats, Indices] = np.zeros(0), np.zeros(0, np.intp)
        self._paths: BorderPaths | None = None

    def pattern(self) -> tuple[sp.csc_matrix, Indices]:
        """L below its unit diagonal, and the unknown of each pivot."""
        return self._solver.factors()[::2] if self._solver else (self._upper, self._pivots[1])

    def factor(self, boost: float) -> bool:
        """Factors with the diagonal `boost` farther from 0. True if the inertia is right."""
        matrix, values = self._matrix, self._matrix.lower.data
        if not self._solver:
            return True
        if boost:
            values = values.copy()
            values[matrix.diagonal_entries] += np.copysign(boost, matrix.diagonal)
        self._solver.update(with_values(self._upper, values), upper=True)
        del self._pivots  # not beside their successors and the copy of L
        lower, pivots, order = self._solver.factors()
        self._pivots, sizes = (pivots, order), np.abs(pivots)
        if not smallest(sizes) > 0:
            return False
        if self._paths:
            self._on_paths = lower.data.take(self._paths.places)
        # The error is at most the rounding of |L||D||L|ᵀ, whose largest entries are diagonal.
        np.square(lower.data, out=lower.data)
        growth = (lower @ sizes + sizes) / (np.abs(matrix.diagonal) + 1).take(order)
        if largest(growth) <= _HARMLESS_GROWTH:
            return True
        return self._gives_matrix_back() if boost else self._refinement_converges()

    def watch(self, border: Indices) -> None:
        """From now on each factorisation keeps what `inverse_corner` needs of L."""
        lower, order = self.pattern()
        self._paths = BorderPaths(lower, np.argsort(order)[border])

    def inverse_corner(self) -> Floats:
        assert self._paths
        solved = self._paths.solved(self._on_paths)
        return solved.T @ (solved / self._pivots[0][self._paths.pivots, None])

    def solve(self, rhs: Floats) -> Floats:
        return self._solver.solve(rhs) if self._solver else rhs

    def pivots(self) -> tuple[Floats, Indices]:
        """D, and the unknown of each pivot. What follows a zero means nothing."""
        return self._pivots

    def negative_count(self) -> float:
        """Infinite after a breakdown."""
        pivots = self._pivots[0]
        return int(np.count_nonzero(pivots < 0)) if are_finite(pivots) and pivots.all() else np.inf

    def _gives_matrix_back(self) -> bool:
        weights = np.sqrt(np.abs(self._matrix.diagonal) + 1)
        rhs = self._matrix.multiply(self._probe())
        error = self._matrix.multiply(self.solve(rhs)) - rhs
        return norm(error / weights) <= _SOUND * norm(rhs / weights)

    def _refinement_converges(self) -> bool:
        """Then no matrix between this one and that of the factors is singular."""
        error = self._probe()
        for _ in range(_POWER_STEPS):
            before, error = error, error - self.solve(self._matrix.multiply(error))
        return norm(error) <= _CONTRACTION * norm(before)

    def _probe(self) -> Floats:
        matrix = self._matrix
        return jitter(np.arange(matrix.size), 0) / np.sqrt(np.abs(matrix.diagonal) + 1)
