"""The Newton step of the whole barrier problem, through any coordinator."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.algorithms.coordination import Structure, make_coordinator
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.stopping import Stop
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Floats
from aladin_cli.core.result import Status
from aladin_cli.numerics.linear.factor import norm
from aladin_cli.numerics.linear.inertia import Shifts
from aladin_cli.numerics.model import Point
from aladin_cli.numerics.newton import (
    REGULARIZATION,
    NewtonSystem,
    Step,
    dual_regularization,
    faded,
    step_limits,
)

_LONG_STEP, _FLAT = 1e4, 1e-7


@dataclass(frozen=True)
class Linearization:
    """The equations that one step is to solve."""

    point: Point
    lam: Floats
    hessian: Floats
    gradient: Floats
    residual: Floats
    row_residual: Floats
    barrier: float
    allowed_error: float
    softness: float = 0.0

    @staticmethod
    def of(iterate: Iterate, barrier: float, allowed_error: float) -> Linearization:
        point = iterate.point
        residuals = (iterate.lagrangian_gradient, point.residual, iterate.row_residual)
        return Linearization(point, iterate.lam, point.hessian, *residuals, barrier, allowed_error)


@dataclass(frozen=True)
class Direction:
    step: Step
    lam: Floats
    shift: float
    damping: Floats
    """All that was added to the Hessian, times Δx."""
    primal_limit: float
    dual_limit: float
    extent: float
    """max(1, ‖x‖)."""
    reach: float
    """‖Δx‖ relative to the extent."""


class NewtonStep:
    def __init__(self, share: Share, options: Options) -> None:
        self._share = share
        self.system = system = NewtonSystem(share.model)
        structure = Structure(
            system.rows, system.columns, system.owner, share.model.size, share.coupling
        )
        self.coordinator = make_coordinator(share.network, options)
        self.coordinator.analyze(structure)
        self._least_curvature = np.where(share.coupled, self.coordinator.least_curvature, 0.0)
        self.reset()

    def reset(self) -> None:
        self._shifts = Shifts(1)

    def compute(self, equations: Linearization) -> Direction:
        """Shifts the Hessian by δ only while the QP of the whole problem is not convex."""
        self._shifts.restart()
        phase = "qp"
        while True:
            with self._share.timers(phase):
                direction = self._attempt(equations, float(self._shifts.values[0]))
            if direction is not None:
                return direction
            phase = "regularization"
            if not self._shifts.increase(np.ones(1, bool)):
                cause = "The coordination QP cannot be solved however much it is regularised."
                raise Stop(Status.FAILED, f"{cause} 'aladin check' may show bad scaling.")

    def _attempt(self, equations: Linearization, shift: float) -> Direction | None:
        network, point = self._share.network, equations.point
        self._added = self.system.capped_shift(equations.hessian, shift) + faded(
            self._least_curvature, point
        )
        values = self.system.values(point, equations.hessian, self._added, equations.softness)
        softness = dual_regularization(equations.lam) + equations.softness
        if not self.coordinator.factor(values, softness):
            return None
        with self._share.timers("qp"):
            direction = self.solve_again(equations, shift)
        if direction is None or (self.coordinator.knows_inertia and direction.reach < _LONG_STEP):
            return direction
        step = direction.step
        curvature = self.system.curvatures(point, equations.hessian, step).sum()
        # A very long step without curvature has only the regularisation for its length.
        least = _FLAT / direction.extent**2 if direction.reach >= _LONG_STEP else -REGULARIZATION
        curvature += (direction.damping - least * step.x) @ step.x
        return direction if network.sum(curvature)[0] >= 0 else None

    def solve_again(self, equations: Linearization, shift: float) -> Direction | None:
        """With the matrix last factored. None if the step is not finite."""
        share, point, barrier = self._share, equations.point, equations.barrier
        rhs = self.system.rhs(point, equations.gradient, equations.residual, barrier)
        solution, lam = self.coordinator.solve(
            rhs, -equations.row_residual, equations.lam, equations.allowed_error
        )
        step = self.system.step(point, solution, barrier)
        primal = step_limits(share.model, point.s, step.s, barrier).min(initial=1.0)
        dual = step_limits(share.model, point.z, step.z, barrier).min(initial=1.0)
        # An undefined step makes the first figure NaN, which the maximum turns into infinity.
        primal, dual, extent, length = share.network.max(
            0 * (solution.sum() + lam.sum()) - primal, -dual, max(1.0, norm(point.x)), norm(step.x)
        )
        if not np.isfinite(primal):
            return None
        if shift:
            # A shift inflates the multipliers' step, and they in turn the negative curvature.
            dual = max(dual, primal)
        damping = (self._added + self.coordinator.added) * step.x
        return Direction(step, lam, shift, damping, -primal, -dual, extent, length / extent)
