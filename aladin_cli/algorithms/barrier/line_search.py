"""How good an iterate of the barrier problem is, and whether a trial point is better.

The measures hold for any τ, so that changing it costs no communication.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.numerics.filter import Filter, Merit
from aladin_cli.numerics.linear.factor import norm

_NEAR_SOLUTION = 1e-2


@dataclass(frozen=True)
class Errors:
    """The optimality errors; as in IPOPT, the dual ones are relative to large multipliers."""

    primal: float
    dual: float
    products: tuple[float, float]
    """The least and the largest s·z."""
    multiplier_size: float

    @staticmethod
    def of(share: Share, iterate: Iterate) -> Errors:
        point, network = iterate.point, share.network
        (total,) = network.sum(sum(np.abs(part).sum() for part in (point.y, point.z, iterate.lam)))
        products = point.s * point.z
        primal, dual, least, largest = network.max(
            max(norm(point.residual), norm(iterate.row_residual)),
            norm(iterate.lagrangian_gradient) + 0 * point.hessian.sum(),  # NaN in either shows
            -products.min(initial=np.inf),
            products.max(initial=-np.inf),
        )
        size = max(1.0, total / max(share.multiplier_count, 1) / 100)
        return Errors(primal, dual, (-least, largest), size)

    def at(self, barrier: float) -> float:
        off_center = max(barrier - self.products[0], self.products[1] - barrier)
        return max(self.primal, max(self.dual, off_center) / self.multiplier_size)


@dataclass(frozen=True)
class Totals:
    """Sums over all subproblems: the violation θ in the 1-norm, Σ f and Σ log s."""

    violation: float
    objective: float
    log_slacks: float

    @staticmethod
    def of(share: Share, iterate: Iterate) -> Totals:
        point, network = iterate.point, share.network
        violation = np.abs(point.residual).sum() + network.own_part(np.abs(iterate.row_residual))
        return Totals(*network.sum(violation, point.at.objectives.sum(), np.log(point.s).sum()))

    def merit(self, barrier: float) -> Merit:
        return Merit(
            np.array([self.violation]), np.array([self.objective - barrier * self.log_slacks])
        )


@dataclass
class Search:
    """Judges the trial points of one line search."""

    share: Share
    filter: Filter
    barrier: float
    barrier_changed: bool
    errors: Errors
    now: Totals
    slope: float
    """Of the barrier objective along the step."""

    def __post_init__(self) -> None:
        self.last = self.now

    def accepts(self, trial: Iterate, length: float, lenient: bool = False) -> bool:
        """Also leaves the trial's totals in `last`. `lenient` accepts any defined point."""
        self.last = Totals.of(self.share, trial)
        now, merit, slope = (
            self.now.merit(self.barrier),
            self.last.merit(self.barrier),
            np.array([self.slope]),
        )
        if self.filter.accepts(now, merit, slope, length)[0]:
            self.filter.remember(now, slope, length)
            return True
        if not np.isfinite(merit.violation + merit.objective)[0]:
            return False
        if lenient:
            return True
        # Near a solution rounding decides the filter, while the optimality error still tells.
        error = self.errors.at(self.barrier)
        return error < _NEAR_SOLUTION and Errors.of(self.share, trial).at(self.barrier) < error / 2
