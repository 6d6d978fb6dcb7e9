"""The small terms on the Newton matrix's diagonal: ε for the rows, a least δ for the variables.

They let static pivots and dependent rows pass. Each shrinks while it, and not the problem, decides
what a step leaves of a residual, and grows back afterwards.
"""

from __future__ import annotations

from collections.abc import Callable

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.direction import Direction, KktSystem
from aladin_cli.network.network import Network
from aladin_cli.numerics.vectors import norm

Attempt = Callable[[KktSystem, float], Direction | None]
"""Factors and solves with a shift, and with the present ε."""


class Regularization:
    def __init__(self, network: Network) -> None:
        self._network, self._pause = network, 0
        self.epsilon = self.least_shift = c.REGULARIZATION

    def unbiased(self, direction: Direction, attempt: Attempt) -> Direction | None:
        """Adapts ε, as where the Jacobian of a fine grid has small singular values."""
        self._pause -= 1
        while direction.bias > c.BIAS and self._pause < 0 and self.epsilon > c.LEAST_REGULARIZATION:
            before = self.epsilon
            self.epsilon *= c.REGULARIZATION_STEP
            other = attempt(direction.equations, direction.shift)
            # Where bounds are in the way, a smaller ε only inflates the multipliers.
            if (
                other is None
                or other.max_primal_length < c.JAMMED
                or other.bias > c.STALL_RATIO * direction.bias
            ):
                self.epsilon, self._pause = before, c.BIAS_PAUSE
                return attempt(direction.equations, direction.shift)
            direction = other
        if direction.bias < c.REGULARIZATION_STEP * c.BIAS:
            self.epsilon = _recovered(self.epsilon)
        return direction

    def observe(self, last: Direction | None, dual_error: float, is_stationary: bool) -> None:
        """Adapts the least δ, as for a variable whose size is far too small, or a flat valley."""
        most = last.length * self.least_shift if last and not last.shift else 0.0
        if last and not is_stationary and most > c.BIAS * dual_error:
            left, before = self._network.max(
                self.least_shift * norm(last.metric * last.step.x), norm(last.equations.gradient)
            )
            if left > c.BIAS * max(before, dual_error):
                self.least_shift = max(self.least_shift * c.REGULARIZATION_STEP, c.LEAST_SHIFT)
        elif most <= c.REGULARIZATION_STEP * dual_error:
            self.least_shift = _recovered(self.least_shift)


def _recovered(value: float) -> float:
    return min(c.REGULARIZATION_RECOVERY * value, c.REGULARIZATION)
