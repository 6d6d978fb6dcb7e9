"""The loop that barrier ALADIN and the interior-point method share.

Each iteration takes one Newton step on the barrier problem of weight τ, searches along it with a
filter, and lowers τ once that problem is solved well enough. Only scalars are global.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from aladin_cli.algorithms.diagnosis import Stop, require_finite
from aladin_cli.algorithms.method import Iteration, Method, Report, Start
from aladin_cli.algorithms.newton_step import Direction, Linearization, NewtonStep
from aladin_cli.algorithms.restoration import Restoration
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.numerics.filter import Filter, Merit
from aladin_cli.numerics.linear import norm
from aladin_cli.numerics.scaling import LARGEST_GRADIENT
from aladin_cli.numerics.starts import centered, cold_point
from aladin_cli.result import Status
from aladin_cli.tune import T

_SOLVED_AT = 10.0
"""τ is lowered when the barrier problem's errors are below this multiple of it."""
_STALL_ITERATIONS = 12
_MOST_RESCUES = 8
_FADED, _REWEIGHT = 1e-5, 1e3


def lowered(barrier: float) -> float:
    return min(T("kmu", 0.2) * barrier, barrier**1.5)


class BarrierMethod(Method):
    def __init__(self, share: Share) -> None:
        super().__init__(share)
        self.newton = NewtonStep(share, self.options)
        self.coordinator = self.newton.coordinator
        self._restoration = Restoration(share, self.newton)
        self.barrier = self.options.barrier

    @abstractmethod
    def first_iteration(self, iterate: Iterate) -> Iteration | None:
        """What the method does at a fresh interior point, before its first Newton step."""

    @abstractmethod
    def search(self, iterate: Iterate, direction: Direction, search: Search) -> Iteration | None:
        """The next iteration along the direction, or None if no trial point is accepted."""

    def state(self) -> dict[str, Any]:
        return {"barrier": self.barrier / self.model.scaling.objective}

    def run(self, start: Start, report: Report) -> NoReturn:
        iterate = self._interior_start(start)
        self.newton.reset()
        for rescues in range(_MOST_RESCUES):
            require_finite(
                self.share, iterate.point, "at a point reached" if rescues else "at the start"
            )
            if (rescues or not start.warm) and T("lsq", 0):
                iterate = self.newton.with_estimated_multipliers(iterate, self.barrier)
            if first := self.first_iteration(iterate):
                iterate = first.iterate
                report(replace(first, final=self._at_floor()))
            iterate = self._until_stalled(iterate, report)
            iterate = self._restoration.run(iterate, self.barrier, report)
        raise Stop(
            Status.FAILED,
            "No step makes progress any more. The problem may be non-smooth or degenerate here, "
            "or the tolerance too tight; 'aladin check' looks for such causes.",
        )

    def _interior_start(self, start: Start) -> Iterate:
        iterate = start.iterate
        self.barrier = self.first_barrier(start, self.options.barrier)
        if start.warm:
            point = centered(iterate.point, self.barrier)
        else:
            point = cold_point(self.model, iterate.point.x, self.barrier)
        return self.share.iterate(point, iterate.lam)

    def _at_floor(self) -> bool:
        return self.barrier <= 2 * self.barrier_floor

    def _until_stalled(self, iterate: Iterate, report: Report) -> Iterate:
        """Ends when the line search fails or the violation stops shrinking."""
        coordinator = self.newton.coordinator
        merit = merit_of(self.share, iterate, self.barrier)
        line_filter = Filter(merit.violation, negligible=self.options.tolerance / 100)
        progress = _Progress(self.options.tolerance)
        while True:
            if self._objective_has_faded(iterate):
                iterate = self.share.with_heavier_objective(iterate, _REWEIGHT)
                merit = merit_of(self.share, iterate, self.barrier)
                line_filter.clear()
            error, primal_error = self._errors(iterate)
            if not np.isfinite(error):
                require_finite(self.share, iterate.point, "at a point reached")
            changed = False
            while self._lower_barrier(error):
                changed = True
                error, primal_error = self._errors(iterate)
                if not T("multi", 1):
                    break
            if changed:
                line_filter.clear()
                merit = merit_of(self.share, iterate, self.barrier)
            if progress.stalled(merit, primal_error, changed):
                return iterate
            coordinator.inner_iterations = 0
            allowed = T("eta", 0.01) * min(max(primal_error, 0.1 * self.barrier), 1.0)
            direction = self.newton.compute(Linearization.of(iterate, self.barrier, allowed))
            search = Search(self, iterate, direction, line_filter, merit, error, changed)
            iteration = self.search(iterate, direction, search)
            if T("log", 0):
                print(
                    f"   tau {self.barrier:.1e} err {error:.1e} prim {primal_error:.1e} shift {direction.shift:.1e} lim {direction.primal_limit:.1e} {direction.dual_limit:.1e} len {search.length:.1e} rho {getattr(self, 'rho', 0):.1e} inner {coordinator.inner_iterations} phi {merit.objective[0]:.8e} th {merit.violation[0]:.2e}"
                )
            if iteration is None:
                return iterate
            iterate, merit = iteration.iterate, search.accepted
            inner = coordinator.inner_iterations
            report(replace(iteration, inner_iterations=inner, final=self._at_floor()))

    def _objective_has_faded(self, iterate: Iterate) -> bool:
        """Scaled for a steep start, the objective can later drown in the regularisation."""
        if self.residuals.objective_unit > _FADED or self.model.scaling.objective > _FADED:
            return False
        return self.network.max(norm(iterate.point.hessian))[0] * _REWEIGHT < LARGEST_GRADIENT

    def _errors(self, iterate: Iterate) -> tuple[float, float]:
        """The barrier problem's optimality error, and the primal part of it."""
        point = iterate.point
        multipliers = np.concatenate([point.y, point.z, iterate.lam])
        total, count = self.network.sum(np.abs(multipliers).sum(), multipliers.size)
        size = max(1.0, total / max(count, 1) / 100)
        off_center = norm(point.s * point.z - self.barrier)
        dual, primal = self.network.max(
            norm(
                np.array([norm(iterate.lagrangian_gradient), off_center, 0 * point.hessian.sum()])
            ),
            max(norm(point.residual), norm(iterate.row_residual)),
        )
        weighted = self.network.max(
            T("wp", 0)
            * max(
                norm(point.residual * point.row_multipliers),
                norm(iterate.row_residual * iterate.lam),
            )
        )[0]
        return max(dual / size, primal, weighted), primal

    def _lower_barrier(self, error: float) -> bool:
        floor = self.barrier_floor
        if error > T("keps", _SOLVED_AT) * self.barrier or self._at_floor():
            return False
        self.barrier = max(floor, lowered(self.barrier))
        return True


