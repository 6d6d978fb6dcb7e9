"""The Newton step of the whole barrier problem, through any coordinator."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import replace
from itertools import product

import numpy as np

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.direction import Direction, KktSystem
from aladin_cli.algorithms.barrier.kkt_matrix import KktMatrix, MatrixKey
from aladin_cli.algorithms.barrier.regularization import Regularization
from aladin_cli.algorithms.coordination import Structure, make_coordinator
from aladin_cli.algorithms.coordination.base import Solution
from aladin_cli.algorithms.optimality import Residuals
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Floats
from aladin_cli.network.rounds import Later, Scalars
from aladin_cli.numerics.linear.inertia import Shifts
from aladin_cli.numerics.linear.refinement import MOST_REFINEMENTS, STEP_ACCURACY, WORTHWHILE
from aladin_cli.numerics.model import Point
from aladin_cli.numerics.newton import NewtonSystem, step_limit
from aladin_cli.numerics.probes import jitter
from aladin_cli.numerics.products import times
from aladin_cli.numerics.vectors import norm, total


class NewtonStep:
    def __init__(self, share: Share, options: Options) -> None:
        self._share = share
        self.system = system = NewtonSystem(share.model)
        structure = Structure(*system.pattern(), system.owner(), share.model.size, share.coupling)
        self.coordinator = make_coordinator(share.network, options)
        self.coordinator.analyze(structure)
        self.has_many_subproblems = share.network.all_subproblems >= c.MANY_SUBPROBLEMS

    def begin(self, longest_step: float, residuals: Residuals) -> None:
        """A run, whose start has these residuals."""
        self._longest_step, self._residuals, self._is_far = longest_step, residuals, True
        self.reset()

    def reset(self) -> None:
        self._shifts, self._last_length = Shifts(1), np.inf
        self.regularization = Regularization(self._share.network)
        self._matrix: KktMatrix | None = None
        """That of the last step."""
        self._loaded: KktMatrix | None = None
        """That which the coordinator has factored, which may be a trial point's."""
        self._stepped_from: Iterate | None = None
        """The iterate of the last step, if `at` has made it."""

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
            equations.weights = equations.weights[:1]
        if self._stepped_from is iterate and not is_far:
            return self.solve_again(equations)
        direction = self.compute(equations)
        with self._share.timers("regularization"):
            direction = direction and self.regularization.unbiased(direction, self._attempt)
        self._last_length = direction.relative_length if direction else np.inf
        self._stepped_from = iterate if direction else None
        return direction

    @property
    def epsilon(self) -> float:
        """That of the last step's matrix."""
        assert self._matrix
        return self._matrix.epsilon

    def look_ahead(self, iterate: Iterate) -> None:
        """Posts the factorisation and the solves with which a step from there would begin."""
        if self.coordinator.defers and self._stepped_from is not iterate:
            shifts = copy(self._shifts)
            self._restart(shifts)
            with self._share.timers("qp"):
                key = self._key(iterate, float(shifts.values[0]))
                self._load(self._built(key, iterate.point.newton_hessian), is_standard=True)

    def compute(self, equations: KktSystem) -> Direction | None:
        """Shifts the Hessian by δ only while the QP of the whole problem is not convex."""
        self._restart(self._shifts)
        self._stepped_from = None
        phase = "qp"
        while True:
            with self._share.timers(phase):
                direction = self._attempt(equations, float(self._shifts.values[0]))
            if direction or not self._shifts.increase(np.ones(1, bool)):
                return direction
            phase = "regularization"

    def _restart(self, shifts: Shifts) -> None:
        shifts.restart(c.LASTING_SHIFT if self.has_many_subproblems else np.inf)

    def _key(self, iterate: Iterate, shift: float, dual_regularization: float = 0.0) -> MatrixKey:
        small = self.regularization
        return MatrixKey(iterate, shift, small.epsilon, small.least_shift, dual_regularization)

    def _built(self, key: MatrixKey, hessian: Floats) -> KktMatrix:
        share, iterate = self._share, key.iterate
        moved = iterate.point.x - share.start
        # A variable that has come far may go on in proportion, so an unbounded one runs away.
        metric = 1 / np.maximum(np.ones(moved.size), moved * moved)
        least: Floats | float = key.least_shift
        if curvature := self.coordinator.least_curvature:
            least += curvature * min(1.0, self._residuals.objective_unit / c.FAINT) * share.coupled
        visible = c.VISIBLE * np.abs(hessian.take(share.model.functions.hessian_diagonal))
        added = least * metric + visible
        if key.shift:
            added += self.system.capped_shift(hessian, key.shift, metric)
        multiplier = max(1.0, norm(iterate.point.y), norm(iterate.lam))
        return KktMatrix(key, hessian, added, metric, max(1.0, norm(moved)), multiplier)

    def _load(self, matrix: KktMatrix, is_standard: bool) -> None:
        """Posts its factorisation, unless that is the coordinator's last."""
        if self._loaded is matrix:
            return
        if self._loaded:
            self._loaded.forget_standard()
        key, self._loaded = matrix.key, matrix
        values = self.system.values(
            key.iterate.point, matrix.hessian, matrix.added, matrix.epsilon, key.dual_regularization
        )
        on_rows = np.full(self._share.network.slots, matrix.epsilon + key.dual_regularization)
        may_boost = key.epsilon == c.REGULARIZATION
        matrix.is_convex = self.coordinator.post_factor(values, on_rows, self._is_far, may_boost)
        if is_standard and self.coordinator.defers and self._share.works_ahead:
            matrix.post_standard(self.coordinator, self.system)

    def _attempt(self, equations: KktSystem, shift: float) -> Direction | None:
        key = self._key(equations.iterate, shift, equations.dual_regularization)
        is_ahead = self._loaded is not self._matrix and self._loaded and self._loaded.key == key
        if not is_ahead:
            self._matrix = self._loaded = None  # frees them before the factorisation
        self._matrix = self._loaded or self._built(key, equations.hessian)
        return self._solve(equations, tests_curvature=not self.coordinator.knows_inertia)

    def solve_again(self, equations: KktSystem) -> Direction | None:
        """Another step from the last matrix; None if it is not finite."""
        with self._share.timers("qp"):
            return self._solve(equations)

    def _solve(self, equations: KktSystem, tests_curvature: bool = False) -> Direction | None:
        matrix, coordinator, iterate = self._matrix, self.coordinator, equations.iterate
        assert matrix
        self._load(matrix, is_standard=bool(equations.weights))
        if not matrix.has_standard(equations):
            rhs = self.system.rhs(
                iterate.point, equations.gradient, equations.residual, equations.complementarity_rhs
            )
            sides = rhs, -equations.row_residual, iterate.lam, equations.allowed_error
            posted = coordinator.post_solve(*sides, refined=not equations.predicts)
        if not matrix.is_convex():
            return None
        if matrix.has_standard(equations):
            rhs, solution = matrix.combined(equations)
        else:
            solution = posted()
        if solution.defect is None or equations.predicts:
            return self._direction(matrix, equations, solution, tests_curvature)
        return self._refined(matrix, equations, rhs, solution)

    def _refined(
        self, matrix: KktMatrix, equations: KktSystem, rhs: Floats, solution: Solution
    ) -> Direction | None:
        """The defect travels with the step's lengths, so only a poor solve costs a round trip."""
        size, best, least = max(norm(rhs), norm(equations.row_residual)), None, np.inf
        for _ in range(MOST_REFINEMENTS):
            assert solution.defect is not None
            errors = self._share.network.post_max(norm(solution.defect), size)
            direction = self._direction(matrix, equations, solution, tests_curvature=False)
            (error, size), before = errors(), least
            if error < least or not best:
                best, least = direction, error
            if not best or not STEP_ACCURACY * size < error <= WORTHWHILE * before:
                break
            on_local, on_rows = np.split(solution.defect, [rhs.size])
            u, lam, defect = self.coordinator.post_solve(on_local, on_rows, solution.lam, 0.0)()
            assert defect is not None
            solution = Solution(solution.u - u, solution.lam - lam, -defect)
        return best

    def _direction(
        self, matrix: KktMatrix, equations: KktSystem, found: Solution, tests_curvature: bool
    ) -> Direction | None:
        share, iterate, barrier = self._share, equations.iterate, equations.barrier
        model, network, point, (solution, lam, _) = share.model, share.network, iterate.point, found
        step = self.system.step(point, solution, equations.complementarity_rhs)
        on_slacks = step.s / point.s
        on_logarithms = total(on_slacks) - model.damping.dot(step.s)
        slope = point.at.gradient.dot(step.x) - barrier * on_logarithms
        epsilon = matrix.epsilon + self.coordinator.boost
        maxima = (
            # An undefined step makes this NaN, which the maximum turns into infinity.
            0 * (total(solution) + total(lam)) - step_limit(on_slacks, barrier),
            -step_limit(step.z / point.z, barrier),
            matrix.travelled,
            norm(step.x),
            epsilon * max(norm(step.y), norm(lam)),
            max(norm(equations.residual), norm(equations.row_residual)),
            matrix.multiplier,
        )
        pairs = product((point.s, step.s), (point.z, step.z)) if equations.predicts else ()
        sums = (
            slope,
            epsilon * share.priced(iterate, step.y, lam),
            share.priced(iterate, equations.residual[: step.y.size], equations.row_residual),
            *(s.dot(z) for s, z in pairs),
        )
        added, curvature, row_line = matrix.added + self.coordinator.added, None, None
        if tests_curvature:
            own = self.system.curvature(point, equations.hessian, step) + (added * step.x) @ step.x
            curvature = network.post_sum(own)
        if equations.predicts:
            matrix.post_products(self.coordinator, self.system, step.s * step.z)
        elif network.waits:
            change = network.sum_rows.post(times(share.coupling, step.x))
            row_line = share.post_row_residual(point.x), change
        reduced = network.post(Scalars(sums, maxima))()
        slope, price_left, price, *products = reduced.sums
        primal, dual, travelled, length, left, violation, multiplier = reduced.maxima
        if not math.isfinite(primal) or (curvature and not curvature()[0] >= 0):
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
        return Direction(
            equations,
            step,
            lam,
            matrix.key.shift,
            added,
            matrix.metric,
            max_primal_length=primal,
            max_dual_length=dual,
            length=length,
            relative_length=relative_length,
            bias=bias,
            slope=slope,
            products=products,
            row_line=row_line and (row_line[0](), row_line[1]()),
        )

    def response(self, force: Floats) -> Floats:
        """The Δx along the constraints that this force causes, with the last step's matrix."""
        assert self._matrix
        self._load(self._matrix, is_standard=False)
        no_rows = np.zeros(self._share.network.slots)
        rhs = np.concatenate([force, np.zeros(self._share.model.rows)])
        return self.coordinator.solve(rhs, no_rows, no_rows, 0.0, refined=False)[0][: force.size]

    def post_needs_multipliers(self, point: Point, lam: Floats) -> Later[bool]:
        """Without curvature in the equalities, the Newton step does not depend on theirs."""
        share = self._share
        weights = jitter(np.arange(share.model.rows), 0)
        weights[point.y.size :] = 0.0
        curvature = norm(point.at.hessian(0.0, weights)) if point.y.size else 0.0
        gradient = share.coupling_force(lam, onto=point.lagrangian_gradient.copy())
        found = share.network.post_max(curvature, norm(gradient))
        return lambda: all(found())

    def with_first_multipliers(self, iterate: Iterate) -> Iterate:
        """The iterate with least-squares multipliers of equalities and coupling (WB, 3.6)."""
        share, point, no_rows = self._share, iterate.point, np.zeros(iterate.lam.size)
        unit = replace(point, s=np.ones(point.s.size), z=np.ones(point.z.size))
        values = self.system.values(
            unit, np.zeros(share.model.functions.hessian.size), 1.0, c.REGULARIZATION
        )
        rhs = np.concatenate([-iterate.lagrangian_gradient, np.zeros(share.model.rows)])
        self._matrix = self._loaded = self._stepped_from = None
        with share.timers("qp"):
            is_convex = self.coordinator.post_factor(values, no_rows + c.REGULARIZATION)
            posted = self.coordinator.post_solve(rhs, no_rows, no_rows, c.INNER_ACCURACY)
            if not is_convex():
                return iterate
            solution, lam, _ = posted()
        y = solution[share.model.size :][: point.y.size]
        if share.network.max(norm(np.concatenate([y, lam])))[0] > c.LARGEST_FIRST_MULTIPLIER:
            return iterate
        return replace(iterate, point=replace(point, y=y), lam=lam)
