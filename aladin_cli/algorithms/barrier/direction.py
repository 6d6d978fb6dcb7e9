"""The equations of one Newton step, and their solution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.core.problem import Floats
from aladin_cli.numerics.newton import Step, advance


@dataclass
class KktSystem:
    """The equations that one step is to solve."""

    iterate: Iterate
    hessian: Floats
    gradient: Floats
    """The gradient of the Lagrangian, with the barrier's damping."""
    residual: Floats
    row_residual: Floats
    complementarity_rhs: Floats
    """What the step is to add to s·z."""
    barrier: float
    allowed_error: float
    dual_regularization: float = 0.0
    """Lets every row miss its linearisation by this times the step of its multiplier."""
    plain: KktSystem | None = None
    """The equations without the corrector, if these have one."""
    predicts: bool = False
    """Whether the step is only looked at, and so need not be exact."""
    keeps_residuals: bool = False
    """Whether the step is to leave the rows' residuals as they are."""
    weights: tuple[float, ...] = ()
    """If they are a sum of the standard right-hand sides of `KktMatrix`, the weight of each."""

    @staticmethod
    def at(
        iterate: Iterate, barrier: float, violation: float, keeps_residuals: bool = False
    ) -> KktSystem:
        """Newton's, for the barrier problem."""
        point = iterate.point
        gradient = iterate.lagrangian_gradient + barrier * point.damping_force
        rows = point.residual, iterate.row_residual
        if keeps_residuals:
            rows = 0 * point.residual, 0 * iterate.row_residual
        allowed = c.INNER_ACCURACY * min(max(violation, c.NEGLIGIBLE_PRICE * barrier), 1.0)
        residuals = gradient, *rows, barrier - point.products
        equations = KktSystem(iterate, point.newton_hessian, *residuals, barrier, allowed)
        equations.keeps_residuals = keeps_residuals
        equations.weights = () if keeps_residuals else (1.0, barrier)
        return equations


@dataclass
class Direction:
    equations: KktSystem
    step: Step
    lam: Floats
    shift: float
    added: Floats
    """All that was added to the Hessian's diagonal."""
    metric: Floats
    """Each variable's share of a shift."""
    max_primal_length: float
    max_dual_length: float
    length: float
    """‖Δx‖."""
    relative_length: float
    """‖Δx‖ relative to the distance travelled, if that is more than a size."""
    bias: float
    """The share of the violation that ε leaves."""
    slope: float
    """The directional derivative of the barrier objective along the step."""
    products: Sequence[float]
    """The sums of s·z, s·Δz, Δs·z and Δs·Δz, for a predictor step."""
    row_line: tuple[Floats, Floats] | None = None
    """Σ A_i x_i − b and Σ A_i Δx_i, where having them spares each trial point a round trip."""

    def trial(self, share: Share, start: Iterate, length: float, lam: Floats) -> Iterate:
        barrier = self.equations.barrier
        with share.timers("sensitivities"):
            point = advance(start.point, self.step, length, self.max_dual_length, barrier)
        if self.row_line is None:
            return share.iterate(point, lam)
        return Iterate(point, lam, self.row_line[0] + length * self.row_line[1], share.coupling)

    @property
    def damping(self) -> Floats:
        return self.added * self.step.x
