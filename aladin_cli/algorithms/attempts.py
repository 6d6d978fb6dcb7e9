"""Runs a method to a verdict: in new units where it outgrows them, and anew if it fails."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from aladin_cli.algorithms.divergence import diverged
from aladin_cli.algorithms.method import Start, Strategy
from aladin_cli.algorithms.optimality import Residuals
from aladin_cli.algorithms.share import FIRST_TRUST
from aladin_cli.algorithms.solver_state import SolverState
from aladin_cli.algorithms.stopping import Rescale, Standstill, Stop, Undersized, no_progress
from aladin_cli.core.problem import Floats
from aladin_cli.core.result import Status
from aladin_cli.numerics.starts import UserPoint

_BOTTOMLESS = 1e9
"""An objective that has fallen by this many times its first span has no minimum."""
_RESCALINGS = 12
"""The most rescalings in an attempt. Each follows a change of four decades, so these are ample."""
_MUCH_NEARER = 0.5
"""Restoration weighs the rows by their sizes, so its least violation is not quite the user's."""
_MISLED = (Status.INFEASIBLE, Status.DIVERGED, Status.FAILED)
"""The endings that a poor path can cause."""
_PREFERENCE = (
    Status.CONVERGED,
    Status.INFEASIBLE,
    Status.MAX_ITERATIONS,
    Status.TIME_LIMIT,
    Status.DIVERGED,
    Status.FAILED,
)
"""Which of several endings says most."""


@dataclass(eq=False)
class _Ending:
    stop: Stop
    residuals: Residuals
    place: tuple[UserPoint, Floats] | None = None
    """The last point and λ in the user's units; kept only where there are several endings."""

    @property
    def rank(self) -> tuple[int, float]:
        return _PREFERENCE.index(self.stop.status), self.residuals.largest


class Attempts:
    def __init__(
        self, state: SolverState, start: Start, run_method: Callable[[Start], NoReturn]
    ) -> None:
        self._state, self._share = state, state.share
        self._start, self._run_method, self._endings = start, run_method, list[_Ending]()
        first = state.latest.residuals
        self._bottom = (
            first.objective
            - _BOTTOMLESS
            * max(first.objective_span, first.objective_unit)
            / self._share.model.scaling.objective
        )
        self._first_lam = self._share.user_lambda(start.iterate.lam) * (not start.warm)

    def run(self) -> NoReturn:
        state, strategies = self._state, self._state.method.strategies
        # Neither a warm start nor a hint may decide a verdict, so all plain attempts follow them.
        aided = [strategies[0]] if self._start.warm and len(strategies) > 1 else []
        if self._share.hints and self._share.options.scaling == "all":
            aided += [replace(strategies[0], trust=trust) for trust in (FIRST_TRUST, np.inf)]
        for number, strategy in enumerate([*aided, *strategies]):
            stop = self._attempt(
                self._anew(strategy)
                if number or strategy.own_units
                else replace(self._start, strategy=strategy)
            )
            if stop.status is Status.INTERRUPTED:
                raise stop
            if stop.status is Status.FAILED and self._has_no_bottom():
                stop = diverged(self._share, state.iterate)  # rounding has ended the flight
            if number < len(aided) and stop.status in _MISLED:
                continue
            self._endings.append(_Ending(stop, state.latest.residuals))
            is_final = self._is_final(stop)
            if is_final and len(self._endings) == 1:
                raise self._credible()[0].stop
            self._endings[-1].place = self._share.to_user(state.iterate)
            if is_final:
                break
        best = min(self._confirmed(), key=lambda ending: ending.rank)
        if best.place and best.place is not self._endings[-1].place:
            state.move_to(self._share.from_user(*best.place))
        raise best.stop

    def _anew(self, strategy: Strategy) -> Start:
        self._share.fit(strategy.own_units, strategy.trust)
        return self._cold(strategy)

    def _cold(self, strategy: Strategy, widenings: int = 0) -> Start:
        share = self._share
        self._state.rescaled_to(share.first_iterate(share.scaled_lambda(self._first_lam)))
        return Start(self._state.iterate, False, strategy=strategy, widenings=widenings)

    def _attempt(self, start: Start) -> Stop:
        state, share = self._state, self._share
        for _ in range(_RESCALINGS):
            try:
                self._run_method(start)
            except Rescale:
                kept = state.method.state()
                point, lam = share.to_user(state.iterate)
                share.refit(point.x, state.latest.residuals.objective)
                state.rescaled_to(share.from_user(point, lam))
                start = Start(state.iterate, True, kept, True, start.strategy)
            except Undersized as found:
                share.widen(found.place)
                start = self._cold(start.strategy, start.widenings + 1)
            except Stop as stop:
                return stop
        return no_progress(share, state.iterate)

    def _is_final(self, stop: Stop) -> bool:
        """A verdict that a poor path can cause needs the other attempts to confirm it."""
        state = self._state
        match stop.status:
            case Status.INFEASIBLE:
                return False  # two paths can well meet the same local minimum of the violation
            case Status.DIVERGED:
                return self._has_no_bottom()
            case Status.FAILED:
                # A standstill may be a jam, so it stands once another attempt gets as far.
                stood_still = any(isinstance(one.stop, Standstill) for one in self._endings[:-1])
                is_feasible = state.latest.residuals.feasibility <= self._share.options.tolerance
                is_as_far = is_feasible or isinstance(stop, Standstill)
                return (stood_still and is_as_far) or not np.isfinite(state.latest.objective)
        return True

    def _has_no_bottom(self) -> bool:
        return self._state.was_feasible and self._state.latest.residuals.objective < self._bottom

    def _confirmed(self) -> list[_Ending]:
        """The endings, with `failed` for each verdict that the other attempts contradict."""
        endings, tolerance = self._credible(), self._share.options.tolerance
        infeasible = [one for one in endings if one.stop.status is Status.INFEASIBLE]
        at_feasible_points = [
            one.residuals.objective
            for one in endings
            if one.stop.status is Status.FAILED and one.residuals.violation <= tolerance
        ]

        def is_contradicted(ending: _Ending) -> bool:
            objective, violation = ending.residuals.objective, ending.residuals.violation
            if ending.stop.status is Status.DIVERGED:  # it has only drifted along a flat direction
                as_low = objective + tolerance * abs(objective)
                return min(at_feasible_points, default=np.inf) <= as_low
            is_alone = infeasible == [ending]
            return is_alone and self._state.least_violation < _MUCH_NEARER * violation

        doubt = "The attempts disagree, so there is no verdict. One of them ended thus:"
        return [
            replace(one, stop=Stop(Status.FAILED, f"{doubt} {one.stop.message}"))
            if is_contradicted(one)
            else one
            for one in endings
        ]

    def _credible(self) -> list[_Ending]:
        """A problem is not infeasible if a feasible point was met."""
        lost = Stop(
            Status.FAILED,
            "The iterates left the feasible points and found no way back. Try another start.",
        )
        return [
            replace(ending, stop=lost)
            if self._state.was_feasible and ending.stop.status is Status.INFEASIBLE
            else ending
            for ending in self._endings
        ]
