"""Functions of a vector, by the NumPy calls that cost least on a short one. NaN always shows."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.problem import Floats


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


def clipped(values: Floats | float, lower: Floats, upper: Floats) -> Floats:
    return np.minimum(np.maximum(values, lower), upper)
