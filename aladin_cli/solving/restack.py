"""An earlier result as this process's stacked vectors."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.named_values import multiplier_blocks, pack
from aladin_cli.core.problem import Floats, Problem, block_slices
from aladin_cli.core.result import Result
from aladin_cli.numerics.functions.stacked import StackedFunctions
from aladin_cli.numerics.starts import UserPoint


def stacked_solution(
    problem: Problem, functions: StackedFunctions, result: Result, what: str
) -> Floats:
    rows = [
        pack(result.solution, problem.names, family.members, family.template.variables, what)
        for family in functions.families
    ]
    return np.concatenate([np.zeros(0), *(part.ravel() for part in rows)])


def stacked_point(problem: Problem, functions: StackedFunctions, result: Result) -> UserPoint:
    what = "the warm start"
    x = stacked_solution(problem, functions, result, what)
    parts: list[list[Floats]] = [[np.zeros(0)] for _ in range(4)]
    for family in functions.families:
        blocks = multiplier_blocks(family.template)
        rows = pack(result.multipliers, problem.names, family.members, blocks, what)
        for part, where in zip(parts, block_slices(blocks).values(), strict=True):
            part.append(rows[:, where].ravel())
    if result.lambda_.size != problem.coupling.b.size:
        cause = f"{what} has {result.lambda_.size} coupling rows, not {problem.coupling.b.size}"
        raise InputError(cause, "Use results of the same problem, with the same sizes.")
    vectors = [x, *map(np.concatenate, parts)]
    if not np.isfinite(np.concatenate([*vectors, result.lambda_])).all():
        raise InputError(f"{what} holds undefined values", "Use the results of a sound solve.")
    return UserPoint(*vectors)
