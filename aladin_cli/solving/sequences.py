"""One set-up and many solves: a closed loop, and a sweep over a parameter."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.named_values import parameter_named
from aladin_cli.core.problem import ClosedLoop, Floats, NamedValues, Problem
from aladin_cli.core.result import Applied, Result, Status
from aladin_cli.solving.attempts import aborted_result
from aladin_cli.solving.interrupts import deferred_interrupts
from aladin_cli.solving.solver import Solver

StepObserver = Callable[[Result], None]


def run_mpc(
    solver: Solver,
    steps: int | None = None,
    *,
    parameters: NamedValues | None = None,
    warm_start: Result | None = None,
    cold: bool = False,
    on_step: StepObserver | None = None,
) -> list[Result]:
    """Runs the problem's `mpc` block. The list ends early with a step that did not converge.

    `parameters` and `warm_start` are for the first step. Each later one starts from the step
    before it or, if `cold`, as the first did. `on_step` is told each result as it comes.
    """
    loop = closed_loop_of(solver.problem)
    count = loop.steps if steps is None else steps
    if count < 1:
        raise InputError(f"cannot run {count} steps", "Ask for at least 1.")
    sequence = _Steps(solver, warm_start, cold, on_step)

    def next_parameters() -> NamedValues | None:
        if not sequence.results:
            return parameters
        last = sequence.results[-1]
        return loop.update(last.solution, last.parameters, len(sequence.results) - 1)

    with deferred_interrupts() as interrupted:
        for step in range(count):
            # The update is first evaluated for step 1, so only then do its mistakes show.
            result = sequence.take(str(step), next_parameters, interrupted, input_proven=step > 1)
            if loop.dt:
                result.time, result.dt = step * loop.dt, loop.dt
            if result.solution:
                result.record = loop.record(result.solution, result.parameters, step)
            if not result.converged:
                break
            result.applied = Applied.SOLUTION
    return sequence.results


def run_sweep(
    solver: Solver,
    name: str,
    values: Sequence[Any] | Floats,
    *,
    parameters: NamedValues | None = None,
    warm_start: Result | None = None,
    cold: bool = False,
    on_step: StepObserver | None = None,
) -> list[Result]:
    """Solves for each value of the parameter `name`, such as "cart[0].now", in the given order.

    A step starts from the last that converged or, if `cold`, as the first did. Only Ctrl-C ends
    the list early. Each result's label is `name=value`.
    """
    subproblem, parameter = parameter_named(solver.problem, name)
    fixed = dict(parameters or {})
    sequence = _Steps(solver, warm_start, cold, on_step)
    with deferred_interrupts() as interrupted:
        for step, value in enumerate(_swept_values(name, values)):
            given = fixed | {subproblem: {**fixed.get(subproblem, {}), parameter: value}}
            label = f"{name}={_written(value)}"
            result = sequence.take(label, given.copy, interrupted, input_proven=step > 0)
            if result.status is Status.INTERRUPTED:
                break
    return sequence.results


def closed_loop_of(problem: Problem) -> ClosedLoop:
    if problem.closed_loop is None:
        remedy = "Add one with 'steps' and 'update', as in the example problems/carts.yaml."
        raise InputError(f"the problem '{problem.name}' has no 'mpc' block", remedy)
    return problem.closed_loop


class _Steps:
    """The results so far, and the start of the next solve."""

    def __init__(
        self, solver: Solver, start: Result | None, cold: bool, on_step: StepObserver | None
    ) -> None:
        self._solver, self._start, self._cold, self._on_step = solver, start, cold, on_step
        self.results: list[Result] = []

    def take(
        self,
        label: str,
        parameters: Callable[[], NamedValues | None],
        interrupted: Callable[[], bool],
        input_proven: bool,
    ) -> Result:
        """One more step. An error becomes its status, except bad input that is not yet proven."""
        solver = self._solver
        try:
            given = parameters()
            if interrupted():
                raise KeyboardInterrupt
            result = solver.solve(parameters=given, warm_start=self._start)
        except (Exception, KeyboardInterrupt) as error:
            if isinstance(error, InputError) and not input_proven:
                raise
            result = aborted_result(solver.problem, solver.options, error)
        result.label = label
        self.results.append(result)
        if result.converged and not self._cold:
            self._start = result
        if self._on_step:
            self._on_step(result)
        return result


def _swept_values(name: str, values: Sequence[Any] | Floats) -> Floats:
    """A row per step. As all have one shape, the first solve checks them all."""
    remedy = "Give finite numbers, or lists of them that all have one shape."
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the values of {name} are not numbers of one shape", remedy) from None
    if array.ndim == 0 or array.size == 0:
        raise InputError(f"there is no list of values for {name}", remedy)
    if not np.isfinite(array).all():
        raise InputError(f"a value of {name} is missing or not finite", remedy)
    return array


def _written(value: Floats) -> str:
    return f"[{', '.join(map(_written, value))}]" if value.ndim else f"{value + 0.0:.10g}"
