"""The one loop: ask the method for an iteration, test it, record it, and decide whether to stop."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from time import perf_counter
from typing import NoReturn

import numpy as np

from aladin_cli.algorithms.attempts import Attempts
from aladin_cli.algorithms.divergence import LOST, diverged, own_distance
from aladin_cli.algorithms.method import Iteration, Start
from aladin_cli.algorithms.optimality import Residuals
from aladin_cli.algorithms.registry import Methods
from aladin_cli.algorithms.settled import post_settled_violation
from aladin_cli.algorithms.solver_state import EvaluatedIterate, SolverState
from aladin_cli.algorithms.stopping import Stop, violations
from aladin_cli.core.deadline import OutOfTime
from aladin_cli.core.problem import Floats, Mask
from aladin_cli.core.result import Progress, Status
from aladin_cli.network.rounds import Later, Scalars
from aladin_cli.numerics.vectors import norm

_POLISHING_ITERATIONS = 3
"""The iterations for which a barrier method may go on lowering τ once the stop test is passed."""
_GRACE_SECONDS = 1.0
"""The time beyond the limit in which an iteration may still finish, before it is abandoned."""
_INTERRUPTED = 2
"""As an alarm it outweighs the time limit, which is 1."""
_STUCK_ITERATIONS = 20
"""A violation that has not halved for so long will not yield to more iterations."""


@dataclass(frozen=True)
class Reference:
    """A solution to measure against: this process's variables, and the whole objective."""

    x: Floats
    objective: float


@dataclass(frozen=True)
class Budget:
    """What a step of a closed loop may spend."""

    iterations: int | None = None
    deadline: float | None = None
    """A reading of `perf_counter`. The iteration that is running then is abandoned."""
    spent: tuple[Status, str] | None = None
    """If other code has spent it: the status that it claims, and the cause of any shortfall."""


