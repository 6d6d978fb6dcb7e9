"""The one loop: ask the method for an iteration, test it, record it, and decide whether to stop."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from time import perf_counter

import numpy as np

from aladin_cli.algorithms.method import Iteration, Method, Start
from aladin_cli.algorithms.optimality import Residuals, kkt_residuals
from aladin_cli.algorithms.share import Iterate
from aladin_cli.algorithms.stopping import Stop, largest_violations, runaway
from aladin_cli.core.deadline import OutOfTime
from aladin_cli.core.problem import Floats, Mask, describe_constraint
from aladin_cli.core.result import Progress, Status
from aladin_cli.numerics.linear.factor import norm

_POLISHING_ITERATIONS = 3
"""So long a barrier method may go on lowering τ once the stop test is passed."""
_GRACE_SECONDS = 1.0
"""So long after the time limit an iteration may still finish, before it is abandoned."""
_FAR, _FAR_ITERATIONS, _LOST = 1e10, 5, 1e20
"""Iterates diverge when x stays this far out without becoming stationary, or is lost."""


@dataclass(frozen=True)
class Reference:
    """A solution to measure against: this process's variables, and the whole objective."""

    x: Floats
    objective: float


@dataclass(frozen=True)
class Judged:
    iterate: Iterate
    objective: float
    """As the user wrote it."""
    residuals: Residuals

    def passes(self, tolerance: float) -> bool:
        return self.residuals.largest <= tolerance and bool(np.isfinite(self.objective))


def _active_set(iterate: Iterate) -> Mask:
    return iterate.point.z > iterate.point.s


