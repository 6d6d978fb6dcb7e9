"""The user's problem as flat vectors: its variables, its multipliers and its parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from aladin_cli.core.named_values import FamilyLayout, Rows, Unpacked, pack
from aladin_cli.core.problem import (
    FIRST_PARAMETER_SOURCE,
    Block,
    Family,
    Floats,
    Indices,
    NamedValues,
    Problem,
    total_size,
)


@dataclass(frozen=True)
class Group:
    """Alike subproblems, and the place of each entry of their blocks in a flat vector."""

    members: Indices
    blocks: tuple[Block, ...]
    places: Indices


def unpacked(problem: Problem, groups: list[Group], flat: Floats) -> Unpacked:
    return Unpacked(problem.names, [Rows(g.members, g.blocks, flat[g.places]) for g in groups])


def flattened(
    problem: Problem, groups: list[Group], values: NamedValues, size: int, what: str
) -> Floats:
    """The inverse of `unpacked`. Entries of one place add up, and one place beyond takes waste."""
    flat = np.zeros(size + 1)
    for group in groups:
        np.add.at(
            flat, group.places, pack(values, problem.names, group.members, group.blocks, what)
        )
    flat[size] = 0.0
    return flat


class Written:
    """The flat multipliers are λ, those of the lower and upper bounds, and those of local rows."""

    def __init__(self, problem: Problem, families: list[Family]) -> None:
        self.problem, self.size = problem, int(problem.offsets[-1])
        self.first_part = int(problem.shares and not problem.variables(0))
        """The first subproblem that is a part; a top level without variables is none."""
        self.p = np.concatenate([family.p.ravel() for family in families])
        self.families = list[Family]()
        """Each p is a view into `self.p`."""
        self.variables, self.multipliers, self.parameters = (list[Group]() for _ in range(3))
        self.settings = np.empty((4, self.size))
        """The lower bound, upper bound, start and scale of each variable."""
        self.first_bound = problem.coupling.b.size
        self.dual_size = self.first_bound + 2 * self.size
        self._p_starts = np.zeros(len(problem.names), np.intp)
        for family, end in zip(families, np.cumsum([one.p.size for one in families]), strict=True):
            self._add(family, end - family.p.size)
        self.settings[2] = np.clip(self.settings[2], *self.settings[:2])

    def _add(self, family: Family, first_parameter: int) -> None:
        layout, members = FamilyLayout.of(family), family.members
        in_p = first_parameter + np.arange(family.p.size).reshape(family.p.shape)
        view = self.p[first_parameter : first_parameter + family.p.size].reshape(family.p.shape)
        self.families.append(replace(family, p=view))
        self._p_starts[members] = first_parameter + family.p.shape[1] * np.arange(members.size)
        if layout.parameters:
            declared = in_p[:, : total_size(layout.parameters)]
            self.parameters.append(Group(members, layout.parameters, declared))
        columns = self.problem.offsets[members, None] + np.arange(family.start.shape[1])
        if not columns.size:
            return  # a top level of parameters alone
        self.settings[:, columns] = family.lower, family.upper, family.start, family.scale
        count = members.size * total_size(layout.multipliers[:2])
        rows = self.dual_size + np.arange(count).reshape(members.size, -1)
        self.dual_size += count
        lower = self.first_bound + columns
        self.variables.append(Group(members, layout.variables, columns))
        places = np.hstack([rows, lower, lower + self.size])
        self.multipliers.append(Group(members, layout.multipliers, places))

    def borrowed(self) -> Indices:
        """The part and the variable of each copy that a subproblem needs of the top level."""
        found = [np.zeros((2, 0), np.intp)]
        for family in self.families:
            if family.borrowed is not None:
                read = family.borrowed[:, family.borrowed[0] < FIRST_PARAMETER_SOURCE]
                parts = family.members.repeat(read.shape[1]) - self.first_part
                found.append(np.array([parts, read.ravel()]))
        return np.hstack(found)

    def parameter_places(self, sources: Indices) -> Indices:
        subproblem, position = np.divmod(sources, FIRST_PARAMETER_SOURCE)
        return self._p_starts[subproblem - 1] + position
