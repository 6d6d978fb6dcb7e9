"""The trial points of the interior-point method: the Newton step, bent or ever shorter."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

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
        for trial, length in self._trials(search):
            if search.accepts(trial, length):
                step = trial.point.at.user_x - search.iterate.point.at.user_x
                return Iteration(trial, coordination_step=norm(step))
        return None

    def _trials(self, search: LineSearch) -> Iterator[tuple[Iterate, float]]:
        yield search.longest, search.direction.max_primal_length
        # Only Newton's own step is sure to lead downhill when it is shortened.
        if equations := search.direction.equations.plain:
            if not (plain := self._newton.solve_again(equations, search.direction.shift)):
                return
            search.turn_to(plain)
            yield search.longest, plain.max_primal_length
        length = search.direction.max_primal_length
        if search.totals(search.longest).violation >= search.now.violation:
            yield from ((corrected, length) for corrected in self._corrections(search))
        for halvings in range(1, c.BACKTRACKS):
            yield search.along(search.direction, length / 2**halvings), length / 2**halvings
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
            )
            corrected = self._newton.solve_again(equations, way.shift)
            if corrected is None:
                return
            way, trial = corrected, search.along(corrected, corrected.max_primal_length)
            yield trial
