"""Functions of the small dense symmetric blocks that `BlockPairs` lays out."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from aladin_cli.core.problem import Floats, Indices
from aladin_cli.numerics.patterns import BlockPairs

_SINGULAR = 1e-14
"""An eigenvalue below this share of the largest is rounding."""


def spectral(matrices: Floats, function: Callable[[Floats], Floats]) -> Floats:
    """V f(Λ) Vᵀ of a symmetric matrix, or of each in a stack."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ np.swapaxes(vectors, -1, -2)


def _away_from_zero(values: Floats) -> Floats:
    least = _SINGULAR * np.abs(values).max(axis=-1, keepdims=True) + np.finfo(float).tiny
    return np.where(np.abs(values) < least, least, values)


def _balance(matrices: Floats) -> Floats:
    """Factors that give a unit diagonal; eigenvalues of very unequal rows are inexact without."""
    diagonal = np.abs(np.diagonal(matrices, axis1=-2, axis2=-1))
    factor = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    return factor[..., :, None] * factor[..., None, :]


def inverse_blocks(pairs: BlockPairs, values: Floats) -> Floats:
    inverses = np.empty(values.size)
    for places in pairs.stacks:
        balance = _balance(values[places])
        inverse = spectral(values[places] * balance, lambda each: 1 / _away_from_zero(each))
        inverses[places] = inverse * balance
    return inverses


def absolute_blocks(pairs: BlockPairs, values: Floats) -> Floats:
    """The blocks with their negative eigenvalues mirrored."""
    mirrored = np.empty(values.size)
    for places in pairs.stacks:
        balance = _balance(values[places])
        mirrored[places] = spectral(values[places] * balance, np.abs) / balance
    return mirrored


def negative_counts(pairs: BlockPairs, values: Floats, groups: int) -> Indices:
    """The number of negative eigenvalues in each group's block."""
    counts = np.zeros(groups, np.intp)
    for places in pairs.stacks:
        eigenvalues = np.linalg.eigvalsh(values[places] * _balance(values[places]))
        counts[pairs.group[pairs.first[places[:, 0, 0]]]] = (eigenvalues < -_SINGULAR).sum(axis=1)
    return counts