def merit_of(share: Share, iterate: Iterate, barrier: float) -> Merit:
    point, network = iterate.point, share.network
    violation = point.violations.sum() + network.own_part(np.abs(iterate.row_residual))
    totals = np.array(network.sum(violation, point.barrier_objectives(barrier).sum()))
    return Merit(totals[:1], totals[1:])


class Search:
    """Judges the trial points of one line search."""

    def __init__(
        self,
        method: BarrierMethod,
        iterate: Iterate,
        direction: Direction,
        line_filter: Filter,
        merit: Merit,
        error: float,
        barrier_changed: bool,
    ) -> None:
        self._method, self.filter, self.now = method, line_filter, merit
        self._error, self.barrier_changed = error, barrier_changed
        point = iterate.point
        slopes = method.newton.system.slopes(
            point, point.at.gradient, direction.step, method.barrier
        )
        self._slope = np.array(method.network.sum(slopes.sum()))
        self.accepted = self.last = merit
        self.length = 0.0

    def accepts(self, trial: Iterate, length: float, lenient: bool = False) -> bool:
        method = self._method
        self.last = merit = merit_of(method.share, trial, method.barrier)
        if self.filter.accepts(self.now, merit, self._slope, length)[0]:
            self.filter.remember(self.now, self._slope, length)
        elif not np.isfinite(merit.violation + merit.objective)[0]:
            return False
        elif not lenient and not (
            # Near the solution rounding decides the filter; the optimality error still tells.
            self._error < T("soft", 1e-2) and method._errors(trial)[0] < 0.5 * self._error
        ):
            return False
        self.accepted, self.length = merit, length
        return True


class _Progress:
    """Notices when the violation has stopped shrinking."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._recent: list[float] = []

    def stalled(self, merit: Merit, primal_error: float, barrier_changed: bool) -> bool:
        if barrier_changed or primal_error <= self._tolerance:
            self._recent.clear()
        self._recent.append(float(merit.violation[0]))
        recent = self._recent[-_STALL_ITERATIONS:]
        return len(recent) == _STALL_ITERATIONS and min(recent) > 0.9 * max(recent)
