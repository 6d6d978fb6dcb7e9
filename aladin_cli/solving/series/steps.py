"""Several solves in a row, where one that raises must not lose the others."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Problem
from aladin_cli.core.result import Result, Status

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


def aborted_result(problem: Problem, options: Options, error: BaseException) -> Result:
    """Stands for a solve that `error` cut short: it has a status and a message, but no point."""
    # CasADi wraps Ctrl-C in an error of its own.
    if isinstance(error, KeyboardInterrupt) or "KeyboardInterrupt" in str(error):
        status, message = Status.INTERRUPTED, "Interrupted before this solve had a result."
    else:
        kind = "" if isinstance(error, InputError) else f"Unexpected {type(error).__name__}: "
        status, message = Status.FAILED, " ".join(f"{kind}{error}".split())
    return Result(
        problem={"name": problem.name},
        algorithm=options.algorithm,
        options=options.in_use(),
        status=status,
        message=message,
        iterations=0,
        objective=math.nan,
        consensus_violation=math.nan,
        solution={},
        lambda_=np.zeros(0),
        multipliers={},
        kkt={},
        history={},
        timing={},
        communication={},
    )
