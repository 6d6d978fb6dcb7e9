"""Barrier ALADIN: every trial point of the line search is the solution of the local problems.

They are posed around z = x + αΔx, with the linear term that makes z stationary to first order. So
the local step x⁺ − z is a correction of second order, and the weight ρ of its penalty is adapted
to keep it smaller than the step itself.
"""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from aladin_cli.algorithms.barrier import Search
from aladin_cli.algorithms.dip import InteriorPoint
from aladin_cli.algorithms.method import Iteration, Report, Start
from aladin_cli.algorithms.newton_step import Direction
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.numerics.linear import norm
from aladin_cli.numerics.local_problem import LocalProblem, Penalized
from aladin_cli.numerics.model import Point
from aladin_cli.numerics.newton import advance
from aladin_cli.problem import Floats
from aladin_cli.tune import T

_TRIALS = 12
_RHO_RANGE = (1e-2, 1e8)


class Aladin(InteriorPoint):
    def __init__(self, share: Share) -> None:
        super().__init__(share)
        self._local_solver = self.make_local_solver(Penalized.variables(self.model))
        coupled = np.bincount(share.coupling.indices, minlength=self.model.size) > 0
        self._sigma = np.where(coupled, 1.0, T("sigma", 1))
        self.rho = self.options.rho

    def describe(self) -> dict[str, str]:
        coordinator = self.newton.coordinator
        return {
            "qp_solver": coordinator.name,
            "local_solver": self.options.local_solver,
            "inner_algorithm": coordinator.inner_algorithm,
        }

    def state(self) -> dict[str, Any]:
        return super().state() | {"aladin_rho": self.rho}

    def run(self, start: Start, report: Report) -> NoReturn:
        self.rho = start.state.get("aladin_rho", self.options.rho)
        super().run(start, report)

    def first_iteration(self, iterate: Iterate) -> Iteration | None:
        linear = self.share.coupling.T @ iterate.lam
        point, solved = self._local_step(iterate.point, linear, persist=True)
        if self.network.any(not solved):
            return None
        local_step = norm(point.at.user_x - iterate.point.at.user_x)
        return Iteration(self.share.iterate(point, iterate.lam), local_step)

    def search(self, iterate: Iterate, direction: Direction, search: Search) -> Iteration | None:
        point, step, length = iterate.point, direction.step, direction.primal_limit
        stationary = -point.lagrangian_gradient
        wanted = self.share.coupling.T @ (iterate.lam + direction.lam) + direction.shift * step.x
        failures, first_rho = 0, self.rho
        for attempt in range(int(T("trials", 4))):
            dual = min(length, direction.dual_limit) if T("samedual", 0) else direction.dual_limit
            center = advance(point, step, length, dual, self.barrier)
            linear = stationary + length * (wanted - stationary)
            local, solved = self._local_step(center, linear, persist=failures >= 2)
            moved, stepped, unsolved = self.network.sum(
                self._sigma @ (local.x - center.x) ** 2, self._sigma @ step.x**2, not solved
            )
            ratio = np.sqrt(moved) / (max(length, T("lmin", 0.1)) * np.sqrt(stepped) + 1e-7)
            if T("log", 0) > 1:
                print(
                    f"        trial len {length:.1e} rho {self.rho:.1e} ratio {ratio:.1e} unsolved {unsolved} steps {getattr(getattr(self._local_solver, '_first', 0), 'steps', 0)}"
                )
            if not unsolved and T("rmax", 0.5) < ratio < T("rok", 0):
                self.rho = min(T("rup", 3) * self.rho, _RHO_RANGE[1])
            elif unsolved or (ratio > T("rmax", 0.5) and self.rho < _RHO_RANGE[1]):
                failures += 1
                self.rho = min(10 * self.rho, _RHO_RANGE[1])
                length /= 2 if failures % 2 == 0 else 1
                continue
            trial = self.share.iterate(local, iterate.lam + length * direction.lam)
            if search.accepts(trial, length, lenient=search.barrier_changed):
                if attempt == 0 and ratio < T("rmin", 0.1):
                    self.rho = max(
                        self.rho / (T("rdec", 3) if ratio > 0.01 else T("rdec2", 10)), _RHO_RANGE[0]
                    )
                local_step = norm(local.at.user_x - center.at.user_x)
                return Iteration(trial, local_step, norm(self.model.scale * step.x))
            length /= 2 if attempt < 2 else 4
        self.rho = min(self.rho, 10 * first_rho)
        return super().search(iterate, direction, search)

    def _local_step(self, center: Point, linear: Floats, persist: bool) -> tuple[Point, bool]:
        tolerance = max(T("ltol", 0.1) * self.barrier, 1e-10)
        problem = LocalProblem(linear, self.rho * self._sigma, center.x, self.barrier, tolerance)
        with self.share.timers("nlp"):
            point, solved = self._local_solver.solve(center, problem, persist)
        return point, bool(solved.all())
