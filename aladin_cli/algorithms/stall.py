"""Tells a hopeless problem from a slow run, for the methods that cannot see it themselves."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from itertools import count
from typing import Any, NoReturn

import numpy as np

from aladin_cli.algorithms.divergence import LOST, diverged, own_distance
from aladin_cli.algorithms.method import Iteration, Method, Start
from aladin_cli.algorithms.optimality import Residuals, post_kkt_residuals
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.stopping import Stop, subproblem_name
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Mask
from aladin_cli.core.result import Status
from aladin_cli.network.rounds import Later

_TEST_STEPS = 200
"""Enough for `dip` to reach a verdict on the hard cases, and little beside a stalled run."""
_FAILURES_IN_A_ROW = 3
"""A local solve may fail once or twice while the multipliers are still far off."""
_PROGRESS = 0.9
"""A residual must fall below this share of its best so far."""
_NEGLIGIBLE = 1e-3
"""A violation this far below the stationarity is not what holds a run up."""


class StallWatch:
    def __init__(self, share: Share, window: int) -> None:
        self._share, self._window = share, window
        self._best, self._idle, self._failures, self._tested = np.full(2, np.inf), 0, 0, False

    def post(self, iterate: Iterate, solved: Mask) -> Callable[[Residuals], None]:
        """Gives the check of this iterate, which takes its residuals.

        That raises Stop if the problem is infeasible or unbounded, or local solves keep failing.
        """
        return partial(self._check, iterate, solved, self._share.network.post_any(not solved.all()))

    def _check(
        self, iterate: Iterate, solved: Mask, has_failed: Later[bool], residuals: Residuals
    ) -> None:
        self._failures = self._failures + 1 if has_failed() else 0
        if self._failures == _FAILURES_IN_A_ROW:
            self._second_opinion(iterate)
            self._give_up(solved)
        # An infeasible run can still become more stationary, and an unbounded one more feasible.
        which = int(
            residuals.feasibility
            <= max(self._share.options.tolerance, _NEGLIGIBLE * residuals.stationarity)
        )
        figure = (residuals.feasibility, residuals.largest)[which]
        self._idle += 1
        if figure < _PROGRESS * self._best[which]:
            self._best[which], self._idle = figure, 0
        if self._idle >= self._window:
            self._second_opinion(iterate)

    @cached_property
    def _interior_point(self) -> Method:
        from aladin_cli.algorithms.barrier.loop import BarrierMethod

        options = self._share.options
        neighbours_only = options.decentralized or options.method == "admm"
        coordination: Any = "cg" if neighbours_only else "auto"
        own = Options(
            algorithm="dip", coordination=coordination, scaling="none", tolerance=options.tolerance
        )
        return BarrierMethod(self._share, own)

    def _second_opinion(self, iterate: Iterate) -> None:
        """Runs `dip` from the start, once. Only its verdict is used, never its point."""
        if self._tested:
            return
        share, method, steps, self._tested = self._share, self._interior_point, count(1), True

        def judge(iteration: Iteration) -> Later[Residuals]:
            posted = post_kkt_residuals(share, iteration.iterate)
            distance = share.network.post_max(own_distance(share, iteration.iterate))

            def judged() -> Residuals:
                residuals = posted()
                if next(steps) == _TEST_STEPS or residuals.largest <= share.options.tolerance:
                    raise Stop(Status.MAX_ITERATIONS, "")
                if distance()[0] > LOST:
                    raise diverged(share, iteration.iterate)
                return residuals

            return judged

        first = share.first_iterate(0 * iterate.lam)
        try:
            method.run(Start(first, False), post_kkt_residuals(share, first)(), judge)
        except Stop as stop:
            # That this side test got stuck says nothing about the run, which may only be slow.
            if stop.status in (Status.INFEASIBLE, Status.DIVERGED):
                raise

    def _give_up(self, solved: Mask) -> NoReturn:
        failed = np.flatnonzero(~solved)
        own = subproblem_name(self._share, failed[0]) if failed.size else ""
        name = self._share.network.worst(failed.size, own, "a subproblem of {}")
        remedy = "A larger rho may help; the default algorithm adapts it."
        raise Stop(Status.FAILED, f"The local solver keeps failing on {name}. {remedy}")
