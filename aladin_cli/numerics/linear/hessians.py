"""The Hessian rules of the published ALADIN, on one subproblem's dense matrix."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.problem import Floats
from aladin_cli.numerics.linear.blocks import spectral

_POWELL = 0.2
"""Powell's damping keeps at least this share of the curvature along a step."""
_NEGLIGIBLE = 1e-10
"""A cosine or singular value this small is within the local solves' tolerance of 0."""


def flipped(hessian: Floats, floor: float) -> Floats:
    """Negative eigenvalues change sign, and those near zero become `floor`."""
    return spectral(hessian, lambda values: np.maximum(np.abs(values), floor))


def bfgs_update(hessian: Floats, step: Floats, change: Floats, damped: bool) -> Floats:
    """The BFGS update for the gradient's `change`. Powell's damping keeps it positive definite."""
    predicted = hessian @ step
    old_curvature, curvature = step @ predicted, step @ change
    if damped and curvature < _POWELL * old_curvature:
        share = (1 - _POWELL) * old_curvature / (old_curvature - curvature)
        change = share * change + (1 - share) * predicted
        curvature = step @ change
    meaningful = _NEGLIGIBLE * np.linalg.norm(step)
    if abs(curvature) <= meaningful * np.linalg.norm(change) or not old_curvature:
        return hessian
    removed = np.outer(predicted, predicted) / old_curvature
    return hessian - removed + np.outer(change, change) / curvature


def nullspace(constraints: Floats) -> Floats:
    """An orthonormal basis, also when the rows are dependent or of unequal length."""
    lengths = np.linalg.norm(constraints, axis=1)
    _, singular, rows = np.linalg.svd(constraints[lengths > 0] / lengths[lengths > 0, None])
    return rows[np.count_nonzero(singular > _NEGLIGIBLE) :].T
