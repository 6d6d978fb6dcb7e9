"""The shift δ that is added to a Hessian until the Newton matrix has the right inertia."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.problem import Floats, Mask
from aladin_cli.numerics.vectors import largest

_FIRST, _SMALLEST, _LARGEST = 1e-4, 1e-20, 1e20
"""Wächter and Biegler's δ_w⁰, δ_w^min and δ_w^max, but a shift of 1e20 already leaves no step."""
_DECREASE, _INCREASE, _FIRST_INCREASE = 3.0, 8.0, 30.0
"""The factors κ_w⁻, κ_w⁺ and the first κ_w⁺; the paper's 100 overshoots more than it saves."""


class Shifts:
    """One δ for each independent system, by the rule of Wächter and Biegler (2006)."""

    def __init__(self, count: int) -> None:
        self.values: Floats = np.zeros(count)
        self._last: Floats = np.zeros(count)

    def restart(self, kept_above: float = np.inf) -> None:
        """Begins a new matrix at δ = 0, or at a lower δ than the last if that is still so large."""
        if largest(self.values) > 0:
            self._last = np.where(self.values > 0, self.values, self._last)
            lowered = self.values / _DECREASE
            self.values = np.where(lowered > kept_above, lowered, 0.0)

    def increase(self, wrong: Mask) -> bool:
        """Raises δ where the inertia is wrong. False once no δ helps any more."""
        known = self._last > 0
        first = np.where(known, np.maximum(self._last / _DECREASE, _SMALLEST), _FIRST)
        raised = np.where(
            self.values > 0, self.values * np.where(known, _INCREASE, _FIRST_INCREASE), first
        )
        self.values = np.where(wrong, raised, self.values)
        return bool(self.values.max(initial=0.0) < _LARGEST)
