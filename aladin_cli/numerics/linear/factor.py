"""Sparse symmetric systems: LDLᵀ with static pivots, and with true ones where those fail."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import qdldl
import scipy.sparse as sp

from aladin_cli.core.lazy import lazy
from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.numerics.linear.pivoting import PivotingFactor
from aladin_cli.numerics.patterns import Assembly, with_values
from aladin_cli.numerics.probes import jitter
from aladin_cli.numerics.products import times, transposed_times
from aladin_cli.numerics.vectors import are_finite, largest, norm, smallest

ACCURATE = 1e-10
"""The residual, relative to the right-hand side, at which refinement stops."""
STEP_ACCURACY = 1e-6
"""Enough for a Newton step, since the next takes up what this solve leaves."""
_USABLE = 1e-5
"""A solve that refinement leaves less exact than this is repeated with pivoting."""
_SOUND = 1e-4
"""Factors that miss the matrix by more than this cannot vouch for its inertia."""
_HARMLESS_GROWTH = 1e11
"""Rounding terms this much larger than the matrix leaves the factors sound, with a margin of 10."""
_BOOST = 1e-7
"""A pivot of this size causes no more rounding than another one of this size survives."""
_POWER_STEPS, _CONTRACTION = 2, 0.1
"""The first step leaves the error that shrinks most slowly; the second must shrink it so."""
_HEAVY, _LARGE = 200.0, 1e6
"""From so many operations on each of so many entries of L, a supernodal method is the quicker."""
_MOST_REFINEMENTS, _WORTHWHILE = 8, 0.5
"""Refinement goes on while it halves the residual; factors that need more steps are too poor."""


def refine(
    solve: Callable[[Floats], Floats],
    multiply: Callable[[Floats], Floats],
    rhs: Floats,
    accuracy: float = ACCURATE,
    measure: Callable[[Floats], float] = norm,
) -> tuple[Floats, float]:
    """Improves an approximate solver's answer while that pays. Also gives the relative residual."""
    size = measure(rhs)
    if size == 0:
        return np.zeros(rhs.size), 0.0
    solution = solve(rhs)
    residual = rhs - multiply(solution)
    error = measure(residual)
    for _ in range(_MOST_REFINEMENTS):
        if not error > accuracy * size:
            break
        better = solution + solve(residual)
        residual = rhs - multiply(better)
        error, before = measure(residual), error
        if not error < before:
            return solution, before / size
        solution = better
        if error > _WORTHWHILE * before:
            break
    return solution, error / size


