"""Several solves in a row, where one that raises must not lose the others."""

from __future__ import annotations

from collections.abc import Callable

from aladin_cli.core.errors import InputError
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Problem
from aladin_cli.core.result import Result
from aladin_cli.solving.aborted import aborted_result

StepObserver = Callable[[Result], None]


def solve_step(
    problem: Problem,
    options: Options,
    label: str,
    solve: Callable[[], Result],
    interrupted: Callable[[], bool],
    input_proven: bool,
) -> Result:
    """One more solve. An error becomes its status, except bad input that is not yet proven."""
    try:
        if interrupted():
            raise KeyboardInterrupt
        result = solve()
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, InputError) and not input_proven:
            raise
        result = aborted_result(problem, options, error)
    result.label = label
    return result
