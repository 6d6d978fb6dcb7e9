"""The filter of Wächter and Biegler (2006), for one or for many independent line searches.

One search passes NumPy scalars, on which operators are quick and functions are not.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

Figure: TypeAlias = Any
"""A NumPy scalar, or an array with an entry for each search."""

_VIOLATION_MARGIN, _OBJECTIVE_MARGIN, _ARMIJO = 1e-5, 1e-8, 1e-8
"""Wächter and Biegler's γ_θ, γ_φ and η_φ, with IPOPT's values."""
_SLOPE_POWER, _VIOLATION_POWER = 2.3, 1.1
"""The exponents of the switching condition, s_φ and s_θ."""
_LARGEST, _SMALL = 1e4, 1e-4
"""The violations θ_max and θ_min, relative to the first violation."""
_MOST_GROWTH = 1e3
"""The most that the objective may grow in one step, as IPOPT's obj_max_inc."""
_ROUNDING = 50 * np.finfo(float).eps


@dataclass
class Merit:
    """Constraint violation θ and barrier objective φ."""

    violation: Figure
    objective: Figure


class Filter:
    def __init__(self, first_violation: Figure, negligible: float = 0.0) -> None:
        """A violation below `negligible` is as good as any smaller one."""
        self._negligible = negligible
        size = np.fmax(first_violation, 1.0)
        self._largest, self._small = _LARGEST * size, _SMALL * size
        self._entries: list[Merit] = []

    def clear(self) -> None:
        self._entries.clear()

    def accepts(self, now: Merit, trial: Merit, slope: Figure, length: Figure) -> Figure:
        """`slope` is the derivative of φ along the step, of which `length` was taken."""
        violation, objective = trial.violation, trial.objective - _ROUNDING * abs(now.objective)
        descent = self._wants_descent(now, slope, length)
        accepted = descent & (objective <= now.objective + _ARMIJO * length * slope)
        accepted |= ~descent & self._improves(_with_margin(now), violation, objective)
        for entry in self._entries:
            accepted &= self._improves(entry, violation, objective)
        # A smaller violation is not worth any price.
        affordable = trial.objective - now.objective <= _MOST_GROWTH * (1 + abs(now.objective))
        return accepted & affordable & (violation <= self._largest)

    def remember(self, now: Merit, slope: Figure, length: Figure) -> None:
        """Bars the way back to `now` after one search's step, unless that was one of descent."""
        if not self._wants_descent(now, slope, length):
            self._entries.append(_with_margin(now))

    def _wants_descent(self, now: Merit, slope: Figure, length: Figure) -> Figure:
        promised = length * abs(slope) ** _SLOPE_POWER
        is_small = now.violation <= self._small
        return is_small & (slope < 0) & (promised > now.violation**_VIOLATION_POWER)

    def _improves(self, entry: Merit, violation: Figure, objective: Figure) -> Figure:
        less_violated = (violation < entry.violation) | (violation < self._negligible)
        return less_violated | (objective <= entry.objective)


def _with_margin(merit: Merit) -> Merit:
    return Merit(
        (1 - _VIOLATION_MARGIN) * merit.violation,
        merit.objective - _OBJECTIVE_MARGIN * merit.violation,
    )