class SymmetricFactor:
    """Factors matrices of one pattern, given as entries of either triangle; repeats are summed.

    The ordering and the symbolic factorisation are computed once. The pattern must hold the whole
    diagonal.
    """

    def __init__(self, rows: Indices, columns: Indices, size: int, static: bool = False) -> None:
        """`static` tries static pivots even where fill is heavy, for a caller that reads L."""
        self.size = size
        self.watched: Indices = np.zeros(0, np.intp)
        """The places in L's data whose values each factorisation keeps as `watched_entries`."""
        # The lower triangle by rows is the upper one by columns, which QDLDL takes.
        self._assembly = Assembly(np.maximum(rows, columns), np.minimum(rows, columns), size)
        self._lower = self._assembly.matrix
        self._diagonal_entries = self._lower.indptr[1:].astype(np.intp) - 1
        self._lower.data[self._diagonal_entries] = 1.0
        self._upper = self._lower.T
        self.may_boost, self.boost = True, 0.0
        """How much farther from 0 the present factors have the diagonal."""
        self._static_pivots: Any
        self._order: Any
        self.pivoted = False
        """Whether the present matrix is factored with true pivots."""
        self._solver = qdldl.Solver(self._upper, upper=True) if size else None
        if self._solver and not static and _is_heavy(self._solver.factors()[0]):
            self._solver = None

    def factor(self, values: Floats) -> None:
        self._lower.data = self._upper.data = self._assembly.merge(values)
        self._diagonal = self._lower.data.take(self._diagonal_entries)
        self._untried = [] if not self._solver else [0.0, _BOOST] if self.may_boost else [0.0]
        self._factor_more_stably()

    def _factor_more_stably(self) -> None:
        """By the first way not yet tried that has the matrix's inertia."""
        self.pivoted = False
        self.__dict__.pop("_true_pivots", None)
        while self._untried:
            self.boost = self._untried.pop(0)
            if self._factors_soundly():
                return
        self._pivot()

    def _factors_soundly(self) -> bool:
        assert self._solver
        self._upper.data = self._lower.data
        if self.boost:
            self._upper.data = self._lower.data.copy()
            self._upper.data[self._diagonal_entries] += np.copysign(self.boost, self._diagonal)
        self._solver.update(self._upper, upper=True)
        self._static_pivots = self._order = None  # not beside their successors
        lower, self._static_pivots, self._order = self._solver.factors()
        if not smallest(np.abs(self._static_pivots)) > 0:
            return False
        self.watched_entries = lower.data.take(self.watched)
        if self._growth(lower) <= _HARMLESS_GROWTH:
            return True
        return self._gives_matrix_back() if self.boost else self._refinement_converges()

    def _growth(self, lower: sp.csc_matrix) -> float:
        """The error is at most the rounding of |L||D||L|ᵀ, whose largest entries are diagonal."""
        pivots = np.abs(self._static_pivots)
        terms = with_values(lower, np.square(lower.data, lower.data)) @ pivots + pivots
        return largest(terms / (np.abs(self._diagonal) + 1).take(self._order))

    def _gives_matrix_back(self) -> bool:
        weights = np.sqrt(np.abs(self._diagonal) + 1)
        rhs = self.multiply(self._probe())
        error = self.multiply(self._solve_statically(rhs)) - rhs
        return norm(error / weights) <= _SOUND * norm(rhs / weights)

    def _refinement_converges(self) -> bool:
        """Then no matrix between this one and that of the factors is singular."""
        error = self._probe()
        for _ in range(_POWER_STEPS):
            before, error = error, error - self._solve_statically(self.multiply(error))
        return norm(error) <= _CONTRACTION * norm(before)

    def _solve_statically(self, rhs: Floats) -> Floats:
        return self._solver.solve(rhs) if self._solver else rhs

    def _probe(self) -> Floats:
        return jitter(np.arange(self.size), 0) / np.sqrt(np.abs(self._diagonal) + 1)

    def _pivot(self) -> None:
        self.boost = 0.0
        self.pivoted = self.size > 0 and (not self._solver or are_finite(self._lower.data))
        if self.pivoted:
            self._pivoting.factor(self._lower.data)

    @cached_property
    def _pivoting(self) -> PivotingFactor:
        return PivotingFactor(self._lower)

    def factors(self) -> tuple[sp.csc_matrix, Floats, Indices]:
        """Of the static pivots: L below its unit diagonal, D, and the unknown of each pivot."""
        if not self._solver:
            return sp.csc_matrix((0, 0)), np.zeros(0), np.zeros(0, np.intp)
        return self._solver.factors()

    @lazy
    def _true_pivots(self) -> tuple[Floats, Indices]:
        return self._pivoting.pivots() if self.size else self.factors()[1:]

    @property
    def pivots(self) -> tuple[Floats, Indices]:
        """Numbers with the signs of the eigenvalues, and an unknown that each belongs to."""
        if self.pivoted or not self._solver:
            return self._true_pivots
        return self._static_pivots, self._order

    def negative_pivots(self) -> Indices:
        """The unknowns whose pivot is negative; there are as many as negative eigenvalues."""
        pivots, order = self.pivots
        return order[pivots < 0]

    def broken_pivots(self) -> Indices:
        """The unknowns at which the factorisation broke down."""
        pivots, order = self.pivots
        broken: Mask = (
            ~np.isfinite(pivots) if self.pivoted else (pivots == 0) | ~np.isfinite(pivots)
        )
        return order[broken]

    def nonconvex_blocks(self, owner: Indices, constraints: Indices) -> Mask:
        """The diagonal blocks with more negative eigenvalues than `constraints` accounts for."""
        broken = self.broken_pivots()
        if broken.size:
            # The factorisation stops at a zero pivot, so what follows it means nothing.
            return np.arange(constraints.size) == owner[broken[0]]
        return np.bincount(owner[self.negative_pivots()], minlength=constraints.size) > constraints

    def negative_count(self) -> float:
        """The number of negative eigenvalues; infinite if the factorisation broke down."""
        if self.pivoted:
            return self._pivoting.negative_count()
        pivots = self.pivots[0]
        return int(np.count_nonzero(pivots < 0)) if are_finite(pivots) and pivots.all() else np.inf

    def multiply(self, vector: Floats) -> Floats:
        product = times(self._lower, vector, onto=-self._diagonal * vector)
        return transposed_times(self._lower, vector, onto=product)

    def solve_once(self, rhs: Floats) -> Floats:
        return self._pivoting.solve(rhs) if self.pivoted else self._solve_statically(rhs)

    def solve(self, rhs: Floats, accuracy: float = ACCURATE) -> Floats:
        best, least = rhs, np.nan
        while True:
            # The boost must not act as a regularisation that the caller knows nothing of.
            wanted, usable = (ACCURATE, _BOOST) if self.boost else (accuracy, _USABLE)
            solution, error = refine(self.solve_once, self.multiply, rhs, wanted)
            if not least <= error:
                best, least = solution, error
            if error <= usable or self.pivoted or not are_finite(self._lower.data):
                return best
            self._factor_more_stably()

    def matrix(self) -> sp.csc_matrix:
        return sp.csc_matrix(self._lower + self._lower.T - sp.diags(self._diagonal))


def _is_heavy(lower: sp.csc_matrix) -> bool:
    heights = np.diff(lower.indptr).astype(float)
    return lower.nnz >= _LARGE and heights @ heights >= _HEAVY * lower.nnz


class DenseFactor(SymmetricFactor):
    """Solves by dense LU or by the pseudoinverse instead, as the toolbox can."""

    def __init__(self, rows: Indices, columns: Indices, size: int, pseudoinverse: bool) -> None:
        super().__init__(rows, columns, size, static=True)
        self._pseudoinverse = pseudoinverse

    def solve(self, rhs: Floats, accuracy: float = ACCURATE) -> Floats:
        return self.solve_once(rhs)

    def solve_once(self, rhs: Floats) -> Floats:
        matrix = self.matrix().toarray()
        if not np.isfinite(matrix).all():
            return np.full(rhs.size, np.nan)
        if not self._pseudoinverse:
            with suppress(np.linalg.LinAlgError):
                return np.asarray(np.linalg.solve(matrix, rhs), float)
        return np.linalg.pinv(matrix, hermitian=True) @ rhs
