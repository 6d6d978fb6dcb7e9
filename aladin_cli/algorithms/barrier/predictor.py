"""Mehrotra's (1992) predictor and corrector: two solves with one factorisation.

The step towards τ = 0 shows how far τ can fall. It also predicts the product Δs·Δz, which Newton's
method neglects and which would otherwise cut the step short.
"""

from __future__ import annotations

from dataclasses import replace

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.direction import Direction, KktSystem
from aladin_cli.algorithms.barrier.newton_step import NewtonStep
from aladin_cli.algorithms.share import Share


class Predictor:
    def __init__(self, share: Share, newton: NewtonStep) -> None:
        self._share, self._newton = share, newton
        self.begin(enabled=False)

    def begin(self, enabled: bool, is_hurried: bool = False) -> None:
        is_cheap = self._newton.coordinator.solves_again_cheaply
        self._enabled, self._pause = enabled and is_cheap and self._share.slack_count > 0, 0
        self._insists = c.HURRIED_ITERATIONS * is_hurried

    @property
    def is_trusted(self) -> bool:
        return self._enabled and not self._pause

    def observe(self, direction: Direction, was_taken: bool) -> None:
        """A prediction holds only where the problem is convex and its linearisation is good."""
        self._insists = max(self._insists - 1, 0)
        least = c.CONVEX_ITERATIONS if self._is_shifted(direction) else 0 if was_taken else 1
        self._pause = 0 if self._insists else max(self._pause - 1, least)

    def _is_shifted(self, direction: Direction) -> bool:
        return direction.shift > 0 and not (self._newton.has_many_subproblems or self._insists)

    def barrier(self, predicted: Direction) -> float:
        """The τ that suits the next step. The mean of s·z falls more the longer the prediction."""
        if self._is_shifted(predicted):
            return float("inf")
        before, by_dual, by_primal, by_both = (
            one / self._share.slack_count for one in predicted.products
        )
        primal, dual = predicted.max_primal_length, predicted.max_dual_length
        after = before + dual * by_dual + primal * (by_primal + dual * by_both)
        return before * min(max(after / before, 0.0), 1.0) ** c.CENTERING_POWER

    def corrected(self, predicted: Direction, barrier: float, violation: float) -> Direction | None:
        """The step for this τ, with the predicted product taken out unless that shortens it."""
        newton = self._newton
        first = predicted.equations
        plain = KktSystem.at(first.iterate, barrier, violation, first.keeps_residuals)
        if self._is_shifted(predicted):
            return newton.solve_again(plain)
        length = min(predicted.max_primal_length, predicted.max_dual_length)
        # Far beyond the boundary the product is not one that any step will meet.
        weight = 1.0 if length > c.SHORT_PREDICTION else length
        products = weight * predicted.step.s * predicted.step.z
        # τ never rises here, but a step that bounds cut short must win back some centrality.
        centering = max(self.barrier(predicted) - barrier, 0.0)
        products -= centering
        corrected = replace(
            plain,
            complementarity_rhs=plain.complementarity_rhs - products,
            plain=plain,
            weights=plain.weights and (1.0, barrier + centering, -weight),
        )
        found = newton.solve_again(corrected)
        if (
            found
            and found.max_primal_length >= c.SHORTENED * predicted.max_primal_length
            and found.max_dual_length >= c.SHORTENED * predicted.max_dual_length
        ):
            return found
        candidates = filter(None, (found, newton.solve_again(plain)))
        return max(
            candidates, key=lambda one: one.max_primal_length * one.max_dual_length, default=None
        )
