"""What one step of a closed loop hands to the next."""

from __future__ import annotations

import math
from dataclasses import replace
from time import perf_counter

from aladin_cli.core.errors import InputError, summary
from aladin_cli.core.problem import ClosedLoop, NamedValues
from aladin_cli.core.result import Applied, Result, Status
from aladin_cli.core.sketch import Sketch
from aladin_cli.solving.pictures.sketches import Sketcher
from aladin_cli.solving.series.plans import Plan
from aladin_cli.solving.solver import Solver


class Controller:
    """`solve` and `apply` are called in turn."""

    def __init__(
        self,
        solver: Solver,
        loop: ClosedLoop,
        parameters: NamedValues | None,
        start: Result | None,
        cold: bool,
    ) -> None:
        self._solver, self.loop, self._start, self._cold = solver, loop, start, cold
        self._parameters, self.step = parameters, 0
        self._plan: Plan | None = None
        self._budget: int | None = None
        self._deadline: float | None = None
        self._sketcher = Sketcher(solver.problem)

    def rehearse(self) -> None:
        self.loop.rehearse(self.loop.steps)

    def solve(self) -> Result:
        loop, given = self.loop, self._parameters
        if self._plan:
            given = loop.update(self._plan.remainder(), given or {}, self.step - 1)
        began = perf_counter()
        self._budget, self._deadline = self._limits(is_warm=self._start is not None)
        result = self._solver.solve(
            given, self._start, budget=self._budget, shift=self._shifts, deadline=self._deadline
        )
        result.timing["step"] = perf_counter() - began - result.timing.get("generation", 0.0)
        return result

    def _limits(self, is_warm: bool) -> tuple[int | None, float | None]:
        """A few iterations need a warm start, and the plant waits for the first plan."""
        loop = self.loop
        return loop.budget if is_warm else None, loop.deadline if is_warm or self._plan else None

    @property
    def _shifts(self) -> bool:
        """A start that the user has given is one for the present."""
        is_given = self._start is not None and self._plan is None
        return self.loop.shift and not self._cold and not is_given

    def _is_cut(self, result: Result) -> bool:
        """Whether the budget or the deadline has ended it, and not a limit among the options."""
        if result.status is Status.TIME_LIMIT and self._deadline:
            return self._deadline <= (self._solver.options.time_limit or math.inf)
        return result.status is Status.MAX_ITERATIONS and result.iterations == self._budget

    def apply(self, result: Result) -> None:
        """Decides what the plant gets, and notes that in the result, with its time and record."""
        loop = self.loop
        result.applied, self._plan = self._choose(result)
        if loop.dt:
            result.time, result.dt = self.step * loop.dt, loop.dt
        result.pictures = Sketch()
        if result.solution or self._plan:
            applied = self._plan.remainder() if self._plan else result.solution
            solution, parameters = self._of_all_subproblems(applied, result.parameters)
            self._record(result, solution, parameters)
            if self._plan:
                whole = replace(result, parameters=parameters)
                result.pictures = self._sketcher.of_step(whole, solution, self.step)
        if result.accepted and not self._cold:
            self._start = result
        self._parameters, self.step = result.parameters, self.step + 1

    def _of_all_subproblems(
        self, solution: NamedValues, parameters: NamedValues
    ) -> tuple[NamedValues, NamedValues]:
        """What the record and the pictures of this step are made from."""
        return solution, parameters

    def _may_fall_back(self, result: Result) -> bool:
        # Without a solution it is the update or the solver that has broken, not this one problem.
        return self.loop.on_failure == Applied.PREVIOUS_PLAN and bool(result.solution)

    def _choose(self, result: Result) -> tuple[Applied | None, Plan | None]:
        loop = self.loop
        if result.converged:
            return Applied.SOLUTION, Plan(loop, result.solution)
        if self._is_cut(result) and math.isfinite(result.objective):
            return Applied.ITERATE, Plan(loop, result.solution)
        if self._plan and result.status is not Status.INTERRUPTED and self._may_fall_back(result):
            if older := self._plan.older():
                return Applied.PREVIOUS_PLAN, older
            result.message += " The previous plan has run out."
        return None, None

    def _record(self, result: Result, solution: NamedValues, parameters: NamedValues) -> None:
        try:
            result.record = self.loop.record(solution, parameters, self.step)
        except Exception as error:
            # A record only presents the loop, so no fault in it may cost the loop.
            result.record_errors = [str(error) if isinstance(error, InputError) else summary(error)]
