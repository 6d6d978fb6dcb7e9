"""The user's words for the variables and rows of the parts."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.named_values import FamilyLayout
from aladin_cli.core.names import Names
from aladin_cli.core.problem import Problem, describe_constraint, describe_variable
from aladin_cli.reformulations.lifting.layout import INEQUALITY, SLACK, VARIABLE, Layout
from aladin_cli.reformulations.lifting.written import Written


class LiftedNames(Names):
    def __init__(self, written: Written, layout: Layout, lifted: Problem) -> None:
        super().__init__(lifted, [])
        self._layout, self._first = layout, written.first_part
        self._written = Names(written.problem, [*map(FamilyLayout.of, written.families)])

    def subproblem(self, subproblem: int) -> str:
        return self._written.subproblem(self._first + subproblem)

    def variable(self, subproblem: int, position: int) -> str:
        columns, problem = self._layout.columns, self._written.problem
        column = columns.starts[subproblem] + position
        kind, origin = columns.kind[column], columns.origin[column]
        if kind != VARIABLE:
            return f"the {'margin' if kind == SLACK else 'partial sum'} of {self._row(origin)}"
        if origin >= problem.offsets[-1]:
            return "a long sum"
        owner = int(np.searchsorted(problem.offsets, origin, side="right")) - 1
        return self._written.variable(owner, origin - problem.offsets[owner])

    def constraint(self, subproblem: int, row: int) -> str:
        rows, member = self._layout.rows, self._first + subproblem
        added = np.arange(rows.starts[subproblem] + 1, rows.starts[subproblem + 1])
        own = [0, 0]
        if not self._written.problem.unsplit:
            own = [block.size for block in self._written.layout(member).multipliers[:2]]
        # The added rows have the negatives of their origins.
        places = np.where(rows.kind[added] == INEQUALITY, sum(own), own[0])
        origin = int(np.insert(np.arange(sum(own)), places, -rows.origin[added])[row])
        return self._written.constraint(member, origin) if origin >= 0 else self._row(-origin)

    def coupling(self, row: int) -> str:
        layout, problem = self._layout, self._written.problem
        holders = "" if problem.unsplit else self.holders(row)
        if row < layout.spread.size:
            return self._row(layout.spread[row]) + holders
        origin = layout.columns.origin[layout.copies[row - layout.spread.size]]
        if origin >= problem.offsets[-1]:
            return f"constraint through a long sum{holders}"
        owner = int(np.searchsorted(problem.offsets, origin, side="right")) - 1
        name = describe_variable(problem.variables(owner), origin - problem.offsets[owner])
        if problem.unsplit:
            return f"constraint through {name}"
        return f"coupling through {problem.names[owner]}.{name}{holders}"

    def _row(self, origin: int) -> str:
        """The name of a row of the expansion, whose row 0 is the objective."""
        problem = self._written.problem
        if origin > self._layout.expansion.dual_places.size:
            return "constraint that defines a long sum"
        if problem.unsplit:
            return self._written.constraint(0, origin - 1)
        return f"coupling {describe_constraint(problem.coupling.labels, origin - 1)}"
