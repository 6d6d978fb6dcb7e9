"""The loop that barrier ALADIN and the interior-point method share.

Each iteration takes one Newton step on the barrier problem of weight τ, searches along it with a
filter, and lowers τ once that problem is solved well enough. Only scalars are global.
"""

from __future__ import annotations

from abc import abstractmethod
from collections import deque
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from aladin_cli.algorithms.barrier.line_search import Errors, Search, Totals
from aladin_cli.algorithms.barrier.newton_step import Direction, Linearization, NewtonStep
from aladin_cli.algorithms.barrier.restoration import Restoration
from aladin_cli.algorithms.coordination import Coordinator
from aladin_cli.algorithms.method import Iteration, Method, Report, Start
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.stopping import Stop, require_finite
from aladin_cli.core.result import Status
from aladin_cli.numerics.filter import Filter
from aladin_cli.numerics.linear.factor import norm
from aladin_cli.numerics.scaling import LARGEST_GRADIENT
from aladin_cli.numerics.starts import centered, cold_point

_SOLVED_AT = 10.0
"""τ is lowered when the barrier problem's errors are below this multiple of it."""
_INNER_ACCURACY = 0.01
_WARY_ABOVE = 1e-3
_BLOCKED, _UNBLOCKED = 0.3, 0.9
"""Step lengths that the bounds allow."""
_WIDENING = 30
_STALL_ITERATIONS = 12
_MOST_RESCUES = 8
_FADED, _REWEIGHT = 1e-5, 1e3


class BarrierMethod(Method):
    coordinator: Coordinator

    def __init__(self, share: Share) -> None:
        super().__init__(share)
        self.newton = NewtonStep(share, self.options)
        self.coordinator = self.newton.coordinator
        self._restoration = Restoration(share, self.newton)
        self.barrier = self.options.barrier

    def first_iteration(self, iterate: Iterate) -> Iteration | None:
        """What the method does at a point without history, before its first Newton step."""
        return None

    @abstractmethod
    def search(self, iterate: Iterate, direction: Direction, search: Search) -> Iteration | None:
        """The next iteration along the direction, or None if no trial point is accepted."""

    def state(self) -> dict[str, Any]:
        return {"barrier": self.barrier / self.model.scaling.objective}

    def run(self, start: Start, report: Report) -> NoReturn:
        self.newton.reset()
        self.barrier = self.first_barrier(start, self.options.barrier)
        point = start.iterate.point
        point = (
            centered(point, self.barrier)
            if start.warm
            else replace(cold_point(self.model, point.x, self.barrier), y=point.y)
        )
        require_finite(self.share, point, "at the start")
        iterate = self.share.iterate(point, start.iterate.lam)
        if start.warm and not start.resumed:
            iterate = self._unblocked(iterate)
        for rescues in range(_MOST_RESCUES + 1):
            if (rescues or not start.warm) and (first := self.first_iteration(iterate)):
                iterate = first.iterate
                report(replace(first, final=self._at_floor()))
            iterate = self._until_stalled(iterate, report)
            if rescues < _MOST_RESCUES:
                iterate = self._restoration.run(iterate, self.barrier, report)
        raise Stop(
            Status.FAILED,
            "No step makes progress any more. The problem may be non-smooth or degenerate here, "
            "or the tolerance too tight; 'aladin check' looks for such causes.",
        )

    def _unblocked(self, iterate: Iterate) -> Iterate:
        """Raises a warm start's τ while its bounds block the step, as when the active set moves."""
        while self.barrier * _WIDENING <= self.options.barrier:
            direction = self._direction(iterate, self.residuals.feasibility)
            if min(direction.primal_limit, direction.dual_limit) >= _BLOCKED:
                break
            self.barrier *= _WIDENING
            iterate = self.share.iterate(centered(iterate.point, self.barrier), iterate.lam)
        return iterate

    def _until_stalled(self, iterate: Iterate, report: Report) -> Iterate:
        """Ends when there is no step to take, or when the violation stops shrinking."""
        share, tolerance = self.share, self.options.tolerance
        totals = Totals.of(share, iterate)
        line_filter = Filter(np.array([totals.violation]), negligible=tolerance / 100)
        violations: deque[float] = deque(maxlen=_STALL_ITERATIONS)
        unblocked = True
        while True:
            if self._objective_has_faded(iterate):
                iterate = share.with_heavier_objective(iterate, _REWEIGHT)
                totals = Totals.of(share, iterate)
                line_filter.clear()
            errors = Errors.of(share, iterate)
            if not np.isfinite(errors.primal + errors.dual):
                require_finite(share, iterate.point, "at a point reached")
            if changed := self._lower_barrier(errors, unblocked):
                line_filter.clear()
            if changed or errors.primal <= tolerance:
                violations.clear()
            violations.append(totals.violation)
            if len(violations) == violations.maxlen and min(violations) > 0.9 * max(violations):
                return iterate
            try:
                direction = self._direction(iterate, errors.primal)
            except Stop:  # the multipliers have blown up, and restoration discards them
                return iterate
            unblocked = min(direction.primal_limit, direction.dual_limit) >= _UNBLOCKED
            own_slope = self.newton.system.slopes(
                iterate.point, iterate.point.at.gradient, direction.step, self.barrier
            )
            (slope,) = self.network.sum(own_slope.sum())
            search = Search(share, line_filter, self.barrier, changed, errors, totals, slope)
            iteration = self.search(iterate, direction, search)
            if iteration is None:
                return iterate
            iterate, totals = iteration.iterate, search.last
            report(replace(iteration, final=self._at_floor()))

    def _direction(self, iterate: Iterate, violation: float) -> Direction:
        self.coordinator.wary = self.barrier > _WARY_ABOVE
        allowed = _INNER_ACCURACY * min(max(violation, 0.1 * self.barrier), 1.0)
        return self.newton.compute(Linearization.of(iterate, self.barrier, allowed))

    def _at_floor(self) -> bool:
        return self.barrier <= 2 * self.barrier_floor

    def _lower_barrier(self, errors: Errors, unblocked: bool) -> bool:
        """A leap is safe only once bounds no longer block the steps; it would jam them else."""
        before = self.barrier
        while errors.at(self.barrier) <= _SOLVED_AT * self.barrier and not self._at_floor():
            leap = self.barrier**1.5 if unblocked else np.inf
            self.barrier = max(self.barrier_floor, min(0.2 * self.barrier, leap))
            if not unblocked or errors.at(self.barrier) > self.barrier:
                break
        return self.barrier < before

    def _objective_has_faded(self, iterate: Iterate) -> bool:
        """Scaled for a steep start, the objective can later drown in the regularisation."""
        if self.residuals.objective_unit > _FADED or self.model.scaling.objective > _FADED:
            return False
        return self.network.max(norm(iterate.point.hessian))[0] * _REWEIGHT < LARGEST_GRADIENT
