"""The filter of Wächter and Biegler (2006), for one or for many independent line searches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.core.problem import Floats, Mask

_VIOLATION_MARGIN, _OBJECTIVE_MARGIN, _ARMIJO = 1e-5, 1e-8, 1e-8
"""The paper's γ_θ, γ_φ and η_φ, with IPOPT's values."""
_SLOPE_POWER, _VIOLATION_POWER = 2.3, 1.1
"""Its s_φ and s_θ."""
_LARGEST, _SMALL = 1e4, 1e-4
"""Its θ_max and θ_min, relative to the first violation."""
_MOST_GROWTH = 1e3
"""Of the objective in one step, as IPOPT's obj_max_inc."""
_ROUNDING = 50 * np.finfo(float).eps


@dataclass(frozen=True)
class Merit:
    """Constraint violation θ and barrier objective φ."""

    violation: Floats
    objective: Floats


class Filter:
    def __init__(self, first_violation: Floats, negligible: float = 0.0) -> None:
        """A violation below `negligible` is as good as any smaller one."""
        self._negligible = negligible
        size = np.fmax(first_violation, 1.0)
        self._largest, self._small = _LARGEST * size, _SMALL * size
        self._entries: list[Merit] = []

    def clear(self) -> None:
        self._entries.clear()

    def accepts(self, now: Merit, trial: Merit, slope: Floats, length: Floats | float) -> Mask:
        """`slope` is the derivative of φ along the step, of which `length` was taken."""
        objective = trial.objective - _ROUNDING * np.abs(now.objective)
        accepted = np.where(
            self._wants_descent(now, slope, length),
            objective <= now.objective + _ARMIJO * length * slope,
            self._improves(_with_margin(now), trial.violation, objective),
        )
        for entry in self._entries:
            accepted &= self._improves(entry, trial.violation, objective)
        # A smaller violation is not worth any price.
        affordable = trial.objective - now.objective <= _MOST_GROWTH * (1 + np.abs(now.objective))
        return accepted & affordable & (trial.violation <= self._largest)

    def remember(self, now: Merit, slope: Floats, length: Floats | float) -> None:
        """After a step from `now`: bars the way back, unless the step was one of descent."""
        descent = self._wants_descent(now, slope, length)
        if not descent.all():
            entry = _with_margin(now)
            self._entries.append(Merit(np.where(descent, np.inf, entry.violation), entry.objective))

    def _wants_descent(self, now: Merit, slope: Floats, length: Floats | float) -> Mask:
        promised = length * np.maximum(-slope, 0.0) ** _SLOPE_POWER
        return (now.violation <= self._small) & (promised > now.violation**_VIOLATION_POWER)

    def _improves(self, entry: Merit, violation: Floats, objective: Floats) -> Mask:
        return (violation < np.maximum(entry.violation, self._negligible)) | (
            objective <= entry.objective
        )


def _with_margin(merit: Merit) -> Merit:
    return Merit(
        (1 - _VIOLATION_MARGIN) * merit.violation,
        merit.objective - _OBJECTIVE_MARGIN * merit.violation,
    )
