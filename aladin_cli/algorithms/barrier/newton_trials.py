"""The trial points of the interior-point method: the Newton step, bent or ever shorter."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.line_search import LineSearch
from aladin_cli.algorithms.barrier.newton_step import NewtonStep
from aladin_cli.algorithms.method import Iteration
from aladin_cli.algorithms.share import Iterate
from aladin_cli.numerics.vectors import norm


class NewtonTrials:
    def __init__(self, newton: NewtonStep) -> None:
        self._newton = newton

    def __call__(self, search: LineSearch) -> Iteration | None:
        for trial, length, is_full in self._trials(search):
            search.post(trial, partial(newton_iteration, search, trial) if is_full else None)
            if search.accepts(trial, length):
                return newton_iteration(search, trial)
        return None

    def _trials(self, search: LineSearch) -> Iterator[tuple[Iterate, float, bool]]:
        """Each with its length, and whether that is the longest that the bounds allow."""
        yield search.longest, search.direction.max_primal_length, True
        # Only Newton's own step is sure to lead downhill when it is shortened.
        if equations := search.direction.equations.plain:
            if not (plain := self._newton.solve_again(equations)):
                return
            search.turn_to(plain)
            yield search.longest, plain.max_primal_length, True
        length = search.direction.max_primal_length
        if search.totals(search.longest).violation >= search.now.violation:
            yield from ((corrected, length, True) for corrected in self._corrections(search))
        for halvings in range(1, c.BACKTRACKS):
            yield search.along(search.direction, length / 2**halvings), length / 2**halvings, False
            if halvings == c.FILTER_RESET:
                search.forget()

    def _corrections(self, search: LineSearch) -> Iterator[Iterate]:
        """Second-order corrections of a step that curved constraints spoil (WB, section 2.4)."""
        trial, way, violation = search.longest, search.direction, np.inf
        for _ in range(c.CORRECTIONS):
            before, violation = violation, search.totals(trial).violation
            if not violation < c.CORRECTION_GAIN * before:
                return
            equations = replace(
                way.equations,
                residual=way.max_primal_length * way.equations.residual + trial.point.residual,
                row_residual=way.max_primal_length * way.equations.row_residual
                + trial.row_residual,
                weights=(),
            )
            corrected = self._newton.solve_again(equations)
            if corrected is None:
                return
            way, trial = corrected, search.along(corrected, corrected.max_primal_length)
            yield trial


def newton_iteration(search: LineSearch, trial: Iterate) -> Iteration:
    step = trial.point.at.user_x - search.iterate.point.at.user_x
    return Iteration(trial, coordination_step=norm(step))
