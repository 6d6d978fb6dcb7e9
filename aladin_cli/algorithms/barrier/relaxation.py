"""Decides when a Newton step leaves the rows' residuals as they are, which relaxes the rows.

Where the rows leave no interior, removing the residuals faster than τ falls sends the slacks to 0
and the multipliers to infinity. Where they contradict each other by less than the tolerance, so
does trying to remove them at all.
"""

from __future__ import annotations

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.direction import Direction
from aladin_cli.algorithms.barrier.line_search import BarrierErrors
from aladin_cli.algorithms.optimality import Residuals
from aladin_cli.algorithms.share import Share


class Relaxation:
    def __init__(self, share: Share) -> None:
        self._share, self._kept_steps = share, 0
        self._was_blocked = self._was_futile = False

    def keeps_residuals(
        self, last: Direction | None, errors: BarrierErrors, residuals: Residuals, barrier: float
    ) -> bool:
        """Whether the step after `last` may leave small residuals in the rows."""
        if not self._kept_steps:
            self._was_blocked = last is not None and last.max_primal_length < 1
            self._was_futile = last is not None and last.bias > c.STALL_RATIO
        is_ahead_of_barrier = (
            errors.primal <= c.KEPT_SHARE * barrier
            and residuals.row_price <= c.KEPT_PRICE * barrier * self._share.slack_count
        )
        is_tolerable = max(errors.primal, residuals.violation) <= self._share.options.tolerance
        keeps = self._kept_steps < c.MOST_KEPT_STEPS and (
            (self._was_blocked and is_ahead_of_barrier) or (self._was_futile and is_tolerable)
        )
        self._kept_steps = self._kept_steps + 1 if keeps else 0
        return keeps
