"""The Newton step of the whole barrier problem, through any coordinator."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.coordination import Structure, make_coordinator
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Floats
from aladin_cli.network.network import Figures
from aladin_cli.numerics.linear.inertia import Shifts
from aladin_cli.numerics.newton import NewtonSystem, Step, step_limit
from aladin_cli.numerics.probes import jitter
from aladin_cli.numerics.vectors import norm, total


@dataclass
class Linearization:
    """The equations that one step is to solve."""

    iterate: Iterate
    hessian: Floats
    gradient: Floats
    """Of the Lagrangian, with the barrier's damping."""
    residual: Floats
    row_residual: Floats
    off_center: Floats
    """What the step is to add to s·z."""
    barrier: float
    allowed_error: float
    softness: float = 0.0
    """Lets every row miss its linearisation by this times the step of its multiplier."""
    plain: Linearization | None = None
    """The equations without the corrector, if these have one."""
    predicts: bool = False
    """Whether the step is only looked at, and so need not be exact."""

    @staticmethod
    def at(iterate: Iterate, barrier: float, violation: float) -> Linearization:
        """Newton's, for the barrier problem."""
        point = iterate.point
        gradient = iterate.lagrangian_gradient + barrier * point.damping_force
        residuals = gradient, point.residual, iterate.row_residual, barrier - point.products
        allowed = c.INNER_ACCURACY * min(max(violation, c.NEGLIGIBLE_PRICE * barrier), 1.0)
        return Linearization(iterate, point.hessian, *residuals, barrier, allowed)


@dataclass
class Direction:
    equations: Linearization
    step: Step
    lam: Floats
    shift: float
    added: Floats
    """All that was added to the Hessian's diagonal."""
    primal_limit: float
    dual_limit: float
    length: float
    """‖Δx‖."""
    reach: float
    """The same, relative to the distance travelled if that is more than a size."""
    bias: float
    """The share of the violation that ε leaves."""
    slope: float
    """Of the barrier objective along the step."""
    products: Sequence[float]
    """Of a prediction, the sums of s·z, s·Δz, Δs·z and Δs·Δz."""

    @property
    def damping(self) -> Floats:
        return self.added * self.step.x


