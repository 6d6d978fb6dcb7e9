"""Tells when iterates have left for infinity."""

from __future__ import annotations

from aladin_cli.algorithms.optimality import Residuals
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.stopping import Stop, runaway
from aladin_cli.core.result import Status
from aladin_cli.numerics.linear.factor import norm

_FAR, _FAR_ITERATIONS, _UNSTEADY, _LOST = 1e10, 5, 1e-3, 1e20
"""In first sizes: x diverges when it stays this far out with such a gradient, or is lost."""


class RunawayWatch:
    def __init__(self, share: Share) -> None:
        self._share, self._far_iterations = share, 0

    def distance(self, iterate: Iterate) -> float:
        """This process's, from the start."""
        share = self._share
        return norm(
            (iterate.point.at.user_x - share.model.to_user(share.start)) / share.first_sizes
        )

    def check(self, iterate: Iterate, distance: float, residuals: Residuals) -> None:
        """`distance` is the largest of all processes."""
        far = distance > _FAR and residuals.stationarity > _UNSTEADY
        self._far_iterations = self._far_iterations + 1 if far else 0
        if distance > _LOST or self._far_iterations >= _FAR_ITERATIONS:
            self._far_iterations = 0
            raise Stop(
                Status.DIVERGED,
                f"The iterates diverge: {runaway(self._share, iterate.point)}. The problem "
                "may be unbounded; check the objective's sign and add bounds.",
            )
