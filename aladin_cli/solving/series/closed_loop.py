"""A closed loop: solve, choose what to apply, record it, and move the plant on."""

from __future__ import annotations

import math
from dataclasses import replace
from time import perf_counter
from typing import Any

from aladin_cli.core.errors import InputError, summary
from aladin_cli.core.problem import ON_FAILURE, ClosedLoop, NamedValues, Problem
from aladin_cli.core.result import Applied, Result, Status
from aladin_cli.core.sketch import Sketch
from aladin_cli.solving.pictures.sketches import Sketcher
from aladin_cli.solving.processes.interrupts import deferred_interrupts
from aladin_cli.solving.series.plans import Plan, without_horizons
from aladin_cli.solving.series.steps import StepObserver, solve_step
from aladin_cli.solving.solver import Solver


def run_mpc(
    solver: Solver,
    steps: int | None = None,
    *,
    parameters: NamedValues | None = None,
    warm_start: Result | None = None,
    cold: bool = False,
    on_step: StepObserver | None = None,
    budget: int | None = None,
    on_failure: str | None = None,
    horizons: bool | None = None,
) -> list[Result]:
    """Runs the problem's `mpc` block. The list ends early with a step that has nothing to apply.

    `parameters` and `warm_start` are for the first step. Each later one starts from the last that
    was accepted or, if `cold`, as the first did. `on_step` is told each result as it comes.
    `steps`, `budget`, `on_failure` and `horizons` replace the block's.
    """
    loop = closed_loop_of(
        solver.problem, steps=steps, budget=budget, on_failure=on_failure, horizons=horizons
    )
    loop.rehearse(loop.steps)
    controller = _Controller(solver, loop, parameters, warm_start, cold)
    results: list[Result] = []
    last_accepted = None
    with deferred_interrupts() as interrupted:
        for step in range(loop.steps):
            # The update first meets real values for step 1, so only then is it proven.
            result = solve_step(
                solver.problem, solver.options, str(step), controller.solve, interrupted, step > 1
            )
            controller.apply(result)
            results.append(result)
            if on_step:
                on_step(result)
            if result.applied is None:
                break
            if result.accepted:
                last_accepted = step, result
            if not loop.horizons:
                results[step] = without_horizons(loop, result)
    if last_accepted:
        # It stays whole, so that a later run can start from it.
        step, results[step] = last_accepted
    return results


def closed_loop_of(problem: Problem, **settings: Any) -> ClosedLoop:
    """The problem's loop, with those of the settings that are not None."""
    if problem.closed_loop is None:
        remedy = "Add one with 'steps' and 'update', as in the example problems/carts.yaml."
        raise InputError(f"the problem '{problem.name}' has no 'mpc' block", remedy)
    given = {name: value for name, value in settings.items() if value is not None}
    loop = replace(problem.closed_loop, **given)
    if loop.steps < 1:
        raise InputError(f"cannot run {loop.steps} steps", "Ask for at least 1.")
    if loop.on_failure not in ON_FAILURE:
        cause = f"a failed step cannot be met with '{loop.on_failure}'"
        raise InputError(cause, f"Choose {' or '.join(ON_FAILURE)}.")
    return loop


class _Controller:
    """What one step hands to the next. `solve` and `apply` are called in turn."""

    def __init__(
        self,
        solver: Solver,
        loop: ClosedLoop,
        parameters: NamedValues | None,
        start: Result | None,
        cold: bool,
    ) -> None:
        self._solver, self._loop, self._start, self._cold = solver, loop, start, cold
        self._parameters, self._step = parameters, 0
        self._plan: Plan | None = None
        self._sketcher = Sketcher(solver.problem)

    def solve(self) -> Result:
        loop, given = self._loop, self._parameters
        if self._plan:
            given = loop.update(self._plan.remainder(), given or {}, self._step - 1)
        began = perf_counter()
        result = self._solver.solve(given, self._start, budget=loop.budget)
        result.timing["step"] = perf_counter() - began
        return result

    def apply(self, result: Result) -> None:
        """Decides what the plant gets, and notes that in the result, with its time and record."""
        loop = self._loop
        result.applied, self._plan = self._choose(result)
        if loop.dt:
            result.time, result.dt = self._step * loop.dt, loop.dt
        if result.solution:
            self._record(result, self._plan.remainder() if self._plan else result.solution)
        result.pictures = Sketch()
        if self._plan:
            result.pictures = self._sketcher.of_step(result, self._plan.remainder(), self._step)
        if result.accepted and not self._cold:
            self._start = result
        self._parameters, self._step = result.parameters, self._step + 1

    def _choose(self, result: Result) -> tuple[Applied | None, Plan | None]:
        loop = self._loop
        if result.converged:
            return Applied.SOLUTION, Plan(loop, result.solution)
        is_cut = result.status is Status.MAX_ITERATIONS and result.iterations == loop.budget
        if is_cut and math.isfinite(result.objective):
            return Applied.ITERATE, Plan(loop, result.solution)
        # Without a solution it is the update or the solver that has broken, not this one problem.
        may_go_on = result.solution and result.status is not Status.INTERRUPTED
        if loop.on_failure == Applied.PREVIOUS_PLAN and may_go_on and self._plan:
            if older := self._plan.older():
                return Applied.PREVIOUS_PLAN, older
            result.message += " The previous plan has run out."
        return None, None

    def _record(self, result: Result, solution: NamedValues) -> None:
        try:
            result.record = self._loop.record(solution, result.parameters, self._step)
        except Exception as error:
            # A record only presents the loop, so no fault in it may cost the loop.
            result.record_errors = [str(error) if isinstance(error, InputError) else summary(error)]
