"""Barrier ALADIN: every trial point of the line search is the solution of the local problems.

They are posed around z = x + αΔx, with the linear term that makes z stationary to first order. So
the local step x⁺ − z is a correction of second order, and the weight ρ of its penalty is adapted
to keep it smaller than the step itself.
"""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from aladin_cli.algorithms.barrier.dip import InteriorPoint
from aladin_cli.algorithms.barrier.line_search import Search
from aladin_cli.algorithms.barrier.newton_step import Direction
from aladin_cli.algorithms.method import Iteration, Report, Start
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.core.problem import Floats
from aladin_cli.numerics.linear.factor import norm
from aladin_cli.numerics.local.problem import LocalProblem, Penalized
from aladin_cli.numerics.model import Point
from aladin_cli.numerics.newton import advance

_TRIALS = 4
_RHO_RANGE = (1.0, 1e8)
_UNCOUPLED_SIGMA = 0.01
"""A subproblem may move what it shares with nobody more freely."""
_CLOSE, _STRAYED = 0.03, 0.5
"""Bounds on the local step relative to the coordination step."""
_SHORT_STEP = 0.1


class Aladin(InteriorPoint):
    def __init__(self, share: Share) -> None:
        super().__init__(share)
        self._local_solver = self.make_local_solver(Penalized.variables(self.model))
        self._sigma = np.where(share.coupled, 1.0, _UNCOUPLED_SIGMA)
        self._rho, self._safe_rho = self.options.rho, 0.0

    def state(self) -> dict[str, Any]:
        return super().state() | {"aladin_rho": self._rho}

    def run(self, start: Start, report: Report) -> NoReturn:
        self._rho, self._safe_rho = start.state.get("aladin_rho", self.options.rho), 0.0
        super().run(start, report)

    def first_iteration(self, iterate: Iterate) -> Iteration | None:
        linear = self.share.transposed_coupling @ iterate.lam
        point, solved = self._local_step(iterate.point, linear, 0.0, persist=True)
        if self.network.any(not solved):
            return None
        local_step = norm(point.at.user_x - iterate.point.at.user_x)
        return Iteration(self.share.iterate(point, iterate.lam), local_step)

    def search(self, iterate: Iterate, direction: Direction, search: Search) -> Iteration | None:
        point, step, length = iterate.point, direction.step, direction.primal_limit
        stationary = -point.lagrangian_gradient
        wanted = self.share.transposed_coupling @ (iterate.lam + direction.lam) + direction.damping
        error = search.errors.at(self.barrier)
        first_rho, failures, last_ratio = self._rho, 0, np.inf
        for attempt in range(_TRIALS):
            center = advance(point, step, length, direction.dual_limit, self.barrier)
            linear = stationary + length * (wanted - stationary)
            last_chance = attempt == _TRIALS - 1 and failures > 0
            local, solved = self._local_step(center, linear, error, persist=last_chance)
            moved, stepped, unsolved = self.network.sum(
                self._sigma @ (local.x - center.x) ** 2, self._sigma @ step.x**2, not solved
            )
            ratio = np.sqrt(moved) / (max(length, _SHORT_STEP) * np.sqrt(stepped) + 1e-7)
            if unsolved and ratio < _CLOSE:
                break
            if not unsolved and ratio > max(_STRAYED, last_ratio / 2):
                # A larger ρ did not shorten the local step, so it is the constraints that ask it.
                self._rho, self._safe_rho = first_rho, 0.0
            elif unsolved or ratio > _STRAYED:
                failures, last_ratio = failures + 1, ratio
                self._rho = self._safe_rho = min(10 * self._rho, _RHO_RANGE[1])
                length /= 1 if failures % 2 else 2
                continue
            trial = self.share.iterate(local, iterate.lam + length * direction.lam)
            if search.accepts(trial, length, lenient=search.barrier_changed):
                if attempt == 0 and 0 < ratio < _CLOSE:
                    self._relax_rho(ratio)
                local_step = norm(local.at.user_x - center.at.user_x)
                return Iteration(trial, local_step, norm(self.model.scale * step.x))
            length /= 2
        # The local problems are no help here, as near a degenerate point: take the Newton step.
        self._rho, self._safe_rho = first_rho, 0.0
        return super().search(iterate, direction, search)

    def _relax_rho(self, ratio: float) -> None:
        """A small ρ lets the subproblems do more, but one that has just failed is not retried."""
        very_close = ratio <= _CLOSE / 10
        self._safe_rho *= 0.3 if very_close else 0.8
        lowered = self._rho / (10 if very_close else 3)
        self._rho = min(self._rho, max(lowered, self._safe_rho, _RHO_RANGE[0]))

    def _local_step(
        self, center: Point, linear: Floats, error: float, persist: bool
    ) -> tuple[Point, bool]:
        # The next coordination step takes up what is left, so well below the `error` of the whole
        # problem is exact enough.
        tolerance = max(self.barrier, min(0.1 * error, 1e-2), 1e-10)
        problem = LocalProblem(linear, self._rho * self._sigma, center.x, self.barrier, tolerance)
        with self.share.timers("nlp"):
            point, solved = self._local_solver.solve(center, problem, persist)
        return point, bool(solved.all())
