"""The barrier parameter τ."""

from __future__ import annotations

import numpy as np

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.direction import Direction
from aladin_cli.algorithms.barrier.line_search import BarrierErrors


class BarrierParameter:
    def __init__(self, first: float, largest: float) -> None:
        self.value, self._largest, self._unblocked = first, largest, True

    def is_at(self, floor: float) -> bool:
        """The floor moves a little with the iterate."""
        return self.value * c.DECREASE**0.5 <= floor

    def observe(self, last: Direction | None) -> None:
        self._unblocked = (
            not last or min(last.max_primal_length, last.max_dual_length) >= c.UNBLOCKED
        )

    def lower(self, errors: BarrierErrors, floor: float) -> bool:
        """As far as the errors and the last step allow. Says whether τ has changed."""
        before, unblocked = self.value, self._unblocked
        while errors.at(self.value) <= c.SOLVED_AT * self.value and not self.is_at(floor):
            leap = self.value**c.LEAP_POWER if unblocked else np.inf
            self.value = max(floor, min(c.DECREASE * self.value, leap))
            if not unblocked or errors.at(self.value) > self.value:
                break
        return self.value < before

    def leap(self, predicted: float, floor: float) -> bool:
        """To the value that a predictor allows. Says whether τ has changed."""
        worthwhile = max(predicted, floor) < c.WORTHWHILE_FALL * self.value
        if worthwhile:
            self.value = max(predicted, floor)
        return worthwhile

    @property
    def can_widen(self) -> bool:
        return self.value * c.WIDENING <= self._largest

    def widen(self) -> None:
        self.value = min(self.value * c.WIDENING, self._largest)

    def make_room(self, gain: float, slacks: float) -> None:
        """Raises τ for the new active set beyond a saddle, where the objective is `gain` lower."""
        self.value = max(self.value, c.ESCAPE_BARRIER * min(gain / max(slacks, 1.0), 1.0))
