"""The loop of barrier ALADIN and of the interior-point method.

Each iteration takes one Newton step on the barrier problem for its τ, and searches along it with
a filter. The two methods differ only in how they make a trial point. Only scalars are global.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NoReturn

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.centrality import lengthened
from aladin_cli.algorithms.barrier.direction import Direction
from aladin_cli.algorithms.barrier.line_search import BarrierErrors, LineSearch
from aladin_cli.algorithms.barrier.local_trials import LocalTrials
from aladin_cli.algorithms.barrier.newton_step import NewtonStep
from aladin_cli.algorithms.barrier.newton_trials import NewtonTrials
from aladin_cli.algorithms.barrier.parameter import BarrierParameter
from aladin_cli.algorithms.barrier.predictor import Predictor
from aladin_cli.algorithms.barrier.progress import ProgressMonitor
from aladin_cli.algorithms.barrier.reach import far_end
from aladin_cli.algorithms.barrier.relaxation import Relaxation
from aladin_cli.algorithms.barrier.restoration import Restoration
from aladin_cli.algorithms.barrier.saddle import SaddleEscape, escape
from aladin_cli.algorithms.barrier.standstill import StandstillWatch
from aladin_cli.algorithms.coordination import Coordinator
from aladin_cli.algorithms.method import WARM_BARRIER, Iteration, Method, Start
from aladin_cli.algorithms.optimality import Residuals
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.stopping import (
    Undersized,
    no_progress,
    post_finite,
    require_finite,
    standstill,
)
from aladin_cli.core.options import Options
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.local.proximal import Penalized
from aladin_cli.numerics.starts import centered, cold_point


class Stall(Enum):
    """Why the descent cannot go on."""

    VIOLATION_STAGNATES = auto()
    NO_NEWTON_STEP = auto()
    NO_TRIAL_ACCEPTED = auto()


@dataclass(frozen=True)
class _Posted:
    """The figures of an iteration, on their way."""

    iterate: Iterate
    errors: Later[BarrierErrors]
    residuals: Later[Residuals]
    direction: Direction | None
    """The one that has led to it, if τ is at its floor."""


class BarrierMethod(Method):
    coordinator: Coordinator

    def __init__(self, share: Share, options: Options | None = None) -> None:
        super().__init__(share, options)
        self.newton = NewtonStep(share, self.options)
        self.coordinator, self.strategies = self.newton.coordinator, c.STRATEGIES
        self.tests_curvature = self.coordinator.knows_inertia
        self._restoration = Restoration(share, self.newton)
        self._newton_trials, self._local_trials = NewtonTrials(self.newton), None
        self._predictor = Predictor(share, self.newton)
        if self.options.method == "aladin":
            solver = self.make_local_solver(Penalized.variables(self.model))
            self._local_trials = LocalTrials(share, solver, self.newton.has_many_subproblems)
        self._barrier = BarrierParameter(self.options.barrier, self.options.barrier)
        self._direction: Direction | None = None
        self._escape: SaddleEscape | None = None
        self._ahead: _Posted | None = None
        self._may_widen = False

    def _iterate_from(self, start: Start) -> NoReturn:
        self._begin(start)
        if start.strategy.feasible_first and not start.warm:
            self._restore()
        for _ in range(c.RESTORATIONS):
            while not isinstance(outcome := self._iteration(), Stall):
                self._accept(outcome)
                if not self._escape:
                    self.check_scale(self._iterate)
            self.check_rows(self._iterate)
            self._barrier.widen()
            self._restore()
        raise no_progress(self.share, self._iterate)

    def _iteration(self) -> Iteration | Stall:
        """The algorithm, as docs/algorithms.md numbers it."""
        if self._escape:
            return self._leave_saddle(self._escape)
        # 1. Measure the errors of the barrier problem, and lower τ if they allow.
        errors = self._measure()
        predicts = self._predictor.is_trusted
        is_first = not self._direction
        self._barrier.observe(self._direction)
        if not predicts and self._barrier.lower(errors, self.barrier_floor):
            self._search.forget()
        if self._stagnates(errors):
            return Stall.VIOLATION_STAGNATES
        # 2. Coordinate: the Newton step of the whole problem, with a predictor where that holds.
        direction = self._direction = self._coordinate(errors, predicts)
        if direction is None:
            return Stall.NO_NEWTON_STEP
        # Across a network each corrector would cost a round trip.
        if self._strategy.predicts and not self.network.communicator.is_remote:
            direction = self._direction = lengthened(self.newton, direction)
        # 3. Leave a saddle, where that step would only creep.
        may_escape = not is_first and self._is_near_saddle(direction, errors)
        if may_escape and (way := self._find_escape(direction, self.residuals)):
            return self._leave_saddle(way)
        # 4. Search: the local problems' solution, and then the step itself.
        self._search.begin(self._iterate, direction, errors)
        found = next(filter(None, self._trials()), None)
        self._predictor.observe(
            direction, was_taken=self._search.length == direction.max_primal_length
        )
        self._direction = self._search.end()
        return found or Stall.NO_TRIAL_ACCEPTED

    def _coordinate(self, errors: BarrierErrors, predicts: bool) -> Direction | None:
        barrier_parameter, floor, predictor = self._barrier, self.barrier_floor, self._predictor
        is_stationary = self.residuals.stationarity <= self.options.tolerance
        self.newton.regularization.observe(self._direction, errors.dual, is_stationary)
        keeps = self._relaxation.keeps_residuals(
            self._direction, errors, self.residuals, barrier_parameter.value
        )
        self._direction = None  # frees it before the factorisation
        direction = self.newton.at(
            self._iterate,
            self.residuals,
            barrier_parameter.value,
            errors.primal,
            predicting=predicts,
            keeps_residuals=keeps,
        )
        may_widen, self._may_widen = self._may_widen, False
        if direction and may_widen and (place := far_end(self.share, direction)) is not None:
            raise Undersized(place)
        if not (direction and predicts):
            return direction
        residuals = self.residuals
        # A warm start's violation is that of changed data, which a step or two removes.
        violation = 0.0 if self._is_warm else min(residuals.feasibility, 1.0)
        least = c.VIOLATION_SHARE * residuals.objective_unit * violation
        if barrier_parameter.leap(
            max(predictor.barrier(direction), least), floor
        ) or barrier_parameter.lower(errors, floor):
            self._search.forget()
        return predictor.corrected(direction, barrier_parameter.value, errors.primal)

    def _trials(self) -> Iterator[Iteration | None]:
        if self._local_trials and self._strategy.local_problems:
            yield self._local_trials(self._search)
        yield self._newton_trials(self._search)

    def _post(self, iteration: Iteration, direction: Direction | None) -> _Posted:
        iterate, share = iteration.iterate, self.share
        with share.timers("sensitivities"):
            errors = BarrierErrors.post(share, iterate, self._barrier.value)
        is_smoothed = share.slack_count and share.has_objective
        final = iteration.final and (not is_smoothed or self._barrier.is_at(self.barrier_floor))
        last = direction if final else None
        at_rest = self._standstill.is_at_rest(last)
        residuals = self.post_report(replace(iteration, final=final, at_rest=at_rest))
        return _Posted(iterate, errors, residuals, last)

    def _look_ahead(self, iteration: Iteration) -> None:
        """Sends the stop test's figures and the next Schur block with those of a trial point."""
        self._ahead = self._post(iteration, self._search.direction)
        self.newton.look_ahead(iteration.iterate)

    def _accept(self, iteration: Iteration) -> None:
        posted, self._ahead = self._ahead, None
        if not posted or posted.iterate is not iteration.iterate:
            posted = self._post(iteration, self._direction)
        self._iterate, self._errors = iteration.iterate, posted.errors
        self.residuals = posted.residuals()
        self._standstill.observe(self._iterate, self.residuals, posted.direction)
        if self._standstill.is_stuck():
            raise standstill(self.share, self._iterate, self.residuals.largest)
        if self._progress.is_exhausted():
            raise no_progress(self.share, self._iterate)

    def _measure(self) -> BarrierErrors:
        errors = self._errors()
        if not errors.are_finite:
            require_finite(self.share, self._iterate.point, "at a point reached")
        return errors

    def _stagnates(self, errors: BarrierErrors) -> bool:
        feasible = self.residuals.feasibility <= self.options.tolerance
        violation = None if feasible else self._search.now.violation
        return self._progress.stagnates(errors, violation, self._barrier.value, self._direction)

    def _restore(self) -> None:
        self._direction = None
        self._progress.restoration_begins()
        restored = self._restoration.run(self._iterate, self._barrier.value, self._accept)
        if self.newton.post_needs_multipliers(restored.point, restored.lam)():
            restored = self.newton.with_first_multipliers(restored)
        self._go_on_from(restored)

    def _go_on_from(self, iterate: Iterate, is_hurried: bool = False) -> None:
        self._iterate, self._direction, self._escape = iterate, None, None
        self._errors = self.network.ahead(
            lambda: BarrierErrors.post(self.share, iterate, self._barrier.value)
        )
        if self.share.works_ahead:
            self.newton.look_ahead(iterate)
        self._search = LineSearch(self.share, iterate, self._look_ahead)
        self._relaxation = Relaxation(self.share)
        self._progress.descent_begins()
        self._predictor.begin(self._strategy.predicts, is_hurried)

    def _begin(self, start: Start) -> None:
        self._strategy, self._progress = start.strategy, ProgressMonitor(start.strategy.patience)
        self._is_warm = start.warm and not start.resumed
        is_fitted = not start.warm and self.options.scaling == "all"
        self._may_widen = is_fitted and start.widenings < start.strategy.widenings
        self._standstill = StandstillWatch(self.share)
        self.newton.begin(start.strategy.longest_step, self.residuals)
        if self._local_trials:
            self._local_trials.begin(start.state)
        cold = self.options.barrier * start.strategy.barrier * self._first_share(start)
        is_hurried = start.is_hurried and self.coordinator.solves_again_cheaply
        barrier = self.first_barrier(start, cold, c.HURRIED_BARRIER if is_hurried else WARM_BARRIER)
        self._barrier = BarrierParameter(barrier, self.options.barrier)
        point, lam = start.iterate.point, start.iterate.lam
        if start.warm:
            point = centered(point, barrier)
        else:
            point = replace(cold_point(self.model, point.x, barrier), y=point.y)
        require_smooth = post_finite(self.share, point, "at the start")
        are_given = self.network.post_any(start.warm or point.y.any() or lam.any())
        are_needed = None if start.warm else self.newton.post_needs_multipliers(point, lam)
        iterate = self.share.iterate(point, lam)
        require_smooth()
        if self._is_warm and not is_hurried:
            iterate = self._unblocked(iterate)
        elif are_needed and not are_given() and are_needed():
            iterate = self.newton.with_first_multipliers(iterate)
        self._go_on_from(iterate, is_hurried)

    def _first_share(self, start: Start) -> float:
        """Thousands of slacks must not outweigh the change of the objective over a size."""
        if start.widenings and self.share.has_objective:  # its span is that of the smaller sizes
            return 1.0
        share = self.residuals.objective_span / max(self.share.slack_count, 1.0)
        return min(max(c.LEAST_FIRST_SHARE, share), 1.0)

    def _unblocked(self, iterate: Iterate) -> Iterate:
        """Raises a warm start's τ while its bounds block the step, as when the active set moves."""
        barrier_parameter = self._barrier
        while barrier_parameter.can_widen:
            direction = self.newton.at(
                iterate, self.residuals, barrier_parameter.value, self.residuals.feasibility
            )
            if (
                not direction
                or min(direction.max_primal_length, direction.max_dual_length) >= c.MOVING
            ):
                break
            barrier_parameter.widen()
            iterate = self.share.iterate(
                centered(iterate.point, barrier_parameter.value), iterate.lam
            )
        return iterate

    def is_minimum(self, iterate: Iterate, residuals: Residuals) -> bool:
        """False if a Newton step still promises a gain, as in a valley, or this is a saddle."""
        if not self.share.has_objective:
            return True
        last = direction = self._direction
        at_rest = bool(last and not last.shift and last.relative_length <= c.SMALL_STEP)
        if not (at_rest and self.tests_curvature):
            direction = self.newton.at(iterate, residuals, self._barrier.value, 0.0, is_far=True)
        if not direction:
            return True
        if not at_rest:
            (gain,) = self.network.sum(-direction.equations.gradient @ direction.step.x)
            if gain > self.options.tolerance * residuals.objective_magnitude:
                return False
        # Without the inertia, only a saddle that some neighbourhood can see is found.
        suspect = self.tests_curvature or direction.shift
        self._escape = self._find_escape(direction, residuals) if suspect else None
        return self._escape is None

    def _is_near_saddle(self, direction: Direction, errors: BarrierErrors) -> bool:
        creeps = direction.shift > 0 and direction.relative_length < c.SMALL_STEP
        feasible = errors.primal < c.SOLVED_AT * self._barrier.value
        stationary = self.residuals.stationarity < c.NEARLY_STATIONARY
        return self.tests_curvature and creeps and feasible and stationary

    def _find_escape(self, direction: Direction, residuals: Residuals) -> SaddleEscape | None:
        least_gain = self.options.tolerance * residuals.objective_magnitude
        return escape(self.share, self.newton, direction, least_gain, residuals.objective_unit)

    def _leave_saddle(self, way: SaddleEscape) -> Iteration:
        self._barrier.make_room(way.gain, self.share.slack_count)
        point = centered(way.iterate.point, self._barrier.value)
        self._go_on_from(self.share.iterate(point, way.iterate.lam))
        return Iteration(self._iterate, coordination_step=way.step, final=False)

    def state(self) -> dict[str, Any]:
        barrier = {"barrier": self._barrier.value / self.model.scaling.objective}
        return barrier | ({"aladin_rho": self._local_trials.rho} if self._local_trials else {})