class NewtonStep:
    def __init__(self, share: Share, options: Options) -> None:
        self._share = share
        self.system = system = NewtonSystem(share.model)
        structure = Structure(*system.pattern(), system.owner(), share.model.size, share.coupling)
        self.coordinator = make_coordinator(share.network, options)
        self.coordinator.analyze(structure)
        self.longest_step, self.objective_unit = np.inf, 1.0
        self.has_many_subproblems = share.network.rank_of.size >= c.MANY_SUBPROBLEMS
        self.reset()

    def reset(self) -> None:
        self._shifts, self._regularization, self._pause = Shifts(1), c.REGULARIZATION, 0
        self._last_reach, self._damping = np.inf, c.REGULARIZATION
        self._factored: tuple[Iterate, float] | None = None
        """The iterate whose Newton matrix is factored, and its shift."""

    def at(
        self,
        iterate: Iterate,
        barrier: float,
        violation: float,
        wary: bool = False,
        predicting: bool = False,
    ) -> Direction | None:
        """With `predicting`, the step aims at s·z = 0."""
        self.coordinator.wary = wary or max(barrier, self._last_reach) > c.WARY_ABOVE
        equations = Linearization.at(iterate, barrier, violation)
        if predicting:
            equations.off_center, equations.predicts = -iterate.point.products, True
        if self._factored and self._factored[0] is iterate and not wary:
            return self.solve_again(equations, self._factored[1])
        direction = self.compute(equations)
        with self._share.timers("regularization"):
            direction = direction and self._unbiased(direction)
        self._last_reach = direction.reach if direction else np.inf
        self._factored = (iterate, direction.shift) if direction else None
        return direction

    def compute(self, equations: Linearization) -> Direction | None:
        """Shifts the Hessian by δ only while the QP of the whole problem is not convex."""
        self._shifts.restart(c.LASTING_SHIFT if self.has_many_subproblems else np.inf)
        self._survey(equations)
        self._factored = None
        phase = "qp"
        while True:
            with self._share.timers(phase):
                direction = self._attempt(equations, float(self._shifts.values[0]))
            if direction or not self._shifts.increase(np.ones(1, bool)):
                return direction
            phase = "regularization"

    def _survey(self, equations: Linearization) -> None:
        """What all steps from one point have in common."""
        iterate, diagonal = equations.iterate, self._share.model.functions.hessian_diagonal
        moved = iterate.point.x - self._share.start
        self._travelled = max(1.0, norm(moved))
        self._multiplier = max(1.0, norm(iterate.point.y), norm(iterate.lam))
        # A variable that has come far may go on in proportion, so an unbounded one runs away.
        self._metric = 1 / np.maximum(np.ones(moved.size), moved * moved)
        least: Floats | float = self._damping
        if curvature := self.coordinator.least_curvature:
            least += curvature * min(1.0, self.objective_unit / c.FAINT) * self._share.coupled
        self._least_added = least * self._metric + c.VISIBLE * np.abs(
            equations.hessian.take(diagonal)
        )

    def adapt_damping(self, last: Direction | None, dual_error: float, stationary: bool) -> None:
        """Shrinks the least shift while it, and not the problem, keeps the gradient from vanishing.

        That happens to a variable whose size is far too small, and along a nearly flat valley.
        """
        most = last.length * self._damping if last and not last.shift else 0.0
        if last and not stationary and most > c.BIAS * dual_error:
            left, before = self._share.network.max(
                self._damping * norm(self._metric * last.step.x), norm(last.equations.gradient)
            )
            if left > c.BIAS * max(before, dual_error):
                self._damping = max(self._damping * c.REGULARIZATION_STEP, c.LEAST_SHIFT)
        elif most <= c.REGULARIZATION_STEP * dual_error:
            self._damping = min(self._damping * c.REGULARIZATION_RECOVERY, c.REGULARIZATION)

    def _unbiased(self, direction: Direction) -> Direction | None:
        """Shrinks ε while it, and not the linearisation, decides what is left of the violation.

        That happens where the Jacobian has small singular values, as on a fine grid.
        """
        self._pause -= 1
        while (
            direction.bias > c.BIAS
            and self._pause < 0
            and self._regularization > c.LEAST_REGULARIZATION
        ):
            before = self._regularization
            self._regularization *= c.REGULARIZATION_STEP
            other = self._attempt(direction.equations, direction.shift)
            # Where bounds are in the way, a smaller ε only inflates the multipliers.
            if (
                other is None
                or other.primal_limit < c.JAMMED
                or other.bias > c.STALL_RATIO * direction.bias
            ):
                self._regularization, self._pause = before, c.BIAS_PAUSE
                return self._attempt(direction.equations, direction.shift)
            direction = other
        if direction.bias < c.REGULARIZATION_STEP * c.BIAS:
            self._regularization = min(
                c.REGULARIZATION_RECOVERY * self._regularization, c.REGULARIZATION
            )
        return direction

    def _attempt(self, equations: Linearization, shift: float) -> Direction | None:
        share, system, point = self._share, self.system, equations.iterate.point
        self._added = self._least_added
        if shift:
            self._added = self._added + system.capped_shift(equations.hessian, shift, self._metric)
        # Beside a large δ the same ε would let the step ignore the constraints.
        self._epsilon = self._regularization / max(1.0, shift)
        values = system.values(
            point, equations.hessian, self._added, self._epsilon, equations.softness
        )
        self.coordinator.allow_boost(self._regularization == c.REGULARIZATION)
        softness = np.full(share.network.slots, self._epsilon + equations.softness)
        if not self.coordinator.factor(values, softness):
            return None
        direction = self.solve_again(equations, shift)
        if direction is None or self.coordinator.knows_inertia:
            return direction
        curvature = system.curvature(point, equations.hessian, direction.step)
        return (
            direction
            if share.network.sum(curvature + direction.damping @ direction.step.x)[0] >= 0
            else None
        )

    def solve_again(self, equations: Linearization, shift: float) -> Direction | None:
        """With the matrix last factored. None if the step is not finite."""
        with self._share.timers("qp"):
            return self._solve(equations, shift)

    def _solve(self, equations: Linearization, shift: float) -> Direction | None:
        share, iterate, barrier = self._share, equations.iterate, equations.barrier
        model, point = share.model, iterate.point
        rhs = self.system.rhs(point, equations.gradient, equations.residual, equations.off_center)
        solution, lam = self.coordinator.solve(
            rhs,
            -equations.row_residual,
            iterate.lam,
            equations.allowed_error,
            not equations.predicts,
        )
        step = self.system.step(point, solution, equations.off_center)
        on_slacks = step.s / point.s
        slope = point.at.gradient.dot(step.x) - barrier * (
            total(on_slacks) - model.damping.dot(step.s)
        )
        maxima = (
            # An undefined step makes this NaN, which the maximum turns into infinity.
            0 * (total(solution) + total(lam)) - step_limit(on_slacks, barrier),
            -step_limit(step.z / point.z, barrier),
            self._travelled,
            norm(step.x),
            (self._epsilon + self.coordinator.boost) * max(norm(step.y), norm(lam)),
            max(norm(equations.residual), norm(equations.row_residual)),
            self._multiplier,
        )
        pairs = product((point.s, step.s), (point.z, step.z)) if equations.predicts else ()
        figures = share.network.combined(Figures([slope, *(s.dot(z) for s, z in pairs)], maxima))
        slope, *products = figures.sums
        primal, dual, travelled, length, left, violation, multiplier = figures.maxima
        if not math.isfinite(primal):
            return None
        reach = length / travelled
        primal, dual = min(-primal, self.longest_step / max(reach, self.longest_step)), -dual
        bias = left / max(violation, c.NEGLIGIBLE_PRICE * barrier / multiplier)
        added = self._added + self.coordinator.added
        return Direction(
            equations, step, lam, shift, added, primal, dual, length, reach, bias, slope, products
        )

    def response(self, force: Floats) -> Floats:
        """The Δx along the constraints that this force causes, with the matrix last factored."""
        no_rows = np.zeros(self._share.network.slots)
        rhs = np.concatenate([force, np.zeros(self._share.model.rows)])
        return self.coordinator.solve(rhs, no_rows, no_rows, 0.0, refined=False)[0][: force.size]

    def with_first_multipliers(self, iterate: Iterate) -> Iterate:
        """Those of the equalities and the coupling that leave the least gradient (WB, 3.6)."""
        share, point, no_rows = self._share, iterate.point, np.zeros(iterate.lam.size)
        # Without curvature in the equalities, the Newton step does not depend on them.
        weights = jitter(np.arange(share.model.rows), 0)
        weights[point.y.size :] = 0.0
        curvature = norm(point.at.hessian(0.0, weights)) if point.y.size else 0.0
        if not all(share.network.max(curvature, norm(iterate.lagrangian_gradient))):
            return iterate
        unit = replace(point, s=np.ones(point.s.size), z=np.ones(point.z.size))
        values = self.system.values(
            unit, np.zeros(share.model.functions.hessian.size), 1.0, c.REGULARIZATION
        )
        rhs = np.concatenate([-iterate.lagrangian_gradient, np.zeros(share.model.rows)])
        self._factored = None
        with share.timers("qp"):
            if not self.coordinator.factor(values, no_rows + c.REGULARIZATION):
                return iterate
            solution, lam = self.coordinator.solve(rhs, no_rows, no_rows, c.INNER_ACCURACY)
        y = solution[share.model.size :][: point.y.size]
        if share.network.max(norm(np.concatenate([y, lam])))[0] > c.LARGEST_FIRST_MULTIPLIER:
            return iterate
        return replace(iterate, point=replace(point, y=y), lam=lam)
