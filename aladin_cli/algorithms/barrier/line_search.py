"""How good an iterate of the barrier problem is, and whether a trial point is better."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.newton_step import Direction
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.numerics.filter import Filter, Merit
from aladin_cli.numerics.linear.factor import norm
from aladin_cli.numerics.newton import NewtonSystem, advance


@dataclass(frozen=True)
class Errors:
    """The optimality errors. They hold for any τ nearby, so changing it needs no communication."""

    primal: float
    dual: float
    products: tuple[float, float]
    """The least and the largest s·z."""
    multiplier_size: float

    @staticmethod
    def of(share: Share, iterate: Iterate, barrier: float) -> Errors:
        point, network = iterate.point, share.network
        (total,) = network.sum(sum(np.abs(part).sum() for part in (point.y, point.z, iterate.lam)))
        products, gradient = point.s * point.z, iterate.lagrangian_gradient
        primal, dual, least, largest = network.max(
            max(norm(point.residual), norm(iterate.row_residual)),
            norm(gradient + barrier * point.damping_force) + 0 * point.hessian.sum(),  # NaN shows
            -products.min(initial=np.inf),
            products.max(initial=-np.inf),
        )
        size = max(1.0, total / max(share.multiplier_count, 1) / c.LARGE_MULTIPLIER)
        return Errors(primal, dual, (-least, largest), size)

    @property
    def are_finite(self) -> bool:
        return bool(np.isfinite(self.primal + self.dual))

    def at(self, barrier: float) -> float:
        off_center = max(barrier - self.products[0], self.products[1] - barrier)
        return max(self.primal, max(self.dual, off_center) / self.multiplier_size)


@dataclass(frozen=True)
class Totals:
    """Sums over all subproblems: the violation θ in the 1-norm, Σ f and Σ (log s − κs)."""

    violation: float
    objective: float
    log_slacks: float

    @staticmethod
    def of(share: Share, iterate: Iterate) -> Totals:
        point, network = iterate.point, share.network
        violation = np.abs(point.residual).sum() + network.own_part(np.abs(iterate.row_residual))
        return Totals(*network.sum(violation, point.at.objectives.sum(), point.log_slacks.sum()))

    def merit(self, barrier: float) -> Merit:
        return Merit(
            np.array([self.violation]), np.array([self.objective - barrier * self.log_slacks])
        )


class LineSearch:
    """Judges trial points. `now` holds the totals of the last that it accepted."""

    def __init__(self, share: Share, system: NewtonSystem, iterate: Iterate) -> None:
        self._share, self._system = share, system
        self.now = Totals.of(share, iterate)
        negligible = c.NEGLIGIBLE_VIOLATION * share.options.tolerance
        self._filter = Filter(np.array([self.now.violation]), negligible)

    def forget(self) -> None:
        self._filter.clear()

    def begin(self, iterate: Iterate, direction: Direction, errors: Errors) -> None:
        self.iterate, self.direction, self.barrier = iterate, direction, direction.equations.barrier
        self.error, point = errors.at(self.barrier), iterate.point
        own = self._system.slopes(point, point.at.gradient, direction.step, self.barrier)
        self._slope = np.array(self._share.network.sum(own.sum()))
        self._totals: dict[Iterate, Totals] = {}
        self.longest = self.along(direction, direction.primal_limit)

    def along(self, way: Direction, length: float) -> Iterate:
        with self._share.timers("sensitivities"):
            point = advance(self.iterate.point, way.step, length, way.dual_limit, self.barrier)
        return self._share.iterate(point, self.iterate.lam + length * way.lam)

    def totals(self, trial: Iterate) -> Totals:
        if trial not in self._totals:
            self._totals[trial] = Totals.of(self._share, trial)
        return self._totals[trial]

    def accepts(self, trial: Iterate, length: float) -> bool:
        now, merit = self.now.merit(self.barrier), self.totals(trial).merit(self.barrier)
        if self._filter.accepts(now, merit, self._slope, length)[0]:
            self._filter.remember(now, self._slope, length)
        elif not self._halves_small_error(trial, merit):
            return False
        self.now = self.totals(trial)
        return True

    def _halves_small_error(self, trial: Iterate, merit: Merit) -> bool:
        """Near a solution rounding decides the filter, while the optimality error still tells."""
        if self.error >= c.NEAR_SOLUTION or not np.isfinite(merit.violation + merit.objective)[0]:
            return False
        return Errors.of(self._share, trial, self.barrier).at(self.barrier) < self.error / 2
