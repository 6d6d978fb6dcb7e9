"""Functions of a vector, by the NumPy calls that cost least on a short one. NaN always shows."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.problem import Floats, Mask

_NOISE_BITS, _LARGEST_NOISE = 8, 1e-7
"""Long sums of terms up to 1e8 leave no more. A larger power of two is written on purpose."""


def largest(values: Floats, otherwise: float = 0.0) -> float:
    """`otherwise` is for an empty vector."""
    return values.item(values.argmax()) if values.size else otherwise


def smallest(values: Floats, otherwise: float = 0.0) -> float:
    return values.item(values.argmin()) if values.size else otherwise


def norm(values: Floats) -> float:
    """The ∞-norm."""
    if not values.size:
        return 0.0
    return max(values.item(values.argmax()), -values.item(values.argmin()))


def total(values: Floats) -> float:
    return np.add.reduce(values) if values.size else np.float64(0.0)


def are_finite(values: Floats) -> bool:
    return norm(values) < np.inf


def finite_magnitudes(values: Floats) -> Floats:
    """|values|, with 0 for what is infinite or NaN."""
    magnitudes = np.abs(values)
    if not largest(magnitudes) < np.inf:
        magnitudes[~np.isfinite(magnitudes)] = 0.0
    return magnitudes


def is_cancellation_noise(values: Floats) -> Mask:
    """Which are what rounding leaves of a difference like 0.1 + 0.2 − 0.3.

    That is a few units in the last place of the terms, so it has only a few significant bits.
    A constant that is small by right, like 1e-14, has all 53.
    """
    mantissas = np.ldexp(np.frexp(values)[0], _NOISE_BITS)
    return (np.abs(values) < _LARGEST_NOISE) & (mantissas == np.floor(mantissas))


def clipped(values: Floats | float, lower: Floats, upper: Floats) -> Floats:
    return np.minimum(np.maximum(values, lower), upper)
