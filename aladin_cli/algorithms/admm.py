"""ADMM in the form of Houska, Frasch and Diehl (2016); vectors go to neighbours only.

    x_i = argmin f_i + λᵀA_i x + (ρ/2)‖A_i x − w_i‖²  within the local constraints
    w_i = A_i x_i − r/n,   λ += ρ r/n

where r = Σ A_i x_i − b and n counts the subproblems in each row.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NoReturn

import numpy as np
import scipy.sparse as sp

from aladin_cli.algorithms.method import Iteration, Method, Start
from aladin_cli.algorithms.optimality import Residuals
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.stall import StallWatch
from aladin_cli.algorithms.stopping import require_finite
from aladin_cli.core.problem import Floats, Mask
from aladin_cli.network.network import Network
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.local.proximal import Penalized, ProximalProblem
from aladin_cli.numerics.model import Point
from aladin_cli.numerics.starts import centered
from aladin_cli.numerics.vectors import norm

_PROXIMAL_WEIGHT = 1e-6
"""On the change of every variable, so that a subproblem that is flat has one solution."""
_OVER_RELAXATION = 1.5
"""Boyd et al. (2011, 3.4.3) advise 1.5 to 1.8; non-convex problems bear only the least."""
_BALANCED, _LARGEST_CHANGE = 3.0, 4.0
"""ρ stays while the residuals are within the first factor, and changes by at most the second."""
_FIRST_INTERVAL, _INTERVAL_GROWTH = 5.0, 1.05
"""Iterations between changes of ρ. ADMM converges only once ρ has settled."""
_RHO_RANGE = (1e-6, 1e9)
"""The range of ρ in which neither penalty nor objective is lost in the local regularisation."""
_SPREAD = 1e3
"""A row's ρ stays within this factor of the mean; on a row at rest it would drift without end."""
_ROUNDING = 1e-14
"""Residuals this small count as balanced."""
_STALL_WINDOW = 50
"""Healthy runs oscillate for some tens of iterations without a new low."""
_FIRST_BARRIER, _BARRIER_DECREASE, _BARRIER_SHARE = 0.1, 0.2, 1e-3
"""τ starts and falls as in IPOPT, but only to this share of the residuals."""
_NEAR_FLOOR = 10.0
"""The floor of τ moves with the iterate, so τ has arrived within this factor."""
_LOCAL_ACCURACY, _LEAST_LOCAL_TOLERANCE = 0.01, 1e-12
"""The tolerance of the local solves as a share of τ, and the least that rounding allows."""


