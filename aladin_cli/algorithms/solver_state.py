"""Where a solve stands: its method, its latest iterate, and whether that is a solution."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from aladin_cli.algorithms.feasibility import feasibility
from aladin_cli.algorithms.optimality import Residuals, post_kkt_residuals
from aladin_cli.algorithms.registry import Methods
from aladin_cli.algorithms.share import Iterate
from aladin_cli.algorithms.stopping import Stop, post_degeneracy
from aladin_cli.core.lazy import forget
from aladin_cli.core.result import Status
from aladin_cli.network.rounds import Later


@dataclass(frozen=True)
class EvaluatedIterate:
    iterate: Iterate
    objective: float
    """As the user wrote it."""
    residuals: Residuals
    at_rest: bool
    is_feasible: bool = False
    """The verdict of `feasibility`, known only for an answer; it sets `residuals.violation` too."""

    def passes(self, tolerance: float) -> bool:
        return self.residuals.largest <= tolerance and bool(np.isfinite(self.objective))


class SolverState:
    """All processes call its methods together."""

    def __init__(self, methods: Methods, iterate: Iterate) -> None:
        self._methods, self.method = methods, methods.current()
        self.share, self._tolerance = self.method.share, self.method.options.tolerance
        self.was_feasible = self.was_rescaled = False
        self.least_violation = np.inf
        """The least violation of all iterates, in the user's units."""
        self._answer: tuple[EvaluatedIterate, EvaluatedIterate] | None = None
        self.stand_at(self._post(iterate, False, None)())

    @property
    def iterate(self) -> Iterate:
        return self.latest.iterate

    def post(self, iterate: Iterate, at_rest: bool) -> Later[EvaluatedIterate]:
        """The evaluation of an iterate that may follow the latest."""
        self._leave_for(iterate)
        return self._post(iterate, at_rest, self.latest.residuals)

    def move_to(self, iterate: Iterate) -> None:
        """Takes an iterate that need have nothing in common with the latest."""
        self._leave_for(iterate)
        self.stand_at(self._post(iterate, False, None)())

    def stand_at(self, evaluated: EvaluatedIterate) -> None:
        self.latest = evaluated
        self.least_violation = min(self.least_violation, evaluated.residuals.violation)
        self.was_feasible |= evaluated.residuals.feasibility <= self._tolerance

    def _leave_for(self, iterate: Iterate) -> None:
        # Others keep earlier iterates for rare uses, but their derivatives take most of the memory.
        if (left := self.iterate).point.at is not iterate.point.at and not self.share.works_ahead:
            forget(left, left.point, left.point.at)

    def rescaled_to(self, iterate: Iterate) -> None:
        """Takes the iterate in a new scaling, to which the method may no longer fit."""
        self.move_to(iterate)
        self.method, self.was_rescaled = self._methods.current(), True

    def go_back_to(self, earlier: EvaluatedIterate) -> None:
        self.latest = earlier

    def answer(self) -> EvaluatedIterate:
        """The latest iterate as the user gets it."""
        if not self._answer or self._answer[0] is not self.latest:
            share, judged = self.share, self.latest
            if (returned := share.as_returned(judged.iterate)) is not judged.iterate:
                judged = self._post(returned, judged.at_rest, None)()
            self._degeneracy = post_degeneracy(share, returned)
            whole, x = share.model.functions.whole, returned.point.at.user_x
            found = feasibility(whole, share.network, x, self._tolerance)
            residuals = replace(judged.residuals, violation=found.violation)
            self._answer = (
                self.latest,
                replace(judged, residuals=residuals, is_feasible=found.holds),
            )
        return self._answer[1]

    def is_stationary(self) -> bool:
        """Whether the latest iterate passes the stop test, also as the user gets it."""
        tolerance = self._tolerance
        passes = self.latest.passes(tolerance)
        return passes and self.answer().is_feasible and self.answer().passes(tolerance)

    def is_solved(self) -> bool:
        latest = self.latest
        return self.is_stationary() and self.method.is_minimum(latest.iterate, latest.residuals)

    def converged(self) -> Stop:
        """Once `is_solved` has said so."""
        notes = [f"The KKT residuals are within the tolerance {self._tolerance:g}."]
        if not self.method.tests_curvature:
            notes.append("This method did not test whether the point is a saddle.")
        notes.append(self._degeneracy())
        return Stop(Status.CONVERGED, " ".join(filter(None, notes)))

    def _post(
        self, iterate: Iterate, at_rest: bool, last: Residuals | None
    ) -> Later[EvaluatedIterate]:
        posted = post_kkt_residuals(self.share, iterate, at_rest, last)

        def evaluated() -> EvaluatedIterate:
            residuals, sense = posted(), -1.0 if self.share.local.maximize else 1.0
            return EvaluatedIterate(iterate, sense * residuals.objective + 0.0, residuals, at_rest)

        return evaluated
