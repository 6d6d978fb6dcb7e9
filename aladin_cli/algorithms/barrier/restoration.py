"""Feasibility restoration, which is also the test for infeasibility.

A barrier method of its own for ‖r‖²/(2ν), where r holds every constraint and coupling residual and
ν is its size at the start. That is the usual Newton system with no objective and with ν on the
multipliers' diagonal. At a minimum with r ≠ 0 the problem is locally infeasible.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.direction import Direction, KktSystem
from aladin_cli.algorithms.barrier.newton_step import NewtonStep
from aladin_cli.algorithms.method import Iteration
from aladin_cli.algorithms.optimality import relative_violation
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.stopping import Stop, largest_violations, require_finite
from aladin_cli.core.result import Status
from aladin_cli.numerics.vectors import norm


class Restoration:
    def __init__(self, share: Share, newton: NewtonStep) -> None:
        self._share, self._newton = share, newton

    def run(self, iterate: Iterate, barrier: float, report: Callable[[Iteration], None]) -> Iterate:
        """Returns a far less violated point, centred for τ = `barrier`, or raises Stop."""
        share = self._share
        self._newton.reset()
        self._first_violation, self._steps = self._violation(iterate), 0
        for nudge in range(c.NUDGES + 1):
            iterate, may_be_saddle = self._descend(iterate, report)
            if self._is_restored(iterate):
                return replace(_recentered(iterate, barrier), lam=0 * iterate.lam)
            if not may_be_saddle or nudge == c.NUDGES:
                break
            # A symmetric start can sit on a saddle of the violation, which no Newton step leaves.
            x = iterate.point.x + c.NUDGE * share.irregular_step(nudge)
            iterate = share.iterate(share.cold_point(x, barrier), iterate.lam)
        raise Stop(
            Status.INFEASIBLE,
            f"The constraints cannot be met: where their violation is least, "
            f"{largest_violations(share, iterate)}. Check these and the bounds; if they are "
            "non-convex, another start may still find a feasible point.",
        )

    def _violation(self, iterate: Iterate) -> float:
        own = max(norm(iterate.point.residual), norm(iterate.row_residual))
        return self._share.network.max(own)[0]

    def _is_restored(self, iterate: Iterate) -> bool:
        reduction = c.REDUCTION if self._steps < c.SLOW_RESTORATION else c.SLOW_REDUCTION
        if self._violation(iterate) <= reduction * self._first_violation:
            return True
        return relative_violation(self._share, iterate) <= self._share.options.tolerance

    def _descend(
        self, iterate: Iterate, report: Callable[[Iteration], None]
    ) -> tuple[Iterate, bool]:
        """Ends restored or at a stationary point; says whether that may be no minimum."""
        if self._is_restored(iterate):
            return iterate, False
        share, size = self._share, self._violation(iterate)
        slacks, damping = max(share.slack_count, 1.0), c.DAMPING
        gap = c.GAP_SHARE * self._merit(iterate, size, 0.0)
        iterate = _recentered(iterate, gap / slacks)
        while True:
            require_finite(share, iterate.point, "at a point reached")
            squares = self._merit(iterate, size, 0.0)
            weight = damping * squares / max(size, 1.0) ** 2
            direction = self._newton.compute(self._linearize(iterate, size, gap / slacks, weight))
            if direction is None:
                raise self._stuck(iterate)
            before, (iterate, gain, length) = iterate, self._search(iterate, direction)
            step = norm(iterate.point.at.user_x - before.point.at.user_x)
            self._steps += 1
            report(Iteration(iterate, coordination_step=step, final=False))
            if self._is_restored(iterate):
                return iterate, False
            is_short = length < c.SHORT_STEP * direction.max_primal_length
            damping = max(
                damping * (c.DAMPING_RISE if is_short else 1 / c.DAMPING_FALL), c.LEAST_DAMPING
            )
            if gap <= c.LEAST_GAP * squares and gain <= c.AT_REST * squares:
                return iterate, self._may_be_saddle(iterate, direction)
            if gain <= c.CENTERED * gap:
                gap = max(c.GAP_SHARE * gap, c.AT_REST * squares)

    def _may_be_saddle(self, iterate: Iterate, direction: Direction) -> bool:
        """Raises Stop if the point is not even stationary."""
        share, equations, at = self._share, direction.equations, iterate.point.at
        gradient, curvature, least_slope = share.network.max(
            norm(equations.gradient),
            norm(at.hessian(0.0, equations.iterate.point.row_multipliers)),
            -np.min(
                (abs(at.jacobian) @ np.ones(at.x.size))[iterate.point.residual != 0], initial=np.inf
            ),
        )
        if gradient > c.STATIONARY * self._violation(iterate) / equations.dual_regularization:
            raise self._stuck(iterate)
        untested = curvature > 0 and not self._newton.coordinator.knows_inertia
        return direction.shift > 0 or untested or -least_slope < c.AT_REST

    def _stuck(self, iterate: Iterate) -> Stop:
        cause = "The search for a feasible point is stuck, though none is ruled out"
        violated = largest_violations(self._share, iterate)
        return Stop(Status.FAILED, f"{cause}: {violated}. Try another start or algorithm.")

    def _linearize(
        self, iterate: Iterate, size: float, barrier: float, damping: float
    ) -> KktSystem:
        share, model, no_rows = self._share, self._share.model, np.zeros(iterate.lam.size)
        point = replace(iterate.point, y=iterate.point.residual[: model.equalities] / size)
        gradient = point.constraint_force(share.coupling_force(iterate.row_residual / size))
        gradient += barrier * point.damping_force
        hessian = point.at.hessian(0.0, point.row_multipliers)
        hessian[model.functions.hessian_diagonal] += damping
        residual = point.residual - size * point.row_multipliers
        at = replace(iterate, point=point, lam=no_rows)
        residuals = gradient, residual, no_rows, barrier - point.products
        return KktSystem(at, hessian, *residuals, barrier, c.AT_REST * size, size)

    def _merit(self, iterate: Iterate, size: float, barrier: float) -> float:
        network, point = self._share.network, iterate.point
        squares = point.residual @ point.residual + network.own_part(iterate.row_residual**2)
        undefined = 0 * point.at.user_objective
        return network.sum(squares / (2 * size) - barrier * point.log_slacks + undefined)[0]

    def _search(self, iterate: Iterate, direction: Direction) -> tuple[Iterate, float, float]:
        """The first point that lowers the merit, its gain per possible length, and its length."""
        size, barrier = direction.equations.dual_regularization, direction.equations.barrier
        now = self._merit(iterate, size, barrier)
        for trial, length in self._trials(iterate, direction):
            gain = now - self._merit(trial, size, barrier)
            if gain >= 0:
                return trial, gain / direction.max_primal_length, length
        return iterate, 0.0, 0.0

    def _trials(self, iterate: Iterate, direction: Direction) -> Iterator[tuple[Iterate, float]]:
        """The full step, then that step bent along the constraints, then shorter ones."""
        equations = direction.equations

        def along(way: Direction, length: float) -> tuple[Iterate, float]:
            return way.trial(self._share, iterate, length, iterate.lam), length

        way: Direction | None = direction
        for _ in range(c.CORRECTIONS):
            if way is None:
                break
            trial, length = along(way, way.max_primal_length)
            yield trial, length
            before, after = iterate.point.at, trial.point.at
            bend = after.constraints - before.constraints - before.jacobian @ (after.x - before.x)
            corrected = replace(equations, residual=equations.residual + bend / length)
            way = self._newton.solve_again(corrected)
        for halvings in range(1, c.RESTORATION_BACKTRACKS):
            yield along(direction, direction.max_primal_length / 2**halvings)


def _recentered(iterate: Iterate, barrier: float) -> Iterate:
    point = iterate.point
    z = np.minimum(barrier / point.s, c.LARGEST_BOUND_MULTIPLIER)
    return replace(iterate, point=replace(point, y=0 * point.y, z=z))
