"""The Newton step of the whole barrier problem, through any coordinator."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import product

import numpy as np

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.direction import Direction, KktSystem
from aladin_cli.algorithms.barrier.regularization import Regularization
from aladin_cli.algorithms.coordination import Structure, make_coordinator
from aladin_cli.algorithms.optimality import Residuals
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Floats
from aladin_cli.network.network import Scalars
from aladin_cli.numerics.linear.inertia import Shifts
from aladin_cli.numerics.newton import NewtonSystem, step_limit
from aladin_cli.numerics.probes import jitter
from aladin_cli.numerics.vectors import norm, total


class NewtonStep:
    def __init__(self, share: Share, options: Options) -> None:
        self._share = share
        self.system = system = NewtonSystem(share.model)
        structure = Structure(*system.pattern(), system.owner(), share.model.size, share.coupling)
        self.coordinator = make_coordinator(share.network, options)
        self.coordinator.analyze(structure)
        self.has_many_subproblems = share.network.sum(share.model.count)[0] >= c.MANY_SUBPROBLEMS

    def begin(self, longest_step: float, residuals: Residuals) -> None:
        """A run, whose start has these residuals."""
        self._longest_step, self._residuals, self._is_far = longest_step, residuals, True
        self.reset()

    def reset(self) -> None:
        self._shifts, self._last_length = Shifts(1), np.inf
        self.regularization = Regularization(self._share.network)
        self._factored: tuple[Iterate, float] | None = None
        """The iterate whose Newton matrix is factored, and its shift."""

    def at(
        self,
        iterate: Iterate,
        residuals: Residuals,
        barrier: float,
        violation: float,
        is_far: bool = False,
        predicting: bool = False,
        keeps_residuals: bool = False,
    ) -> Direction | None:
        """With `predicting`, the step aims at s·z = 0."""
        self._residuals = residuals
        self._is_far = is_far or max(barrier, self._last_length) > c.WARY_ABOVE
        equations = KktSystem.at(iterate, barrier, violation, keeps_residuals)
        if predicting:
            equations.complementarity_rhs, equations.predicts = -iterate.point.products, True
        if self._factored and self._factored[0] is iterate and not is_far:
            return self.solve_again(equations, self._factored[1])
        direction = self.compute(equations)
        with self._share.timers("regularization"):
            direction = direction and self.regularization.unbiased(direction, self._attempt)
        self._last_length = direction.relative_length if direction else np.inf
        self._factored = (iterate, direction.shift) if direction else None
        return direction

    def compute(self, equations: KktSystem) -> Direction | None:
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

    def _survey(self, equations: KktSystem) -> None:
        """What all steps from one point have in common."""
        iterate, diagonal = equations.iterate, self._share.model.functions.hessian_diagonal
        moved = iterate.point.x - self._share.start
        self._travelled = max(1.0, norm(moved))
        self._multiplier = max(1.0, norm(iterate.point.y), norm(iterate.lam))
        # A variable that has come far may go on in proportion, so an unbounded one runs away.
        self._metric = 1 / np.maximum(np.ones(moved.size), moved * moved)
        least: Floats | float = self.regularization.least_shift
        if curvature := self.coordinator.least_curvature:
            least += (
                curvature * min(1.0, self._residuals.objective_unit / c.FAINT) * self._share.coupled
            )
        visible = c.VISIBLE * np.abs(equations.hessian.take(diagonal))
        self._least_added = least * self._metric + visible

    def _attempt(self, equations: KktSystem, shift: float) -> Direction | None:
        share, system, point = self._share, self.system, equations.iterate.point
        self._added = self._least_added
        if shift:
            self._added = self._added + system.capped_shift(equations.hessian, shift, self._metric)
        # Beside a large δ the same ε would let the step ignore the constraints.
        self._epsilon = self.regularization.epsilon / max(1.0, shift)
        values = system.values(
            point, equations.hessian, self._added, self._epsilon, equations.dual_regularization
        )
        may_boost = self.regularization.epsilon == c.REGULARIZATION
        dual_regularization = np.full(
            share.network.slots, self._epsilon + equations.dual_regularization
        )
        if not self.coordinator.factor(values, dual_regularization, self._is_far, may_boost):
            return None
        direction = self.solve_again(equations, shift)
        if direction is None or self.coordinator.knows_inertia:
            return direction
        curvature = system.curvature(point, equations.hessian, direction.step)
        (curvature,) = share.network.sum(curvature + direction.damping @ direction.step.x)
        return direction if curvature >= 0 else None

    def solve_again(self, equations: KktSystem, shift: float) -> Direction | None:
        """Another step from the matrix last factored; None if it is not finite."""
        with self._share.timers("qp"):
            return self._solve(equations, shift)

    def _solve(self, equations: KktSystem, shift: float) -> Direction | None:
        share, iterate, barrier = self._share, equations.iterate, equations.barrier
        model, point = share.model, iterate.point
        rhs = self.system.rhs(
            point, equations.gradient, equations.residual, equations.complementarity_rhs
        )
        solution, lam = self.coordinator.solve(
            rhs,
            -equations.row_residual,
            iterate.lam,
            equations.allowed_error,
            not equations.predicts,
        )
        step = self.system.step(point, solution, equations.complementarity_rhs)
        on_slacks = step.s / point.s
        on_logarithms = total(on_slacks) - model.damping.dot(step.s)
        slope = point.at.gradient.dot(step.x) - barrier * on_logarithms
        epsilon = self._epsilon + self.coordinator.boost
        maxima = (
            # An undefined step makes this NaN, which the maximum turns into infinity.
            0 * (total(solution) + total(lam)) - step_limit(on_slacks, barrier),
            -step_limit(step.z / point.z, barrier),
            self._travelled,
            norm(step.x),
            epsilon * max(norm(step.y), norm(lam)),
            max(norm(equations.residual), norm(equations.row_residual)),
            self._multiplier,
        )
        pairs = product((point.s, step.s), (point.z, step.z)) if equations.predicts else ()
        sums = (
            slope,
            epsilon * share.priced(iterate, step.y, lam),
            share.priced(iterate, equations.residual[: step.y.size], equations.row_residual),
            *(s.dot(z) for s, z in pairs),
        )
        (reduced,) = share.network.allreduce(Scalars(sums, maxima))
        slope, price_left, price, *products = reduced.sums
        primal, dual, travelled, length, left, violation, multiplier = reduced.maxima
        if not math.isfinite(primal):
            return None
        relative_length = length / travelled
        primal = min(-primal, self._longest_step / max(relative_length, self._longest_step))
        dual = -dual
        negligible = c.NEGLIGIBLE_PRICE * barrier
        bias = left / max(violation, negligible / multiplier)
        # A small residual with a large multiplier hides behind the largest one, but not its price.
        allowed_price = share.options.tolerance * self._residuals.objective_magnitude
        price = max(price, negligible * share.slack_count, allowed_price)
        bias = max(bias, price_left / price)
        added = self._added + self.coordinator.added
        return Direction(
            equations,
            step,
            lam,
            shift,
            added,
            self._metric,
            max_primal_length=primal,
            max_dual_length=dual,
            length=length,
            relative_length=relative_length,
            bias=bias,
            slope=slope,
            products=products,
        )

    def response(self, force: Floats) -> Floats:
        """The Δx along the constraints that this force causes, with the matrix last factored."""
        no_rows = np.zeros(self._share.network.slots)
        rhs = np.concatenate([force, np.zeros(self._share.model.rows)])
        return self.coordinator.solve(rhs, no_rows, no_rows, 0.0, refined=False)[0][: force.size]

    def with_first_multipliers(self, iterate: Iterate) -> Iterate:
        """The iterate with least-squares multipliers of equalities and coupling (WB, 3.6)."""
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
