"""Tells an infeasible problem from a slow run, for the methods that have no restoration phase."""

from __future__ import annotations

from collections import deque
from functools import cached_property
from itertools import count
from typing import NoReturn

import numpy as np

from aladin_cli.algorithms.barrier.newton_step import NewtonStep
from aladin_cli.algorithms.barrier.restoration import Restoration
from aladin_cli.algorithms.method import Iteration
from aladin_cli.algorithms.optimality import Residuals
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.stopping import Stop, subproblem_name
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Mask
from aladin_cli.core.result import Status
from aladin_cli.numerics.starts import cold_point

_TEST_STEPS = 100
_FAILURES_IN_A_ROW = 3


class _Undecided(Exception):
    pass


class StallWatch:
    def __init__(self, share: Share, window: int) -> None:
        self._share = share
        self._recent: deque[float] = deque(maxlen=window)
        self._tested_at = np.inf
        self._failures = 0

    def check(self, iterate: Iterate, residuals: Residuals, solved: Mask) -> None:
        """Raises Stop if the problem proves infeasible, or if local solves keep failing."""
        share, recent = self._share, self._recent
        self._failures = self._failures + 1 if share.network.any(not solved.all()) else 0
        if self._failures == _FAILURES_IN_A_ROW:
            self._test_feasibility(iterate)
            self._give_up(solved)
        recent.append(residuals.feasibility)
        stalled = len(recent) == recent.maxlen and min(recent) > 0.9 * max(recent)
        if stalled and share.options.tolerance < recent[-1] < 0.5 * self._tested_at:
            self._tested_at = recent[-1]
            self._test_feasibility(iterate)

    @cached_property
    def _restoration(self) -> Restoration:
        options = self._share.options
        neighbours_only = options.decentralized or options.method == "admm"
        own = Options(coordination="cg" if neighbours_only else "auto")
        return Restoration(self._share, NewtonStep(self._share, own))

    def _test_feasibility(self, iterate: Iterate) -> None:
        share, steps = self._share, count()

        def limit(_: Iteration) -> None:
            if next(steps) == _TEST_STEPS:
                raise _Undecided

        interior = share.iterate(cold_point(share.model, iterate.point.x, 1.0), iterate.lam)
        goal = min(self._recent, default=np.inf) * 1e-2
        try:
            self._restoration.run(interior, 1.0, limit, min(goal, 1e-3))
        except _Undecided:
            pass
        except Stop as stop:
            # That this side test got stuck says nothing about the run, which may only be slow.
            if stop.status is Status.INFEASIBLE:
                raise

    def _give_up(self, solved: Mask) -> NoReturn:
        failed = np.flatnonzero(~solved)
        own = subproblem_name(self._share, failed[0]) if failed.size else ""
        name = self._share.network.worst(failed.size, own)
        remedy = "A larger rho may help; the default algorithm adapts it."
        raise Stop(Status.FAILED, f"The local solver keeps failing on {name}. {remedy}")
