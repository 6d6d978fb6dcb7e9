"""Tells when Newton's method has come to rest at a feasible point.

That happens short of the stop test where no multipliers exist, and where the rows contradict each
other by less than the tolerance, as when a measured state leaves just no room to brake.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.direction import Direction
from aladin_cli.algorithms.optimality import Residuals, relative_violation
from aladin_cli.algorithms.share import Iterate, Share


@dataclass(frozen=True)
class _Sample:
    residuals: Residuals
    step: float
    """Relative, as `Direction.relative_length`."""


class StandstillWatch:
    def __init__(self, share: Share) -> None:
        self._share = share
        self._recent: deque[_Sample] = deque(maxlen=c.STANDSTILL_ITERATIONS)

    def observe(self, iterate: Iterate, residuals: Residuals, direction: Direction | None) -> None:
        """`direction` has led to the iterate at the last τ; None for any other way."""
        share, tolerance = self._share, self._share.options.tolerance
        step = self._step(direction)
        if step < c.SMALL_STEP and (
            residuals.feasibility <= tolerance
            or (
                residuals.violation <= tolerance
                and relative_violation(share, iterate, at_rest=True) <= tolerance
            )
        ):
            self._recent.append(_Sample(residuals, step))
        else:
            self._recent.clear()

    def is_at_rest(self, direction: Direction | None) -> bool:
        """Whether neither this step nor the last few change the point, objective or violation."""
        last = list(self._recent)[-c.RESTING_ITERATIONS :]
        if len(last) < c.RESTING_ITERATIONS:
            return False
        share, latest = self._share, last[-1].residuals
        objectives = [share.model.scaling.objective * one.residuals.objective for one in last]
        tolerance = share.options.tolerance
        return (
            max(self._step(direction), *(one.step for one in last)) < c.RESTING_STEP
            and max(objectives) - min(objectives)
            <= c.RESTING_CHANGE * tolerance * latest.objective_magnitude
            and latest.feasibility >= max(one.residuals.feasibility for one in last) / 2
        )

    def is_stuck(self) -> bool:
        """Whether the KKT residual has been level for long."""
        residuals = [one.residuals.largest for one in self._recent]
        return len(residuals) == c.STANDSTILL_ITERATIONS and min(residuals) >= max(residuals) / 2

    def _step(self, direction: Direction | None) -> float:
        """A shifted step is short for another reason. Without an objective, none can gain."""
        if direction is None:
            return float("inf")
        if not self._share.has_objective:
            return 0.0
        return float("inf") if direction.shift else direction.relative_length
