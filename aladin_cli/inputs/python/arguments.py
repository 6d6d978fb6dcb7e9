"""Numbers that a caller passes, as checked vectors."""

from __future__ import annotations

from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Floats


def unwrapped(given: Any) -> Any:
    """A struct of `casadi.tools` as its vector."""
    return given.cat if hasattr(given, "cat") and hasattr(given, "struct") else given


def vector(given: Any, size: int, what: str) -> Floats:
    """A matrix goes column by column, and one number stands for all entries."""
    try:
        given = unwrapped(given)
        if isinstance(given, ca.SX | ca.MX):
            given = ca.evalf(given)
        array = np.asarray(given.full() if isinstance(given, ca.DM) else given, float)
    except (TypeError, ValueError, RuntimeError):
        raise InputError(f"{what} is not numeric", "Give a number or a vector.") from None
    if array.size not in (1, size):
        raise InputError(f"{what} has {array.size} entries", f"Give {size}, or one for all.")
    return np.full(size, array.ravel(order="F"))


def number_vector(given: Any, size: int, what: str) -> Floats:
    values = vector(given, size, what)
    if np.isnan(values).any():
        raise InputError(f"{what} must be a number", "Replace the NaN.")
    return values


def finite_vector(given: Any, size: int, what: str) -> Floats:
    values = vector(given, size, what)
    if not np.isfinite(values).all():
        raise InputError(f"{what} must be finite", "Replace the NaN or infinity.")
    return values
