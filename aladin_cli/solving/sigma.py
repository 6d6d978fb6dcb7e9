"""The weights σ that the option `sigma` gives to the variables."""

from __future__ import annotations

from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError, did_you_mean
from aladin_cli.core.named_values import fitted, subproblems_named
from aladin_cli.core.problem import Block, Floats, Problem, block_slices


def given_sigma(problem: Problem, given: Any) -> Floats:
    """The diagonal of Σ that the user has given, for all of the problem's variables."""
    if isinstance(given, dict):
        sigma = _by_name(problem, given)
    elif isinstance(given, list):
        sigma = _by_subproblem(problem, given)
    else:
        sigma = np.full(problem.offsets[-1], given)
    if (sigma <= 0).any():
        raise InputError("the weights of option 'sigma' must be positive", "Σ must be definite.")
    return sigma


def _by_name(problem: Problem, given: dict[str, Any]) -> Floats:
    sigma = np.ones(problem.offsets[-1])
    for key, value in given.items():
        owner, _, variable = key.rpartition(".")
        numbers = subproblems_named(problem, owner) if owner else range(len(problem.names))
        known = set()
        for number in numbers:
            own = sigma[problem.offsets[number] :]
            for block, where in block_slices(problem.variables(number)).items():
                known.add(block.name)
                if block.name == variable:
                    own[where] = fitted(value, block, f"sigma of {problem.names[number]}")
        if variable not in known:
            remedy = did_you_mean(variable, known) or f"The variables: {', '.join(sorted(known))}."
            raise InputError(f"option 'sigma' names the unknown variable '{key}'", remedy)
    return sigma


def _by_subproblem(problem: Problem, given: list[Any]) -> Floats:
    if len(given) != len(problem.names):
        cause = f"option 'sigma' has {len(given)} entries for {len(problem.names)} subproblems"
        raise InputError(cause, "Give one per subproblem, or a mapping from variable names.")
    return np.concatenate(
        [
            fitted(_diagonal(value, name), Block("sigma", (size,)), name)
            for name, size, value in zip(
                problem.names, np.diff(problem.offsets), given, strict=True
            )
        ]
    )


def _diagonal(value: Any, name: str) -> Any:
    """The toolbox gives whole matrices; diagonal ones are taken."""
    rows = value if isinstance(value, list) else []
    if len(rows) < 2 or not all(isinstance(row, list) and len(row) == len(rows) for row in rows):
        return value
    if any(entry for at, row in enumerate(rows) for entry in row[:at] + row[at + 1 :]):
        raise InputError(f"sigma of '{name}' is not diagonal", "Give its diagonal.")
    return [row[at] for at, row in enumerate(rows)]