class Admm(Method):
    def __init__(self, share: Share) -> None:
        super().__init__(share)
        owner = np.concatenate([self.network.slot_owner, self.model.variable_owner])
        self._order = np.argsort(owner, kind="stable")
        rows = sp.vstack([share.coupling, sp.identity(self.model.size)], format="csr")
        self._local_solver = self.make_local_solver(
            Penalized(rows[self._order], owner[self._order])
        )
        self._balance, self._barrier = _Balance(self.network, self.options.rho), 0.0

    def state(self) -> dict[str, Any]:
        objective_scale = self.model.scaling.objective
        return {"admm_rho": self._balance.mean, "barrier": self._barrier / objective_scale}

    def _iterate_from(self, start: Start) -> NoReturn:
        share, network = self.share, self.network
        point, lam = start.iterate.point, start.iterate.lam
        require_finite(share, point, "at the start")
        balance = self._balance = _Balance(network, start.state.get("admm_rho", self.options.rho))
        self._barrier = 0.0
        if self.options.local_solver == "builtin":
            self._barrier = self.first_barrier(start, _FIRST_BARRIER)
            point = centered(point, self._barrier)
        target = share.coupling @ point.x - start.iterate.row_residual / network.holders
        watch = StallWatch(share, _STALL_WINDOW)
        balanced = self.options.rho_rule == "balanced"
        relaxation = _OVER_RELAXATION if balanced else 1.0
        conclude: Callable[[], None] | None = None
        while True:
            previous, (point, solved) = point, self._local_step(point, lam, target)
            barrier, row_residual = self._barrier, share.post_row_residual(point.x)()
            if conclude:
                conclude()
            own_share = row_residual / network.holders
            target_step = share.coupling @ point.x - own_share - target
            iterate = Iterate(point, lam + balance.rho * own_share, row_residual, share.coupling)
            lam = lam + relaxation * balance.rho * own_share
            target = target + relaxation * target_step
            steps = norm(point.at.user_x - previous.at.user_x), norm(target_step / share.row_scale)
            floor = self.barrier_floor
            iteration = Iteration(iterate, *steps, final=barrier <= _NEAR_FLOOR * floor)
            check = watch.post(iterate, solved)
            conclude = partial(self._conclude, iterate, self.post_report(iteration), check, floor)
            # Between processes the figures travel with the next iteration's terms, and so the
            # stop test lags by one.
            if not network.waits:
                conclude()
                conclude = None
            if balanced:
                balance.adapt(own_share, target_step)

    def _conclude(
        self,
        iterate: Iterate,
        residuals: Later[Residuals],
        check: Callable[[Residuals], None],
        floor: float,
    ) -> None:
        self.residuals = residuals()
        self.check_scale(iterate)
        check(self.residuals)
        self._lower_barrier(floor)

    def _local_step(self, point: Point, lam: Floats, target: Floats) -> tuple[Point, Mask]:
        weights = np.concatenate([self._balance.rho, np.full(point.x.size, _PROXIMAL_WEIGHT)])
        problem = ProximalProblem(
            linear=self.share.coupling_force(lam),
            weights=weights[self._order],
            target=np.concatenate([target, point.x])[self._order],
            barrier=self._barrier,
            tolerance=max(_LOCAL_ACCURACY * self._barrier, _LEAST_LOCAL_TOLERANCE),
        )
        with self.share.timers("nlp"):
            return self._local_solver.solve(point, problem, persist=True)

    def _lower_barrier(self, floor: float) -> None:
        """τ follows the residuals down, so the local problems are only as sharp as is needed."""
        if self._barrier:
            error = max(self.residuals.stationarity, self.residuals.feasibility)
            wanted = max(_BARRIER_SHARE * error, _BARRIER_DECREASE * self._barrier, floor)
            self._barrier = min(self._barrier, wanted)


class _Balance:
    """A ρ for each row, by residual balancing at ever longer intervals so that it settles."""

    def __init__(self, network: Network, rho: float) -> None:
        self._network, self.mean = network, rho
        self.rho = np.full(network.slots, rho)
        self._count, self._interval = 0, _FIRST_INTERVAL
        self._squares = np.zeros((2, network.slots))
        self._change: Iterator[None] | None = None

    def adapt(self, residual: Floats, target_step: Floats) -> None:
        """A change needs two sums in turn. Between processes each rides with an iteration."""
        self._count += 1
        self._squares += (residual**2, target_step**2)
        if self._change is None and self._count >= self._interval:
            self._change = self._changed(self._squares.copy())
            self._count, self._interval = 0, self._interval * _INTERVAL_GROWTH
            self._squares[:] = 0.0
        for _ in self._change or ():
            if self._network.waits:
                return
        self._change = None

    def _changed(self, squares: Floats) -> Iterator[None]:
        """Changes ρ, and pauses wherever it has posted a sum."""
        network = self._network
        sums = [network.sum_rows.post(one) for one in squares]
        yield
        primal, dual = (np.sqrt(one()) for one in sums)
        # The usual dual residual ρ·Δw favours a ρ near 1 whatever the curvature, and Δw alone
        # lets ρ drift; √ρ lies between.
        ratio = (primal + _ROUNDING) / (np.sqrt(self.rho) * dual + _ROUNDING)
        change = np.clip(np.sqrt(ratio), 1 / _LARGEST_CHANGE, _LARGEST_CHANGE)
        balanced = (ratio > 1 / _BALANCED) & (ratio < _BALANCED)
        rho = np.clip(np.where(balanced, self.rho, self.rho * change), *_RHO_RANGE)
        totals = network.post_sum(network.own_part(np.log(rho)), network.shares.sum())
        self.rho = np.clip(rho, self.mean / _SPREAD, self.mean * _SPREAD)
        yield
        logarithms, rows = totals()
        self.mean = float(np.exp(logarithms / rows)) if rows else self.mean
        self.rho = np.clip(rho, self.mean / _SPREAD, self.mean * _SPREAD)
