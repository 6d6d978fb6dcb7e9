"""A sweep over the values of a parameter, with one set-up."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.named_values import parameter_named
from aladin_cli.core.problem import Floats, NamedValues
from aladin_cli.core.result import Result, Status
from aladin_cli.solving.processes.interrupts import deferred_interrupts
from aladin_cli.solving.series.steps import StepObserver, solve_step
from aladin_cli.solving.solver import Solver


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
    results = []
    with deferred_interrupts() as interrupted:
        for step, value in enumerate(_swept_values(name, values)):
            given = fixed | {subproblem: {**fixed.get(subproblem, {}), parameter: value}}
            label = f"{name}={_written(value)}"
            solve = partial(solver.solve, given, warm_start)
            result = solve_step(
                solver.problem, solver.options, label, solve, interrupted, input_proven=step > 0
            )
            results.append(result)
            if result.converged and not cold:
                warm_start = result
            if on_step:
                on_step(result)
            if result.status is Status.INTERRUPTED:
                break
    return results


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