class Run:
    """One solve on one process. It keeps the latest iterate, however the solve ends."""

    def __init__(
        self,
        methods: Methods,
        start: Start,
        interrupted: Callable[[], bool],
        reference: Reference | None = None,
        history: dict[str, list[float]] | None = None,
        budget: Budget | None = None,
    ) -> None:
        """`history` is that of the iterations already done, when a solve is resumed."""
        self._start, self._interrupted, self._reference = start, interrupted, reference
        earlier = history or {}
        # The results of an earlier release lack some figures.
        unknown = [np.nan] * len(earlier.get("iteration", ()))
        self.history = {one.name: list(earlier.get(one.name, unknown)) for one in fields(Progress)}
        self._earlier_seconds = max(self.history["time"], default=0.0)
        self._began = perf_counter()
        self._settled = post_settled_violation(methods.share)
        self.state = SolverState(methods, start.iterate)
        self.share, self._options = self.state.share, self.state.share.options
        self._budget = budget = budget or Budget()
        allowed = np.inf if budget.iterations is None else budget.iterations
        self._most_iterations = min(self._options.max_iterations, allowed)
        self._active = start.iterate.point.z > start.iterate.point.s
        self._passed_iterations, self._settled_violation = 0, 0.0
        self._least_violation, self._last_halved = np.inf, self.iterations
        self._take_inner_iterations()

    @property
    def iterations(self) -> int:
        return len(self.history["iteration"])

    @property
    def seconds(self) -> float:
        return perf_counter() - self._began

    def bookmark(self) -> Callable[[], None]:
        """A function that takes the run back to where it is now."""
        count, latest = self.iterations, self.state.latest

        def rewind() -> None:
            self.state.go_back_to(latest)
            for figures in self.history.values():
                del figures[count:]

        return rewind

    def finish(self, observer: Callable[[Progress], None]) -> Stop:
        self._observer = observer
        try:
            self._settled_violation = self._settled()
            if self._budget.spent:
                self._judge_claim(*self._budget.spent)
            if self.iterations >= self._most_iterations:
                self._stop_at_limit(timed_out=False)
            Attempts(self.state, self._start, self._run_method).run()
        except Stop as stop:
            return stop

    def _run_method(self, start: Start) -> NoReturn:
        state, deadline = self.state, self.share.network.deadline
        cut_off = self._began + (self._options.time_limit or np.inf) + _GRACE_SECONDS
        try:
            with deadline.set_to(min(cut_off, self._budget.deadline or np.inf)):
                state.method.run(start, state.latest.residuals, self._post)
        except OutOfTime:
            self._stop_at_limit(timed_out=True)
        except Stop as stop:
            # A method that cannot go on may still stand at a point that passes the test.
            if stop.status is Status.FAILED and state.is_solved():
                raise state.converged() from None
            raise

    def _post(self, iteration: Iteration) -> Later[Residuals]:
        """Sends an iteration's figures on their way. It counts only once they are read."""
        point = iteration.iterate.point
        with self.share.timers("sensitivities"):
            active = point.z > point.s
            watched = self.share.network.post(self._watched(iteration, active))
            evaluated = self.state.post(iteration.iterate, iteration.at_rest)
        return partial(self._judge, iteration, active, watched, evaluated)

    def _judge(
        self,
        iteration: Iteration,
        active: Mask,
        watched: Later[Scalars],
        evaluated: Later[EvaluatedIterate],
    ) -> Residuals:
        state, options = self.state, self._options
        with self.share.network.deadline.set_to(np.inf):
            with self.share.timers("sensitivities"):
                state.stand_at(evaluated())
            (changes,), (*steps, distance, alarm) = watched()
            self._active = active
            self._observer(self._record(int(changes), *steps))
            passes = state.latest.passes(options.tolerance)
            self._passed_iterations = self._passed_iterations + 1 if passes else 0
            settled = iteration.final or self._passed_iterations > _POLISHING_ITERATIONS
            if settled and not options.run_all_iterations:
                if state.is_solved():
                    raise state.converged()
                self._passed_iterations = 0
            if alarm == _INTERRUPTED:
                raise Stop(Status.INTERRUPTED, "Interrupted; these are the results so far.")
            if alarm or self.iterations >= self._most_iterations:
                self._stop_at_limit(timed_out=bool(alarm))
            if distance > LOST:
                raise diverged(self.share, state.iterate)
        return state.latest.residuals

    def _watched(self, iteration: Iteration, active: Mask) -> Scalars:
        """The changes of the active set; the two steps, the distance run, and any alarm."""
        is_late = self.seconds > (self._options.time_limit or np.inf)
        steps = iteration.local_step, iteration.coordination_step
        alarm = _INTERRUPTED if self._interrupted() else is_late
        return Scalars(
            [np.count_nonzero(self._active != active)],
            [*steps, own_distance(self.share, iteration.iterate), alarm],
        )

    def _record(self, changes: int, local: float, coordination: float) -> Progress:
        objective = self.state.latest.objective
        residuals = self.state.latest.residuals
        if residuals.feasibility < self._least_violation / 2:
            self._least_violation, self._last_halved = residuals.feasibility, self.iterations
        progress = Progress(
            iteration=self.iterations + 1,
            time=self._earlier_seconds + self.seconds,
            objective=objective,
            consensus_violation=residuals.consensus_violation,
            stationarity=residuals.stationarity,
            local_step=local,
            coordination_step=coordination,
            active_set_changes=changes,
            inner_iterations=self._take_inner_iterations(),
            feasibility=residuals.feasibility,
            complementarity=residuals.complementarity,
            violation=max(residuals.violation, self._settled_violation),
        )
        figures = dict(vars(progress))
        if self._reference:
            # A study's measurement, not the algorithm's traffic, so it is not counted.
            known = ~np.isnan(self._reference.x)
            own = np.array([norm((self.state.iterate.point.at.user_x - self._reference.x)[known])])
            figures["distance"] = float(self.share.network.communicator.reduce(own)[0])
            figures["objective_gap"] = abs(objective - self._reference.objective)
        for name, figure in figures.items():
            self.history.setdefault(name, []).append(figure)
        return progress

    def _take_inner_iterations(self) -> int:
        coordinator = self.state.method.coordinator
        return coordinator.take_inner_iterations() if coordinator else 0

    def _stop_at_limit(self, timed_out: bool) -> NoReturn:
        state = self.state
        if state.is_solved():
            raise state.converged()
        status = Status.TIME_LIMIT if timed_out else Status.MAX_ITERATIONS
        limit, remedy = self._time_limit() if timed_out else self._iteration_limit()
        if not state.was_feasible and self.iterations - self._last_halved > _STUCK_ITERATIONS:
            remedy = "The violation has stopped shrinking, so the problem may be infeasible."
        raise self._unfinished(status, f"The {limit} is reached", remedy)

    def _judge_claim(self, status: Status, cause: str) -> NoReturn:
        """The code that claims a minimum has seen the inertia, and the rest is tested here."""
        if status is Status.CONVERGED and self.state.is_stationary():
            raise self.state.converged()
        raise self._unfinished(Status.FAILED if status is Status.CONVERGED else status, cause, "")

    def _unfinished(self, status: Status, cause: str, remedy: str) -> Stop:
        answer = self.state.answer()
        largest, limit = "", ""
        if not answer.is_feasible and answer.residuals.feasibility < np.inf:
            largest, limit = violations(self.share, answer.iterate)
        shortfall = f"the largest KKT residual is {answer.residuals.largest:.2g}"
        shortfall = "; ".join(filter(None, [shortfall, largest]))
        return Stop(status, f"{cause}: {shortfall}. {remedy}".strip(), violated=limit)

    def _time_limit(self) -> tuple[str, str]:
        """Its name, and what to do about it."""
        seconds, deadline = self._options.time_limit, self._budget.deadline
        if deadline and deadline <= self._began + (seconds or np.inf):
            return "deadline", ""
        return f"time limit of {seconds:g} s", "Raise time_limit."

    def _iteration_limit(self) -> tuple[str, str]:
        count = self._most_iterations
        if count == self._budget.iterations:
            return f"budget of {count} iterations", ""
        return f"limit of {count} iterations", "Raise --max-iter, or see docs/choosing.md."
