"""A closed loop: solve, choose what to apply, record it, and move the plant on."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import ON_FAILURE, ClosedLoop, NamedValues, Problem
from aladin_cli.core.result import Result
from aladin_cli.solving.arguments import require_deadline
from aladin_cli.solving.processes.interrupts import deferred_interrupts
from aladin_cli.solving.series.controller import Controller
from aladin_cli.solving.series.plans import without_horizons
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
    shift: bool | None = None,
    deadline: float | None = None,
) -> list[Result]:
    """Runs the problem's `mpc` block. The list ends early with a step that has nothing to apply.

    `parameters` and `warm_start` are for the first step. Each later one starts from the last that
    was accepted or, if `cold`, as the first did. `on_step` is told each result as it comes.
    `steps` and the keywords from `budget` on replace the block's.
    """
    loop = closed_loop_of(
        solver.problem,
        steps=steps,
        budget=budget,
        on_failure=on_failure,
        horizons=horizons,
        shift=shift,
        deadline=deadline,
    )
    kind = Controller
    if solver.party:
        from aladin_cli.solving.series.party_controller import PartyController

        kind = PartyController
    controller = kind(solver, loop, parameters, warm_start, cold)
    controller.rehearse()
    results: list[Result] = []
    last_accepted = None
    with deferred_interrupts() as interrupted:
        while controller.step < loop.steps:
            # The update first meets real values for the second step, so only then is it proven.
            index = len(results)
            result = solve_step(
                solver.problem, solver.options, "", controller.solve, interrupted, index > 1
            )
            # A party that joins a running loop begins at the others' step.
            result.label = str(controller.step)
            controller.apply(result)
            results.append(result)
            if on_step:
                on_step(result)
            if result.applied is None:
                break
            if result.accepted:
                last_accepted = index, result
            if not loop.horizons:
                results[index] = without_horizons(loop, result)
    if last_accepted:
        # It stays whole, so that a later run can start from it.
        index, results[index] = last_accepted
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
    require_deadline(loop.deadline)
    return loop
