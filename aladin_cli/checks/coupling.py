"""Warnings about the coupling rows Σ A_i x_i = b."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import SuperLU, splu

from aladin_cli.checks.finding import WIDE_RANGE, Finding, finding_about
from aladin_cli.checks.graph import CouplingGraph
from aladin_cli.core.problem import Floats, Indices, Problem, describe_constraint

_SINGLETON_ROUNDS = 20
_MOST_GRAM_ENTRIES = 10_000_000
_SMALL_SHIFT, _LARGE_SHIFT = 1e-13, 1e-11
_PROJECTION_ROUNDS = 6
_CONSISTENCY_TOLERANCE = 1e-10


def coupling_findings(problem: Problem, graph: CouplingGraph) -> Iterator[Finding]:
    coupling = problem.coupling
    about = partial(finding_about, describe=partial(describe_constraint, coupling.labels))
    yield from about(
        np.flatnonzero(graph.subproblems_per_row == 1),
        cause="coupling rows within one subproblem",
        remedy="Move them to that subproblem's constraints, where they need no coordination.",
    )
    yield from about(
        _badly_scaled_rows(coupling.matrix),
        cause=f"badly scaled coupling rows, with a factor of {WIDE_RANGE:.0e} or its inverse",
        remedy="Choose units in which the coefficients are near 1.",
    )
    rows = _possibly_dependent_rows(coupling.matrix)
    if not len(rows):
        return
    matrix, b = _equilibrated(coupling.matrix[rows], coupling.b[rows])
    gram_entries = min(np.square(matrix.getnnz(axis=0), dtype=float).sum(), len(rows) ** 2)
    if gram_entries > _MOST_GRAM_ENTRIES:
        cause = f"{len(rows):,} coupling rows overlap too densely to be tested for dependence"
        yield Finding(cause, "Link copies in a chain or a tree, not all to the same variables.")
        return
    dependent, contradictory = _dependence(matrix @ matrix.T, b)
    yield from about(
        rows[contradictory],
        cause="coupling rows that contradict each other",
        remedy="No point satisfies them all: correct a coefficient or a right-hand side.",
    )
    yield from about(
        rows[np.setdiff1d(dependent, contradictory)],
        cause="dependent coupling rows, which follow from the others",
        remedy="Remove them: they leave λ undetermined and may slow the solve.",
    )


def _badly_scaled_rows(matrix: sp.csr_matrix) -> Indices:
    entries = matrix.tocoo()
    size = np.abs(entries.data)
    return np.unique(entries.row[(size >= WIDE_RANGE) | (size <= 1 / WIDE_RANGE)])


def _possibly_dependent_rows(matrix: sp.csr_matrix) -> Indices:
    """The rows left after removing those with a column singleton, which are independent."""
    rows = np.arange(matrix.shape[0])
    pattern = (matrix != 0).astype(float)
    for _ in range(_SINGLETON_ROUNDS):
        independent = pattern @ (pattern.getnnz(axis=0) == 1) > 0
        if not independent.any():
            break
        rows, pattern = rows[~independent], pattern[~independent]
    return rows


def _equilibrated(matrix: sp.csr_matrix, b: Floats) -> tuple[sp.csr_matrix, Floats]:
    """A and b with columns and then rows scaled to 1, so that units do not pass for dependence."""
    largest = abs(matrix).max(axis=0).toarray().ravel()
    matrix = matrix @ sp.diags(1 / np.where(largest > 0, largest, 1))
    lengths = np.sqrt(np.asarray(matrix.power(2).sum(axis=1)).ravel())
    factors = 1 / np.where(lengths > 0, lengths, 1)
    return sp.diags(factors) @ matrix, factors * b


def _dependence(gram: sp.csr_matrix, b: Floats) -> tuple[Indices, Indices]:
    """The rows that follow from others, and the rows that take part in a contradiction.

    In the Cholesky factorisation of AAᵀ + δI a dependent row's pivot is proportional to δ, while
    the others hardly notice it. δ(AAᵀ + δI)⁻¹, applied repeatedly, projects on the nullspace of
    Aᵀ: what it leaves of b is the residual that no x can remove.
    """
    small, large = _factorize(gram, _SMALL_SHIFT), _factorize(gram, _LARGE_SHIFT)
    follows_shift = large.U.diagonal() > 10 * np.abs(small.U.diagonal())
    dependent = np.flatnonzero(follows_shift[large.perm_c])
    if not len(dependent):
        return dependent, dependent
    residual = b
    for _ in range(_PROJECTION_ROUNDS):
        residual = _LARGE_SHIFT * large.solve(residual)
    threshold = max(_CONSISTENCY_TOLERANCE * np.abs(b).max(), 1e-9 * np.abs(residual).max())
    return dependent, np.flatnonzero(np.abs(residual) > threshold)


def _factorize(gram: sp.csr_matrix, shift: float) -> SuperLU:
    """The LU factors of AAᵀ + δI without row exchanges, so that each pivot belongs to one row."""
    shifted = (gram + shift * sp.identity(gram.shape[0])).tocsc()
    return splu(shifted, diag_pivot_thresh=0, options={"SymmetricMode": True})
