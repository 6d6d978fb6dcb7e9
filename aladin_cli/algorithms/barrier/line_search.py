"""How good an iterate of the barrier problem is, and whether a trial point is better."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.direction import Direction
from aladin_cli.algorithms.method import Iteration
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.network.rounds import Later, Scalars
from aladin_cli.numerics.filter import Filter, Merit
from aladin_cli.numerics.vectors import largest, norm, smallest, total


@dataclass
class BarrierErrors:
    """The optimality errors. They hold for any τ nearby, so changing it needs no communication."""

    primal: float
    dual: float
    products: tuple[float, float]
    """The least and the largest s·z."""
    multiplier_size: float

    @staticmethod
    def post(share: Share, iterate: Iterate, barrier: float) -> Later[BarrierErrors]:
        point = iterate.point
        multipliers = total(np.abs(point.y)) + total(point.z) + total(np.abs(iterate.lam))
        maxima = (
            max(norm(point.residual), norm(iterate.row_residual)),
            # The second term lets an undefined Hessian show.
            norm(iterate.lagrangian_gradient + barrier * point.damping_force)
            + 0 * total(point.hessian),
            -smallest(point.products, np.inf),
            largest(point.products, -np.inf),
        )
        reduced = share.network.post(Scalars([multipliers], maxima))

        def errors() -> BarrierErrors:
            (multipliers,), (primal, dual, least, most) = reduced()
            size = max(1.0, multipliers / max(share.multiplier_count, 1) / c.LARGE_MULTIPLIER)
            return BarrierErrors(primal, dual, (-least, most), size)

        return errors

    @property
    def are_finite(self) -> bool:
        return math.isfinite(self.primal + self.dual)

    def at(self, barrier: float) -> float:
        complementarity = max(barrier - self.products[0], self.products[1] - barrier)
        return max(self.primal, max(self.dual, complementarity) / self.multiplier_size)


def own_violation(share: Share, iterate: Iterate) -> float:
    """This process's part of θ."""
    on_coupling = share.network.own_part(np.abs(iterate.row_residual))
    return total(np.abs(iterate.point.residual)) + on_coupling


@dataclass
class MeritTerms:
    """Sums over all subproblems: the violation θ in the 1-norm, Σ f and Σ (log s − κs)."""

    violation: float
    objective: float
    log_slacks: float

    @staticmethod
    def post(share: Share, iterate: Iterate) -> Later[MeritTerms]:
        point, network = iterate.point, share.network
        objective = share.model.scaling.objective * point.at.user_objective
        sums = network.post_sum(own_violation(share, iterate), objective, point.log_slacks)
        return lambda: MeritTerms(*sums())

    def merit(self, barrier: float) -> Merit:
        objective = self.objective - barrier * self.log_slacks
        return Merit(np.float64(self.violation), np.float64(objective))


class LineSearch:
    """Judges trial points. `now` holds the totals of the last that it accepted."""

    def __init__(
        self, share: Share, iterate: Iterate, look_ahead: Callable[[Iteration], None]
    ) -> None:
        """`look_ahead` posts what would be needed next if a trial point were accepted."""
        self._share, self._look_ahead = share, look_ahead
        self._judged: tuple[Iterate, Later[MeritTerms]] | None = None
        self.now = self.totals(iterate)
        negligible = c.NEGLIGIBLE_VIOLATION * share.options.tolerance
        self._filter = Filter(np.float64(self.now.violation), negligible)

    def forget(self) -> None:
        self._filter.clear()

    def begin(self, iterate: Iterate, direction: Direction, errors: BarrierErrors) -> None:
        self.iterate, self.barrier = iterate, direction.equations.barrier
        self.error = errors.at(self.barrier)
        self.length = 0.0
        """The step length that was accepted."""
        self.turn_to(direction)

    def turn_to(self, direction: Direction) -> None:
        self.direction, self._slope = direction, np.float64(direction.slope)
        self.longest = self.along(direction, direction.max_primal_length)

    def stand_in(self, trial: Iterate) -> None:
        """Replaces the longest step's point by a trial point at the same variables."""
        self.longest = trial

    def end(self) -> Direction:
        """Frees the points. Gives the direction last searched."""
        direction = self.direction
        del self.iterate, self.direction, self.longest
        self._judged = None
        return direction

    def along(self, way: Direction, length: float) -> Iterate:
        return way.trial(self._share, self.iterate, length, self.iterate.lam + length * way.lam)

    def post(self, trial: Iterate, hoped_for: Callable[[], Iteration] | None = None) -> None:
        """Posts the trial's totals, and for one that is likely to be accepted what follows it."""
        if not self._judged or self._judged[0] is not trial:
            self._judged = trial, MeritTerms.post(self._share, trial)
            if hoped_for and self._share.works_ahead:
                self._look_ahead(hoped_for())

    def totals(self, trial: Iterate) -> MeritTerms:
        self.post(trial)
        assert self._judged
        return self._judged[1]()

    def accepts(self, trial: Iterate, length: float) -> bool:
        now, merit = self.now.merit(self.barrier), self.totals(trial).merit(self.barrier)
        if not self._filter.accepts(now, merit, self._slope, length):
            return False
        self._filter.remember(now, self._slope, length)
        self.now, self.length = self.totals(trial), length
        return True
