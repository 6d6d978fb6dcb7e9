"""The trial point of ALADIN: the solution of the local problems around z = x + αΔx.

Their linear term makes z stationary to first order. So the local step x⁺ − z is a correction of
second order, and the weight ρ of its penalty is adapted to keep it smaller than the step itself.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.line_search import LineSearch, own_violation
from aladin_cli.algorithms.barrier.newton_trials import newton_iteration
from aladin_cli.algorithms.method import Iteration
from aladin_cli.algorithms.share import Share
from aladin_cli.numerics.local.proximal import LocalSolver, ProximalProblem
from aladin_cli.numerics.model import Point
from aladin_cli.numerics.vectors import norm


class LocalTrials:
    def __init__(self, share: Share, solver: LocalSolver, are_many: bool) -> None:
        self._share, self._solver, self._are_many = share, solver, are_many
        self._sigma = np.where(share.coupled, 1.0, c.UNCOUPLED_SIGMA)
        self.rho = share.options.rho

    def begin(self, state: dict[str, Any]) -> None:
        self.rho = state.get("aladin_rho", self._share.options.rho)

    def __call__(self, search: LineSearch) -> Iteration | None:
        share, direction, center = self._share, search.direction, search.longest
        # After a short step the subproblems would undo their own residuals at the coupling's cost.
        if direction.max_primal_length < c.UNBLOCKED:
            return None
        if direction.equations.keeps_residuals:
            return None
        with share.timers("nlp"):
            local = self._local_point(center.point, self._problem(search))
        step, row_residual = direction.step.x, share.post_row_residual(local.x)
        sums = share.network.post_sum(
            self._sigma.dot((local.x - center.point.x) ** 2),
            self._sigma.dot(step**2),
            own_violation(share, center),
        )
        # Where no subproblem moves, only multipliers change, and this is the Newton step's trial.
        trial = replace(center, point=local)
        if share.network.waits:
            search.post(trial, lambda: newton_iteration(search, trial))
        moved, stepped, at_center = sums()
        if not moved:
            search.stand_in(trial)
            return None
        trial = replace(trial, row_residual=row_residual())
        local_step = norm(local.at.user_x - center.point.at.user_x)
        iteration = Iteration(trial, local_step, norm(share.model.scale * step))
        search.post(trial, lambda: iteration)
        # A correction must not cost the coupling far more than it gains in the subproblems.
        most = max(c.LOCAL_GROWTH * at_center, c.NEGLIGIBLE_VIOLATION * share.options.tolerance)
        is_exempt = self._are_many and moved < c.TINY_LOCAL_STEP**2 * stepped
        is_worse = search.totals(trial).violation > most and not is_exempt
        if is_worse or not search.accepts(trial, direction.max_primal_length):
            if moved > c.STRAYED**2 * stepped:
                self.rho = min(self.rho * c.RHO_RISE, c.RHO_RANGE[1])
            return None
        if moved < c.CLOSE**2 * stepped:
            self.rho = max(self.rho / c.RHO_FALL, c.RHO_RANGE[0])
        return iteration

    def _local_point(self, point: Point, problem: ProximalProblem) -> Point:
        for _ in range(self._share.options.local_iterations):
            before, (point, solved) = point, self._solver.solve(point, problem, persist=False)
            if solved.all() or point is before:
                break
        return point

    def _problem(self, search: LineSearch) -> ProximalProblem:
        direction, point, barrier = search.direction, search.iterate.point, search.barrier
        stationary = -point.lagrangian_gradient - barrier * point.damping_force
        wanted = self._share.coupling_force(search.iterate.lam + direction.lam)
        linear = stationary + direction.max_primal_length * (
            wanted + direction.damping - stationary
        )
        tightest, loosest = c.LOCAL_TOLERANCES
        tolerance = max(barrier, tightest, min(c.LOCAL_ACCURACY * search.error, loosest))
        return ProximalProblem(
            linear, self.rho * self._sigma, search.longest.point.x, barrier, tolerance
        )
