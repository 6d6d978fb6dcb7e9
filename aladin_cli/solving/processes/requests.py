"""The arguments of one solve, and the slice of them that each rank gets."""

from __future__ import annotations

from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

from aladin_cli.algorithms.driver import Reference
from aladin_cli.core.errors import InputError
from aladin_cli.core.named_values import (
    FamilyLayout,
    ParameterChange,
    pack,
    parameter_changes,
    require_rows,
)
from aladin_cli.core.problem import Floats, Indices, NamedValues, Problem, block_slices
from aladin_cli.core.result import Result, Status
from aladin_cli.numerics.patterns import concatenated_ranges
from aladin_cli.numerics.starts import UserPoint
from aladin_cli.solving.processes.scatter import Distribution

_WARM_START = "the warm start"


@dataclass(frozen=True)
class Request:
    parameters: NamedValues | None = None
    warm_start: Result | None = None
    reference: Result | None = None
    resume: bool = False
    """Whether the warm start is an unfinished solve to be continued."""
    checkpoints: bool = False
    budget: int | None = None
    fingerprint: dict[str, Any] | None = None
    """The fingerprint of the user's problem, where that is not the one solved."""
    shift: bool = False
    """Whether the warm start is yet to be moved on along its horizons."""
    deadline: float | None = None
    """The reading of `perf_counter` at which the solve is to end."""
    ending: tuple[Status, str] | None = None
    """If other code has iterated to the warm start, its claim and cause. That is only judged."""
    point: Floats | None = None
    """A start for all variables, with NaN where the problem's own is to stay."""
    bounds: Floats | None = None
    """New lower and upper bounds of all variables. A set-up that is to take them fixes none."""
    settings: Floats | None = None
    """What the translation makes of those two: the lower bounds, upper bounds and start."""


@dataclass
class LocalRequest:
    """Vectors are stacked as the rank stacks its subproblems, and λ is per slot."""

    parameters: list[ParameterChange] | None
    checkpoints: bool
    budget: int | None
    needs_fingerprint: bool
    warm_start: tuple[UserPoint, Floats] | None = None
    state: dict[str, float] = field(default_factory=dict)
    history: dict[str, list[float]] | None = None
    """The history of the solve that is resumed."""
    reference: Reference | None = None
    seconds_left: float | None = None
    ending: tuple[Status, str] | None = None
    settings: Floats | None = None


def sliced(request: Request, distribution: Distribution) -> list[LocalRequest]:
    """Each rank's slice of a request. Raises InputError for what does not fit the problem."""
    problem, earlier, slices = distribution.problem, request.warm_start, []
    for layouts, rows in zip(distribution.layouts, distribution.slot_rows, strict=True):
        changes = None
        if request.parameters:
            changes = parameter_changes(problem, layouts, request.parameters)
        own = LocalRequest(changes, request.checkpoints, request.budget, not request.fingerprint)
        if request.deadline is not None:
            own.seconds_left = request.deadline - perf_counter()
        if request.settings is not None:
            own.settings = request.settings[:, stacked_columns(problem, layouts)]
        if earlier:
            own.warm_start = _stacked_point(problem, layouts, rows, earlier)
            own.state = {key: value for key, value in earlier.state.items() if _is_positive(value)}
            own.history = earlier.history if request.resume or request.ending else None
            own.ending = request.ending
        if request.reference:
            x = _stacked_solution(problem, layouts, request.reference, "the reference")
            own.reference = Reference(x, request.reference.objective)
        slices.append(own)
    return slices


def stacked_columns(problem: Problem, layouts: list[FamilyLayout]) -> Indices:
    members = np.concatenate([np.zeros(0, np.intp), *(one.members for one in layouts)])
    return concatenated_ranges(problem.offsets[members], np.diff(problem.offsets)[members])


def _is_positive(value: object) -> bool:
    return isinstance(value, int | float) and 0 < value < np.inf


def _stacked_solution(
    problem: Problem, layouts: list[FamilyLayout], result: Result, what: str
) -> Floats:
    rows = (
        pack(result.solution, problem.names, one.members, one.variables, what) for one in layouts
    )
    return np.concatenate([np.zeros(0), *(part.ravel() for part in rows)])


def _stacked_point(
    problem: Problem, layouts: list[FamilyLayout], rows: Indices, result: Result
) -> tuple[UserPoint, Floats]:
    x = _stacked_solution(problem, layouts, result, _WARM_START)
    parts: list[list[Floats]] = [[np.zeros(0)] for _ in range(4)]
    for one in layouts:
        values = pack(result.multipliers, problem.names, one.members, one.multipliers, _WARM_START)
        for part, where in zip(parts, block_slices(one.multipliers).values(), strict=True):
            part.append(values[:, where].ravel())
    lam = require_rows(result.lambda_, problem.coupling.b.size, _WARM_START)[rows]
    vectors = [x, *map(np.concatenate, parts)]
    if not np.isfinite(np.concatenate([*vectors, lam])).all():
        cause = f"{_WARM_START} holds undefined values"
        raise InputError(cause, "Use the results of a sound solve.")
    return UserPoint(*vectors), lam