class Run:
    """One solve on one process. It keeps the latest iterate, however the solve ends."""

    def __init__(
        self,
        method: Method,
        start: Start,
        interrupted: Callable[[], bool],
        reference: Reference | None = None,
        history: dict[str, list[float]] | None = None,
    ) -> None:
        """`history` is that of the iterations already done, when a solve is resumed."""
        self.method, self.share, self._start = method, method.share, start
        self._interrupted, self._reference = interrupted, reference
        self.history = {
            field.name: list((history or {}).get(field.name, ())) for field in fields(Progress)
        }
        self._earlier_seconds = max(self.history["time"], default=0.0)
        self._began = perf_counter()
        self._sense = -1.0 if self.share.problem.maximize else 1.0
        self._far_iterations = self._passed_iterations = 0
        self._active = _active_set(start.iterate)
        (self._first_extent,) = self.share.network.max(max(1.0, norm(self.share.start)))
        self._take_inner_iterations()
        self.latest = self._judged(start.iterate)
        method.residuals = self.latest.residuals
        self._answer: tuple[Judged, Judged | None] = self.latest, None

    @property
    def iterate(self) -> Iterate:
        return self.latest.iterate

    def answer(self) -> Judged:
        """The latest iterate as the user gets it. All processes must ask together."""
        known, answer = self._answer
        if known is not self.latest or answer is None:
            settled = self.share.settled(self.iterate)
            answer = self.latest if settled is self.iterate else self._judged(settled)
            self._answer = self.latest, answer
        return answer

    def _judged(self, iterate: Iterate) -> Judged:
        (total,) = self.share.network.sum(iterate.point.at.user_objectives.sum())
        return Judged(iterate, self._sense * total, kkt_residuals(self.share, iterate))

    @property
    def iterations(self) -> int:
        return len(self.history["iteration"])

    @property
    def seconds(self) -> float:
        return perf_counter() - self._began

    def finish(self, observer: Callable[[Progress], None]) -> Stop:
        deadline = self.share.network.deadline
        cut_off = self._began + (self.share.options.time_limit or np.inf) + _GRACE_SECONDS

        def judge(iteration: Iteration) -> None:
            with deadline.set_to(np.inf):
                progress, limits = self._record(iteration)
                observer(progress)
                self._stop_if_done(iteration, *limits)

        try:
            self._require_satisfiable_rows()
            if self.iterations >= self.share.options.max_iterations:
                self._stop_if_done(Iteration(self.iterate), False, False, False)
            try:
                with deadline.set_to(cut_off):
                    self.method.run(self._start, judge)
            except OutOfTime:
                self._stop_if_done(Iteration(self.iterate), False, True, False)
        except Stop as stop:
            # A method that cannot go on may still stand at a point that passes the test.
            if stop.status is Status.FAILED and self._within_tolerance():
                return self._converged()
            return stop
        raise AssertionError("a method ends by raising Stop")

    def _record(self, iteration: Iteration) -> tuple[Progress, list[bool]]:
        """Also says whether any process is interrupted, out of time, or running away."""
        share, network = self.share, self.share.network
        iterate, point, was_active = iteration.iterate, iteration.iterate.point, self._active
        self._active = _active_set(iterate)
        with share.timers("sensitivities"):
            self.method.residuals = residuals = kkt_residuals(share, iterate)
        total, changes = network.sum(
            point.at.user_objectives.sum(), np.count_nonzero(self._active != was_active)
        )
        objective = self._sense * total
        self.latest = Judged(iterate, objective, residuals)
        time_limit = share.options.time_limit or np.inf
        # One figure carries the more urgent alarm.
        alarm = 2 if self._interrupted() else self.seconds > time_limit
        local, coordination, extent, alarm_level = network.max(
            iteration.local_step, iteration.coordination_step, norm(point.x), alarm
        )
        progress = Progress(
            iteration=self.iterations + 1,
            time=self._earlier_seconds + self.seconds,
            objective=objective,
            consensus_violation=residuals.consensus_violation,
            stationarity=residuals.stationarity,
            local_step=local,
            coordination_step=coordination,
            active_set_changes=int(changes),
            inner_iterations=self._take_inner_iterations(),
        )
        figures = dict(vars(progress))
        if self._reference:
            # A study's measurement, not the algorithm's traffic, so it is not counted.
            known = ~np.isnan(self._reference.x)
            own = np.array([norm((point.at.user_x - self._reference.x)[known])])
            figures["distance"] = float(network.communicator.reduce(own, "max")[0])
            figures["objective_gap"] = abs(objective - self._reference.objective)
        for name, figure in figures.items():
            self.history.setdefault(name, []).append(figure)
        return progress, [alarm_level == 2, alarm_level == 1, self._has_run_away(extent)]

    def _take_inner_iterations(self) -> int:
        coordinator, taken = self.method.coordinator, 0
        if coordinator:
            taken, coordinator.inner_iterations = coordinator.inner_iterations, 0
        return taken

    def _has_run_away(self, extent: float) -> bool:
        distance = extent / self._first_extent
        far = distance > _FAR and self.method.residuals.stationarity > 1e-3
        self._far_iterations = self._far_iterations + 1 if far else 0
        return distance > _LOST or self._far_iterations >= _FAR_ITERATIONS

    def _within_tolerance(self) -> bool:
        tolerance = self.share.options.tolerance
        return self.latest.passes(tolerance) and self.answer().passes(tolerance)

    def _converged(self) -> Stop:
        tolerance = self.share.options.tolerance
        return Stop(Status.CONVERGED, f"The KKT residuals are within the tolerance {tolerance:g}.")

    def _stop_if_done(
        self, iteration: Iteration, interrupted: bool, timed_out: bool, ran_away: bool
    ) -> None:
        options = self.share.options
        last = self.iterations >= options.max_iterations
        self._passed_iterations = self._passed_iterations + 1 if self._within_tolerance() else 0
        settled = iteration.final or self._passed_iterations > _POLISHING_ITERATIONS
        if self._passed_iterations and (
            last or timed_out or (settled and not options.run_all_iterations)
        ):
            raise self._converged()
        if interrupted:
            raise Stop(Status.INTERRUPTED, "Interrupted; these are the results so far.")
        if timed_out:
            cause = f"The time limit of {options.time_limit:g} s is reached"
            raise Stop(Status.TIME_LIMIT, f"{cause}: {self._shortfall()}. Raise time_limit.")
        if ran_away:
            raise Stop(
                Status.DIVERGED,
                f"The iterates diverge: {runaway(self.share, self.iterate.point)}. The problem "
                "may be unbounded; check the objective's sign and add bounds.",
            )
        if last:
            cause = f"The limit of {options.max_iterations} iterations is reached"
            remedy = "Raise --max-iter, or see docs/choosing.md."
            raise Stop(Status.MAX_ITERATIONS, f"{cause}: {self._shortfall()}. {remedy}")

    def _shortfall(self) -> str:
        residuals = self.answer().residuals
        text = f"the largest KKT residual is {residuals.largest:.2g}"
        if self.share.options.tolerance < residuals.feasibility < np.inf:
            violations = largest_violations(self.share, self.iterate)
            text += f"; {violations}" if violations else ""
        return text

    def _require_satisfiable_rows(self) -> None:
        """A row without variables belongs to no subproblem, so no residual would show it."""
        coupling = self.share.problem.coupling
        for row in np.flatnonzero(coupling.constant_violations > self.share.options.tolerance):
            name = describe_constraint(coupling.labels, int(row))
            cause = f"Coupling {name} has no variable and reads 0 = {coupling.b[row]:g}."
            raise Stop(Status.INFEASIBLE, f"{cause} Correct or remove it.")
