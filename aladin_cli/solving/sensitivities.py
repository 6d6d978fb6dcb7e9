"""The derivatives by a parameter, in the user's layout and words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from aladin_cli.core.problem import Floats, Indices, Problem, block_slices

if TYPE_CHECKING:
    from aladin_cli.solving.processes.derivatives import Derivatives
    from aladin_cli.solving.processes.varied import Varied

_CAUSES = (
    "",
    "the solution is not unique, so some variables have no derivative",
    "a limit is active with a multiplier of 0, so the solution has only one-sided derivatives",
    "the solution is no strict minimum, so it has no derivative",
    "the active rows cannot all follow the parameter both ways, so no derivative exists",
    "a function has no finite derivative there",
)
"""By `Defect`."""


def laid_out(problem: Problem, varied: Varied, found: Derivatives, rows: Indices) -> dict[str, Any]:
    """`rows` has the place of each of the user's variables among those that were solved for."""
    axis = (varied.count,) if varied.shape else ()
    values: Floats = found.variables[rows] + 0.0
    solution = {
        name: {
            block.name: values[first:][where].reshape((*block.shape, *axis), order="F")
            for block, where in block_slices(blocks).items()
        }
        for number, (name, first) in enumerate(zip(problem.names, problem.offsets, strict=False))
        if (blocks := problem.variables(number))
    }
    objective = (-1 if problem.maximize else 1) * found.objective.reshape(axis) + 0.0
    return {"objective": objective, "solution": solution, "note": _note(found.defects, bool(axis))}


def _note(defects: Sequence[int], has_entries: bool) -> str:
    sentences = []
    for defect in sorted(set(defects) - {0}):
        entries = [k for k, one in enumerate(defects) if one == defect]
        others = f" and {len(entries) - 1:,} more" * (len(entries) > 1)
        where = f"For entry {entries[0]}{others}" if has_entries else "Here"
        sentences.append(f"{where} {_CAUSES[defect]}.")
    return " ".join(sentences)


def unsolved(status: object) -> dict[str, Any]:
    note = f"The solve has ended with {status}, and only a solution has derivatives."
    return {"objective": np.nan, "solution": {}, "note": note}
