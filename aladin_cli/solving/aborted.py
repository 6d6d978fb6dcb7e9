"""Results that no finished solve has made: without a point, or with one to start from."""

from __future__ import annotations

import math

import numpy as np

from aladin_cli.core.errors import InputError, ProcessFailure
from aladin_cli.core.options import Options
from aladin_cli.core.problem import MODEL, Floats, Problem
from aladin_cli.core.result import Result, Status


def aborted_result(problem: Problem, options: Options, error: BaseException) -> Result:
    """Stands for a solve that `error` cut short."""
    # CasADi wraps Ctrl-C in an error of its own.
    if isinstance(error, KeyboardInterrupt) or "KeyboardInterrupt" in str(error):
        message = "Interrupted before this solve had a result."
        return result_without_point(problem, options, Status.INTERRUPTED, message)
    is_expected = isinstance(error, InputError | ProcessFailure)
    message = f"{'' if is_expected else f'Unexpected {type(error).__name__}: '}{error}"
    return result_without_point(problem, options, Status.FAILED, " ".join(message.split()))


def as_warm_start(
    problem: Problem, options: Options, x: Floats, rows: Floats, bounds: Floats
) -> Result:
    """For a whole model in `x`: its variables, and the multipliers of (g, h) and of the bounds."""
    (model,) = problem.families()
    equalities, inequalities = np.split(rows, [model.template.function.numel_out(1)])
    multipliers = dict(zip(("lower", "upper"), bounds, strict=True))
    start = result_without_point(problem, options, Status.INTERRUPTED, "")
    start.solution = {MODEL: {"x": x}}
    start.multipliers = {
        MODEL: {"equalities": equalities, "inequalities": inequalities} | multipliers
    }
    return start


def result_without_point(
    problem: Problem, options: Options, status: Status, message: str
) -> Result:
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
