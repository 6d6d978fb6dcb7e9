"""ADMM in the form of Houska, Frasch and Diehl (2016), with only neighbours' sums.

    x_i = argmin f_i + λᵀA_i x + (ρ/2)‖A_i x − w_i‖²  within the local constraints
    w_i = A_i x_i − r/n,   λ += ρ r/n

where r = Σ A_i x_i − b and n counts the subproblems in each row.
"""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np
import scipy.sparse as sp

from aladin_cli.algorithms.diagnosis import require_finite
from aladin_cli.algorithms.method import Iteration, Method, Report, Start
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.stall import StallWatch
from aladin_cli.numerics.linear import norm
from aladin_cli.numerics.local_problem import LocalProblem, Penalized
from aladin_cli.numerics.model import Point
from aladin_cli.numerics.starts import centered
from aladin_cli.problem import Floats, Mask
from aladin_cli.tune import T

_PROXIMAL_WEIGHT = 1e-6
"""On the change of every variable, so that a subproblem that is flat has one solution."""
_STALL_WINDOW = 50
_RHO_RANGE = (1e-6, 1e9)


class Admm(Method):
    def __init__(self, share: Share) -> None:
        super().__init__(share)
        owner = np.concatenate([self.network.slot_owner, self.model.variable_owner])
        self._order = np.argsort(owner, kind="stable")
        rows = sp.vstack([share.coupling, sp.identity(self.model.size)], format="csr")
        self._local_solver = self.make_local_solver(
            Penalized(rows[self._order], owner[self._order])
        )
        self._rho, self._barrier = self.options.rho, 0.0

    def state(self) -> dict[str, Any]:
        objective_scale = self.model.scaling.objective
        return {"admm_rho": self._rho, "barrier": self._barrier / objective_scale}

    def run(self, start: Start, report: Report) -> NoReturn:
        share, network = self.share, self.network
        point, lam = start.iterate.point, start.iterate.lam
        require_finite(share, point, "at the start")
        self._rho = start.state.get("admm_rho", self.options.rho)
        self._barrier = 0.0
        if self.options.local_solver == "builtin":
            self._barrier = self.first_barrier(start, 0.1)
            point = centered(point, self._barrier)
        target = share.coupling @ point.x - start.iterate.row_residual / network.holders
        watch, balance = StallWatch(share, _STALL_WINDOW), _Balance(self)
        while True:
            previous, (point, solved) = point, self._local_step(point, lam, target)
            row_residual = share.row_residual(point.x)
            own_share = row_residual / network.holders
            lam = lam + self._rho * own_share
            target_step = share.coupling @ point.x - own_share - target
            target = target + target_step
            iterate = Iterate(point, lam, row_residual, share.coupling)
            local_step = norm(point.at.user_x - previous.at.user_x)
            floor = self.barrier_floor
            final = self._barrier <= 10 * floor
            report(Iteration(iterate, local_step, norm(target_step / share.row_scale), final=final))
            watch.check(iterate, self.residuals, solved)
            if self.options.rho_rule == "balanced":
                self._rho = balance.adapted(self._rho, own_share, target_step, lam, target, solved)
            self._lower_barrier(floor)

    def _local_step(self, point: Point, lam: Floats, target: Floats) -> tuple[Point, Mask]:
        weights = np.repeat([self._rho, _PROXIMAL_WEIGHT], [target.size, point.x.size])
        problem = LocalProblem(
            linear=self.share.coupling.T @ lam,
            weights=weights[self._order],
            target=np.concatenate([target, point.x])[self._order],
            barrier=self._barrier,
            tolerance=max(0.01 * self._barrier, 1e-12),
        )
        with self.share.timers("nlp"):
            return self._local_solver.solve(point, problem, persist=True)

    def _lower_barrier(self, floor: float) -> None:
        """τ follows the residuals down, so the local problems are only as sharp as is needed."""
        if self._barrier:
            error = max(self.residuals.stationarity, self.residuals.feasibility)
            wanted = max(T("atau", 1e-3) * error, 0.2 * self._barrier, floor)
            self._barrier = min(self._barrier, wanted)


class _Balance:
    """Residual balancing."""

    def __init__(self, method: Admm) -> None:
        self._method = method
        self._count, self._interval = 0, T("int", 5)
        self._sums = np.zeros(2)

    def adapted(self, rho, own_share, target_step, lam, target, solved):
        network = self._method.network
        self._count += 1
        self._sums += (own_share @ own_share, target_step @ target_step)
        if self._count < self._interval:
            return rho
        primal, dual = np.sqrt(network.sum(*self._sums))
        self._count, self._sums = 0, np.zeros(2)
        if T("mode", 0) == 1:
            dual *= rho
        if T("mode", 0) == 2:
            a, b = np.sqrt(network.sum(lam @ lam, target @ target))
            dual *= rho / max(a, 1e-3)
            primal /= max(b, 1e-3)
        ratio = primal / max(dual, 1e-300) * T("bias", 1)
        if T("log", 0):
            print(
                f"rho {rho:.2e} primal {primal:.2e} dual {dual:.2e} tau {self._method._barrier:.1e}",
                self._method.residuals,
            )
        if 1 / T("band", 3) < ratio < T("band", 3):
            return rho
        self._interval *= T("grow", 1.1)
        return float(np.clip(rho * np.clip(np.sqrt(ratio), 1 / 4, 4), *_RHO_RANGE))
