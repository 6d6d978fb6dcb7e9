"""The distributed interior-point method: the Newton step itself is the trial point."""

from __future__ import annotations

from dataclasses import replace

from aladin_cli.algorithms.barrier.line_search import Search
from aladin_cli.algorithms.barrier.loop import BarrierMethod
from aladin_cli.algorithms.barrier.newton_step import Direction, Linearization
from aladin_cli.algorithms.method import Iteration
from aladin_cli.algorithms.share import Iterate
from aladin_cli.numerics.linear.factor import norm
from aladin_cli.numerics.newton import advance

_BACKTRACKS = 20


class InteriorPoint(BarrierMethod):
    def search(self, iterate: Iterate, direction: Direction, search: Search) -> Iteration | None:
        length = direction.primal_limit
        for attempt in range(_BACKTRACKS):
            trial = self._along(iterate, direction, length)
            if search.accepts(trial, length):
                return self._iteration(iterate, trial)
            if attempt == 0 and search.last.violation >= search.now.violation:
                corrected = self._corrected(iterate, trial, direction)
                if corrected and search.accepts(corrected, length):
                    return self._iteration(iterate, corrected)
            if attempt == 5:
                search.filter.clear()
            length /= 2
        return None

    def _along(self, iterate: Iterate, direction: Direction, length: float) -> Iterate:
        with self.share.timers("sensitivities"):
            step, dual = direction.step, direction.dual_limit
            point = advance(iterate.point, step, length, dual, self.barrier)
        return self.share.iterate(point, iterate.lam + length * direction.lam)

    def _corrected(self, iterate: Iterate, trial: Iterate, direction: Direction) -> Iterate | None:
        """The second-order correction, for a step that curved constraints spoil."""
        length = direction.primal_limit
        equations = replace(
            Linearization.of(iterate, self.barrier, 0.01 * self.barrier),
            residual=length * iterate.point.residual + trial.point.residual,
        )
        with self.share.timers("qp"):
            corrected = self.newton.solve_again(equations, direction.shift)
        return self._along(iterate, corrected, corrected.primal_limit) if corrected else None

    def _iteration(self, iterate: Iterate, trial: Iterate) -> Iteration:
        step = trial.point.at.user_x - iterate.point.at.user_x
        return Iteration(trial, coordination_step=norm(step))
