"""The user's words in messages. Methods know only numbers, so they *mention* what to name."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from aladin_cli.core.named_values import FamilyLayout
from aladin_cli.core.problem import Problem, describe_constraint, describe_variable

_MENTION = re.compile("\0(subproblem|variable|constraint|coupling) ([0-9 ]+)\0")
_MOST_HOLDERS = 3
"""Of a coupling row, a message names so many."""


def mention(kind: str, *numbers: int) -> str:
    """Stands for what the method `kind` of `Names` gives for these numbers."""
    return f"\0{kind} {' '.join(map(str, numbers))}\0"


class Names:
    def __init__(self, problem: Problem, layouts: Sequence[FamilyLayout]) -> None:
        self.problem, self._layouts = problem, layouts

    def filled_in(self, message: str) -> str:
        return _MENTION.sub(lambda m: getattr(self, m[1])(*map(int, m[2].split())), message)

    def layout(self, subproblem: int) -> FamilyLayout:
        return next(layout for layout in self._layouts if subproblem in layout.members)

    def subproblem(self, subproblem: int) -> str:
        problem = self.problem
        return "the model" if problem.unsplit else f"subproblem '{problem.names[subproblem]}'"

    def variable(self, subproblem: int, position: int) -> str:
        name = describe_variable(self.problem.variables(subproblem), position)
        return f"variable {name}{self._within(subproblem)}"

    def constraint(self, subproblem: int, row: int) -> str:
        name = describe_constraint(self.layout(subproblem).constraints, row)
        return f"constraint {name}{self._within(subproblem)}"

    def coupling(self, row: int) -> str:
        return (
            f"coupling {describe_constraint(self.problem.coupling.labels, row)}{self.holders(row)}"
        )

    def holders(self, row: int) -> str:
        problem = self.problem
        columns = problem.coupling.matrix[row].indices
        holders = np.unique(np.searchsorted(problem.offsets, columns, side="right") - 1)
        names = ", ".join(f"'{problem.names[holder]}'" for holder in holders[:_MOST_HOLDERS])
        more = f" and {holders.size - _MOST_HOLDERS} more" if holders.size > _MOST_HOLDERS else ""
        return f", over {names}{more}" if names else ""

    def _within(self, subproblem: int) -> str:
        return "" if self.problem.unsplit else f" of {self.subproblem(subproblem)}"
