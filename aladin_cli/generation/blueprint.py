"""What generation starts from: a problem as it is solved, its sizes and a first solution."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Family, Floats, Indices, Problem
from aladin_cli.core.result import Result
from aladin_cli.reformulations.lifting.layout import VARIABLE
from aladin_cli.reformulations.lifting.step import Lifting
from aladin_cli.reformulations.lifting.written import Written
from aladin_cli.reformulations.shift import Shift


@dataclass(frozen=True)
class Magnitudes:
    """Those of one subproblem, whose rows are (g, h)."""

    variables: Floats
    rows: Floats
    jacobian: sp.csr_matrix
    """At the first solution."""


@dataclass(frozen=True)
class Blueprint:
    """`problem`, `families` and `first` are those of the parts if there is a `lifting`."""

    problem: Problem
    families: list[Family]
    first: Result
    written: Written
    lifting: Lifting | None
    shift: Shift
    magnitudes: dict[int, Magnitudes]
    objective_size: float
    coupling_sizes: Floats
    tolerance: float

    def columns(self, agent: int) -> slice:
        return slice(*self.problem.offsets[agent : agent + 2])

    def subproblem(self, agent: int) -> int:
        """The number in the user's problem."""
        return agent + self.written.first_part * bool(self.lifting)

    @cached_property
    def origins(self) -> Indices:
        """The user's variable that each column is or copies, or −1."""
        every = np.arange(self.written.size)
        return (
            self.lifting.lifted(every.astype(float), -1).astype(np.intp) if self.lifting else every
        )

    def parameter_origins(self, agent: int) -> Indices:
        """The places in `written.p` of the first entries of an agent's p."""
        if self.lifting:
            return self.lifting.parameter_origins(agent)
        groups = (one for one in self.written.parameters if agent in one.members)
        return next((one.places[one.members == agent][0] for one in groups), np.arange(0))

    @cached_property
    def successors(self) -> Indices:
        """Of each column in a shift. An agent knows no other's values, so they stay within it."""
        owner, found = self.problem.variable_owners(), self.shift.variables
        if self.lifting:
            found = self._lifted_successors(self.lifting)
        return np.where(owner[found] == owner, found, np.arange(owner.size))

    def _lifted_successors(self, lifting: Lifting) -> Indices:
        """A copy follows its original, and a slack or a sum its coupling row."""
        columns, shift = lifting.layout.columns, self.shift
        keys = [
            *zip(
                *(one.tolist() for one in (columns.part, columns.kind, columns.origin)), strict=True
            )
        ]
        place = {key: column for column, key in enumerate(keys)}
        of_variables = dict(enumerate(shift.variables.tolist()))
        of_rows = dict(enumerate((1 + shift.duals[: self.written.first_bound]).tolist(), 1))
        found = []
        for column, (part, kind, origin) in enumerate(keys):
            following = (of_variables if kind == VARIABLE else of_rows).get(origin, origin)
            found.append(place.get((part, kind, following), column))
        return np.array(found, np.intp)
