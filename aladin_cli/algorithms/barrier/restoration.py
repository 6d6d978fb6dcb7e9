"""Feasibility restoration, which is also the test for infeasibility.

Newton's method on ‖r‖²/(2ν) − τ Σ log s, where r holds every constraint and coupling residual and
ν is its size at the start. That is the usual Newton system with no objective and with ν on the
multipliers' diagonal. At a minimum with r ≠ 0 the problem is locally infeasible.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aladin_cli.algorithms.barrier.newton_step import Direction, Linearization, NewtonStep
from aladin_cli.algorithms.method import Iteration, Report
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.stopping import Stop, largest_violations, require_finite
from aladin_cli.core.result import Status
from aladin_cli.numerics.linear.factor import norm
from aladin_cli.numerics.newton import advance
from aladin_cli.numerics.scaling import jitter
from aladin_cli.numerics.starts import centered, cold_point

_REDUCTION = 1e-2
_LEAST_BARRIER = 1e-7
_CORRECTIONS, _BACKTRACKS = 3, 30
_NUDGES, _NUDGE = 2, 0.1
_STATIONARY = 0.1
_STUCK = (
    "The search for a feasible point is stuck, though none is ruled out: {}. "
    "Try another start or algorithm."
)


def violation(share: Share, iterate: Iterate) -> float:
    return share.network.max(max(norm(iterate.point.residual), norm(iterate.row_residual)))[0]


class Restoration:
    def __init__(self, share: Share, newton: NewtonStep) -> None:
        self._share, self._newton = share, newton

    def run(
        self, iterate: Iterate, barrier: float, report: Report, goal: float = np.inf
    ) -> Iterate:
        """Returns a far less violated point without multipliers, or raises Stop."""
        share = self._share
        self._newton.reset()
        goal = max(min(goal, _REDUCTION * violation(share, iterate)), 0.1 * share.options.tolerance)
        for nudge in range(_NUDGES + 1):
            iterate, at_saddle = self._descend(iterate, barrier, goal, report)
            if violation(share, iterate) <= max(goal, share.options.tolerance):
                point = iterate.point
                point = replace(point, y=0 * point.y, z=np.minimum(barrier / point.s, 1e3))
                return replace(iterate, point=point, lam=0 * iterate.lam)
            if not at_saddle or nudge == _NUDGES:
                break
            # A symmetric start can sit on a saddle of the violation, which no Newton step leaves.
            x = iterate.point.x + _NUDGE * share.model.free * jitter(share.network.columns, nudge)
            iterate = share.iterate(cold_point(share.model, x, barrier), iterate.lam)
        raise Stop(
            Status.INFEASIBLE,
            f"The constraints cannot be met: where their violation is least, "
            f"{largest_violations(share, iterate)}. Check these and the bounds; if they are "
            "non-convex, another start may still find a feasible point.",
        )

    def _descend(
        self, iterate: Iterate, barrier: float, goal: float, report: Report
    ) -> tuple[Iterate, bool]:
        """Ends at the goal or at a stationary point; says whether that may be no minimum."""
        share, model = self._share, self._share.model
        size = max(violation(share, iterate), goal)
        barrier = min(barrier, 0.01 * size)
        point = centered(replace(iterate.point, z=np.ones(iterate.point.z.size)), barrier)
        iterate = share.iterate(replace(point, z=barrier / point.s), iterate.lam)
        while (remaining := violation(share, iterate)) > goal:
            require_finite(share, iterate.point, "at a point reached")
            equations = self._linearize(iterate, size, barrier)
            direction = self._newton.compute(equations)
            trial, decrease = self._search(iterate, equations, direction)
            step = norm(model.scale * (trial.point.x - iterate.point.x))
            iterate = trial
            report(Iteration(iterate, coordination_step=step, final=False))
            merit_size = remaining**2 / size
            if decrease <= max(barrier, 1e-7 * merit_size):
                if barrier <= _LEAST_BARRIER * merit_size:
                    if (
                        share.network.max(norm(equations.gradient))[0]
                        > _STATIONARY * remaining / size
                    ):
                        raise Stop(Status.FAILED, _STUCK.format(largest_violations(share, iterate)))
                    flat = share.network.max(norm(iterate.point.at.jacobian.data))[0] < 1e-6
                    return (
                        iterate,
                        direction.shift > 0 or flat or not self._newton.coordinator.knows_inertia,
                    )
                barrier /= 100
        return iterate, False

    def _linearize(self, iterate: Iterate, size: float, barrier: float) -> Linearization:
        share, model = self._share, self._share.model
        point = replace(iterate.point, y=iterate.point.residual[: model.equalities] / size)
        gradient = point.constraint_force + share.transposed_coupling @ (
            iterate.row_residual / size
        )
        hessian = point.at.hessian(0.0, point.row_multipliers)
        # Damping, so that directions in which the violation is flat stay put.
        hessian[model.functions.hessian_diagonal] += barrier
        residual = point.residual - size * point.row_multipliers
        no_residual = np.zeros(share.network.slots)
        return Linearization(
            point,
            no_residual,
            hessian,
            gradient,
            residual,
            no_residual,
            barrier,
            1e-6 * size,
            softness=size,
        )

    def _merit(self, iterate: Iterate, size: float, barrier: float) -> float:
        network, point = self._share.network, iterate.point
        squares = point.residual @ point.residual + network.own_part(iterate.row_residual**2)
        undefined = 0 * point.at.objectives.sum()
        return network.sum(squares / (2 * size) - barrier * point.log_slacks.sum() + undefined)[0]

    def _search(
        self, iterate: Iterate, equations: Linearization, direction: Direction
    ) -> tuple[Iterate, float]:
        """The first point found that lowers the merit, and by how much per possible length."""
        size, barrier = equations.softness, equations.barrier
        now = self._merit(iterate, size, barrier)
        for trial in self._trials(iterate, equations, direction):
            decrease = now - self._merit(trial, size, barrier)
            if decrease >= 0:
                return trial, decrease / direction.primal_limit
        return iterate, 0.0

    def _trials(
        self, iterate: Iterate, equations: Linearization, direction: Direction
    ) -> Iterator[Iterate]:
        """The full step, then that step bent along the constraints, then shorter ones."""

        def along(way: Direction, length: float) -> Iterate:
            point = advance(iterate.point, way.step, length, way.dual_limit, equations.barrier)
            return self._share.iterate(point, iterate.lam)

        way: Direction | None = direction
        for _ in range(1 + _CORRECTIONS):
            if way is None:
                break
            trial = along(way, way.primal_limit)
            yield trial
            before, after = iterate.point.at, trial.point.at
            bend = after.constraints - before.constraints - before.jacobian @ (after.x - before.x)
            corrected = replace(equations, residual=equations.residual + bend / way.primal_limit)
            way = self._newton.solve_again(corrected, direction.shift)
        for halvings in range(1, _BACKTRACKS):
            yield along(direction, direction.primal_limit / 2**halvings)
