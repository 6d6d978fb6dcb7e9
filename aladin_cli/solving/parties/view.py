"""The problem as one party can state it: its own subproblems, and stubs for all others.

A *stub* has the variables that the problem file names, and no functions. So every party lifts the
same coupling in the same way, and finds the same rows.
"""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from aladin_cli.core.named_values import (
    FamilyLayout,
    Rows,
    Unpacked,
    pack,
    parameter_changes,
    require_rows,
    subproblems_named,
)
from aladin_cli.core.problem import (
    Block,
    Family,
    Floats,
    Indices,
    NamedValues,
    Problem,
    ReadyFamilies,
    Template,
    total_size,
    unpack,
)
from aladin_cli.core.result import Result
from aladin_cli.inputs.models.shared_file import SharedFile
from aladin_cli.numerics.functions.structure import constant_function
from aladin_cli.numerics.probes import jitter

_WARM_START = "the warm start"


class View:
    def __init__(self, shared: SharedFile, runner: Indices, own: int) -> None:
        """`runner` is the party of each subproblem."""
        self.shared, self.loaded, self.runner = shared, shared.problem, runner
        self.is_own = runner == own
        subproblems = np.flatnonzero(self.is_own)
        self.families = self.loaded.source.build(subproblems) if subproblems.size else []
        """Their p holds the present values of the parameters."""
        self._layouts = [*map(FamilyLayout.of, self.families)]
        self._public = {
            k: shared.parameters(k) for k in shared.public_parameters if not self.is_own[k]
        }
        """The parameters of those other subproblems whose values this party needs."""

    def is_needed(self, subproblem: str, parameter: str) -> bool:
        """Whether this party must know the value of a parameter to solve."""
        number = self.loaded.numbers[subproblem]
        return self.is_own[number] or parameter in self.shared.public_parameters.get(number, ())

    def set_parameters(self, parameters: NamedValues) -> NamedValues:
        """Takes on the values that this party needs, and gives them by single subproblems."""
        names, needed = self.loaded.names, dict[str, dict[str, Any]]()
        for owner, values in parameters.items():
            members = [names[number] for number in subproblems_named(self.loaded, owner)]
            for key, value in values.items():
                takers = [name for name in members if self.is_needed(name, key)]
                for name in takers:
                    needed.setdefault(name, {})[key] = value
                if not takers:
                    text = "%s.%s is not set here, as another party runs that subproblem"
                    logging.getLogger("aladin_cli").warning(text, owner, key)
        groups = [
            *(family.p for family in self.families),
            *(k.values for k in self._public.values()),
        ]
        stubs = (FamilyLayout(k.members, (), k.blocks, (), ()) for k in self._public.values())
        for group, place, entries in parameter_changes(
            self.loaded, [*self._layouts, *stubs], needed
        ):
            groups[group][place] = entries
        return needed

    def own_parameters(self) -> NamedValues:
        groups = (Rows(one.members, one.template.parameters, one.p.copy()) for one in self.families)
        return Unpacked(self.loaded.names, [rows for rows in groups if rows.blocks])

    def public_parameters(self) -> dict[str, Floats]:
        """The present values, under names such as `cart[0].now`."""
        names, own, found = self.loaded.names, self.own_parameters(), dict[str, Floats]()
        for number, keys in self.shared.public_parameters.items():
            rows = self._public.get(number)
            values = unpack(rows.blocks, rows.values[0]) if rows else own.get(names[number], {})
            found |= {f"{names[number]}.{key}": values[key] for key in keys}
        return found

    def borrowed(self) -> Indices:
        """Above each variable of the top level that an own subproblem reads, that subproblem."""
        found = [np.zeros((2, 0), np.intp)]
        for family in self.families:
            if family.borrowed is not None:
                read = family.borrowed[:, family.borrowed[0] < self.loaded.offsets[1]]
                found.append(np.array([family.members.repeat(read.shape[1]), read.ravel()]))
        return np.hstack(found)

    def stubs(self, borrowed: Indices) -> list[Family]:
        """One for every other subproblem. `borrowed` is that of all parties."""
        reads: dict[int, list[int]] = {}
        for subproblem, column in borrowed.T.tolist():
            reads.setdefault(subproblem, []).append(column)
        alike: dict[tuple[int, int, int], list[int]] = {}
        for k in np.flatnonzero(~self.is_own).tolist():
            kind = self.loaded.layout_of[k], len(reads.get(k, ())), k if k in self._public else -1
            alike.setdefault(kind, []).append(k)
        return [self.stub(own, [reads.get(k, []) for k in own]) for own in alike.values()]

    def stub(self, members: list[int], borrowed: list[list[int]]) -> Family:
        """Of alike subproblems. One with parameters that others read has no fellow."""
        variables, count = self.loaded.variables(members[0]), len(members)
        public = self._public.get(members[0], Rows(np.array(members), (), np.zeros((count, 0))))
        read, size = np.array(borrowed, np.intp), total_size(variables)
        p = np.hstack([public.values, np.ones(read.shape)])
        template = Template(constant_function([0.0], size, p.shape[1], 0), variables, public.blocks)
        # Irregular, so that `check` meets no pole of the coupling by chance.
        start = 2 + jitter(self.loaded.offsets[members, None] + np.arange(size), 0)
        lower, upper, scale = (np.full(start.shape, one) for one in (-np.inf, np.inf, np.nan))
        return Family(
            template,
            np.array(members),
            *(lower, upper, start, scale, p),
            borrowed=read if read.size else None,
        )

    def problem(self, others: list[Family]) -> Problem:
        """With these families for the other subproblems."""
        families = sorted([*self.families, *others], key=lambda family: family.members[0])
        return replace(self.loaded, source=ReadyFamilies(families))

    def drawn(self) -> Problem:
        """The problem for pictures: the own subproblems, and the top level for its parameters."""
        if not self.loaded.shares or self.is_own[0]:
            return self.problem([])
        top = self.stub([0], [[]])
        return self.problem([replace(top, lower=top.start, upper=top.start)])

    def check_start(self, start: Result) -> None:
        """Raises InputError unless it has sound values for all that is this party's."""
        require_rows(start.lambda_, self.loaded.coupling.b.size, _WARM_START)
        for one in self._layouts:
            for values, blocks in (
                (start.solution, one.variables),
                (start.multipliers, one.multipliers),
            ):
                if one.variables:
                    pack(values, self.loaded.names, one.members, blocks, _WARM_START)

    def widened(self, start: Result, others: list[Family]) -> Result:
        """A warm start of the own subproblems as one of all. Nobody reads the others' values."""
        solution, multipliers = list[Rows](), list[Rows]()
        for family in (*self.families, *others):
            one = FamilyLayout.of(family)
            is_given = self.is_own[one.members[0]] and one.variables
            for rows, values, blocks in (
                (solution, start.solution, one.variables),
                (multipliers, start.multipliers, one.multipliers),
            ):
                table = np.zeros((one.members.size, total_size(blocks)))
                if is_given:
                    table = pack(values, self.loaded.names, one.members, blocks, _WARM_START)
                rows.append(Rows(one.members, blocks, table))
        return replace(
            start,
            solution=Unpacked(self.loaded.names, solution),
            multipliers=Unpacked(self.loaded.names, multipliers),
            lambda_=np.where(np.isnan(start.lambda_), 0.0, start.lambda_),
        )

    def own_part(self, values: NamedValues) -> NamedValues:
        assert isinstance(values, Unpacked)
        return Unpacked(values.names, [k for k in values.groups if self.is_own[k.members[0]]])

    def with_others(self, own: NamedValues, known: NamedValues, of_parameters: bool) -> NamedValues:
        """Values for all subproblems: NaN where this party has none."""
        return _Everybody(self, own, known, of_parameters)


class _Everybody(Mapping[str, Mapping[str, Any]]):
    def __init__(self, view: View, own: NamedValues, known: NamedValues, of_parameters: bool):
        self._view, self._own, self._known, self._of_parameters = view, own, known, of_parameters

    def __getitem__(self, name: str) -> Mapping[str, Any]:
        view, number = self._view, self._view.loaded.numbers[name]
        if name in self._own:
            return self._own[name]
        blocks: tuple[Block, ...] = view.loaded.variables(number)
        if self._of_parameters:
            blocks = view.shared.parameters(number).blocks
        unknown = {block.name: np.full(block.shape, np.nan) for block in blocks}
        return unknown | dict(self._known.get(name, {}))

    def __iter__(self) -> Iterator[str]:
        return iter(self._view.loaded.names)

    def __len__(self) -> int:
        return len(self._view.loaded.names)
