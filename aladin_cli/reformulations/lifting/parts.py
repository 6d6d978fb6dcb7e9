"""The lifted problem: its families, its affine coupling, and what each entry stands for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import (
    FIRST_PARAMETER_SOURCE,
    Block,
    Coupling,
    Family,
    Floats,
    Indices,
    Problem,
    ReadyFamilies,
    describe_constraint,
    describe_variable,
    locate,
    total_size,
)
from aladin_cli.reformulations.lifting.expansion import Expansion
from aladin_cli.reformulations.lifting.placement import Placement
from aladin_cli.reformulations.lifting.templates import Extension, lifted_template

_TOTAL = "a sum within the coupling"
_NEUTRAL_TOTAL = 1.0
"""The start of a total that is 0 at the user's start: it may be a divisor, or under a logarithm."""


@dataclass(frozen=True)
class Part:
    """A lifted family. Each array has a row a member."""

    family: Family
    written: Family
    """The family that it comes from, which may have more members."""
    members: Indices
    """Their numbers in the user's problem."""
    columns: Indices
    """Of their variables in the lifted problem."""
    rows: Indices
    """The row of the expansion behind each added row."""
    parameters: Indices
    """The places in `Parts.p` of the parameters that they read."""


@dataclass(frozen=True)
class _RowNames(Sequence[str]):
    """The user's name for each lifted coupling row, made when a message needs it."""

    written: Problem
    spread: Indices
    copied: Indices

    def __len__(self) -> int:
        return self.spread.size + self.copied.size

    def __getitem__(self, index: Any) -> Any:
        problem = self.written
        if index < self.spread.size:
            row, coupling = int(self.spread[index]), problem.coupling
            return describe_constraint(coupling.labels, row) if row < coupling.b.size else _TOTAL
        column = int(self.copied[index - self.spread.size])
        if column >= problem.offsets[-1]:
            return _TOTAL
        owner = int(np.searchsorted(problem.offsets, column, side="right")) - 1
        name = describe_variable(problem.variables(owner), column - problem.offsets[owner])
        return f"through {problem.names[owner]}.{name}"

    def __reduce__(self) -> tuple[Any, ...]:
        # Other processes need the names, but not the functions or numbers of the user's problem.
        written = self.written.coupling
        zeros = np.zeros(written.b.size)
        coupling = Coupling(sp.csr_matrix(written.matrix.shape), zeros, zeros, written.labels)
        bare = replace(self.written, coupling=coupling, source=ReadyFamilies([]), closed_loop=None)
        return _RowNames, (bare, self.spread, self.copied)


class Parts:
    def __init__(self, written: Problem) -> None:
        self.written = written
        self._share_one_p(written.families())
        self.expansion = expansion = Expansion(written)
        placement = Placement(expansion, self.families, len(written.names))
        self.spread, self._additions = placement.spread, placement.additions
        self._lay_out()
        self._row_entry = [
            block.name for block in written.coupling.labels for _ in range(block.size)
        ] + [_TOTAL] * expansion.totals
        self._settings = self._bounds_start_and_scale()
        self._lambda0 = np.pad(written.coupling.lambda0, (0, expansion.totals))
        self.parts = [part for family in self.families for part in self._parts(family)]
        layout_of = np.zeros(self.kept.size, np.intp)
        for number, part in enumerate(self.parts):
            layout_of[part.family.members] = number
        self.problem = Problem(
            written.name,
            [written.names[member] for member in self.kept.tolist()],
            [part.family.template.variables for part in self.parts],
            layout_of,
            self._coupling(),
            ReadyFamilies([part.family for part in self.parts]),
            maximize=written.maximize,
        )

    def with_totals(self, x: Floats) -> Floats:
        return self.expansion.with_totals(x, self.p[self._places(self.expansion.parameters)])

    def lifted(self, values: Floats, others: float) -> Floats:
        """From a value for each column of the expansion; slacks and partial sums get `others`."""
        return np.append(values, others)[self.origin]

    def _share_one_p(self, families: list[Family]) -> None:
        """Makes each family's p a view into one vector, from which the parts gather theirs."""
        self.p = np.concatenate([family.p.ravel() for family in families])
        self._p_starts = np.zeros(len(self.written.names), np.intp)
        self.families: list[Family] = []
        first = 0
        for family in families:
            count, width = family.p.shape
            self._p_starts[family.members] = first + width * np.arange(count)
            view = self.p[first : first + family.p.size].reshape(count, width)
            self.families.append(replace(family, p=view))
            first += family.p.size

    def _places(self, sources: Indices) -> Indices:
        subproblem, position = np.divmod(sources, FIRST_PARAMETER_SOURCE)
        return self._p_starts[subproblem - 1] + position

    def _lay_out(self) -> None:
        """Numbers the lifted columns."""
        offsets, owner = self.written.offsets, self.expansion.owner
        origins, rows, is_slack = list[int](), list[int](), list[bool]()
        counts = np.zeros(len(self._additions), np.intp)
        for member, own in enumerate(self._additions):
            in_rows = own.slacks + [added.row for added in own.rows if added.has_variable]
            origins += own.held + [-1] * len(in_rows)
            rows += in_rows
            is_slack += [k < len(own.slacks) for k in range(len(in_rows))]
            counts[member] = len(own.held) + len(in_rows)
        self.origin = np.insert(np.arange(offsets[-1]), offsets[1:].repeat(counts), origins)
        """The column of the expansion that each stands for; −1 for a slack or a partial sum."""
        sizes = np.diff(offsets) + counts
        self._offsets = np.concatenate([[0], np.cumsum(sizes)])
        self.kept = np.arange(
            int(self.written.shares and not self.written.variables(0)), sizes.size
        )
        """A top level without variables is no subproblem of the lifted problem."""
        is_original = np.append(owner, -1)[self.origin] == np.arange(sizes.size).repeat(sizes)
        self.originals = np.zeros(owner.size, np.intp)
        self.originals[self.origin[is_original]] = np.flatnonzero(is_original)
        self._copies = np.flatnonzero(~is_original & (self.origin >= 0))
        self._in_rows, self._their_rows = np.flatnonzero(self.origin < 0), np.array(rows, np.intp)
        slack = np.array(is_slack, bool)
        self.slacks, self.slacked = self._in_rows[slack], self._their_rows[slack]

    def _bounds_start_and_scale(self) -> Floats:
        size = self.written.offsets[-1]
        given = np.empty((4, size))
        for one in self.families:
            columns = self.written.offsets[one.members, None] + np.arange(one.start.shape[1])
            given[:, columns] = one.lower, one.upper, one.start, one.scale
        start = self.with_totals(np.clip(given[2], given[0], given[1]))
        start[size:][start[size:] == 0] = _NEUTRAL_TOTAL
        scale = np.pad(given[3], (0, self.expansion.totals), constant_values=np.nan)
        lower, upper = np.tile([[-np.inf], [np.inf]], self.origin.size)
        lower[self.originals[:size]], upper[self.originals[:size]] = given[:2]
        lower[self.slacks] = 0.0
        return np.array([lower, upper, self.lifted(start, 0.0), self.lifted(scale, np.nan)])

    def _parts(self, family: Family) -> Iterator[Part]:
        groups: dict[Hashable, list[tuple[int, Extension]]] = defaultdict(list)
        terms, size = self.expansion.terms, family.start.shape[1]
        for row, member in enumerate(family.members.tolist()):
            if member >= self.kept[0]:
                first = int(self.written.offsets[member])
                extension = Extension(self._additions[member], terms, first, size)
                groups[extension.structure, self._names(member)].append((row, extension))
        for group in groups.values():
            rows, extensions = zip(*group, strict=True)
            yield self._part(family, np.array(rows), extensions)

    def _names(self, member: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Of the added variables and rows, in words that hold for alike members too."""
        own, entry = self._additions[member], self._row_entry
        variables = [self._copy_name(column) for column in own.held]
        variables += [f"the margin of {entry[row]}" for row in own.slacks]
        variables += [f"a part of {entry[added.row]}" for added in own.rows if added.has_variable]
        return tuple(variables), tuple(entry[added.row] for added in own.rows)

    def _copy_name(self, column: int) -> str:
        written, owner = self.written, int(self.expansion.owner[column])
        if column >= written.offsets[-1]:
            return _TOTAL
        block, _ = locate(written.variables(owner), column - written.offsets[owner])
        return f"{written.names[owner].partition('[')[0]}.{block.name}"

    def _part(self, written: Family, rows: Indices, extensions: Sequence[Extension]) -> Part:
        members = written.members[rows]
        template, numbers = lifted_template(
            written, extensions, self.expansion.terms, *self._names(members[0])
        )
        own = total_size(written.template.parameters)
        borrowed = np.zeros((rows.size, 0), np.intp)
        if written.borrowed is not None:
            borrowed = written.borrowed[rows]
        of_terms = np.array([one.parameters for one in extensions], np.intp)
        parameters = np.hstack(
            [
                self._p_starts[members, None] + np.arange(own),
                self._places(borrowed[:, borrowed[0] >= FIRST_PARAMETER_SOURCE]),
                self._places(self.expansion.parameters[of_terms]),
            ]
        )
        constants = written.p[rows, own : written.p.shape[1] - borrowed.shape[1]]
        p = np.hstack([self.p[parameters], constants, numbers])
        columns = self._offsets[members, None] + np.arange(template.function.numel_in(0))
        lower, upper, start, scale = self._settings[:, columns]
        family = Family(template, members - self.kept[0], lower, upper, start, scale, p)
        added = [[one.row for one in self._additions[member].rows] for member in members.tolist()]
        part = Part(family, written, members, columns, np.array(added, np.intp), parameters)
        if not self._lambda0.any():
            return part
        none = (np.zeros((rows.size, written.template.function.numel_out(k))) for k in (1, 2))
        duals = row_multipliers(part, next(none), next(none), self._lambda0)
        return replace(part, family=replace(family, duals=duals))

    def _coupling(self) -> Coupling:
        """The spread rows, and then those of the copies."""
        expansion, spread, copies = self.expansion, self.spread, self._copies
        linear, copied = expansion.linear[spread].tocoo(), self.origin[copies]
        copy_rows = spread.size + np.arange(copies.size)
        rows = [linear.row, np.searchsorted(spread, self._their_rows), copy_rows, copy_rows]
        columns = [self.originals[linear.col], self._in_rows, copies, self.originals[copied]]
        signs = np.repeat([1.0, -1.0], [self._in_rows.size + copies.size, copies.size])
        matrix = sp.csr_matrix(
            (np.concatenate([linear.data, signs]), (np.concatenate(rows), np.concatenate(columns))),
            (spread.size + copies.size, self.origin.size),
        )
        defines = np.concatenate([np.full(spread.size, -1), copies])
        defines[np.searchsorted(spread, self.slacked)] = self.slacks
        totals = self.written.offsets[-1] + np.arange(expansion.totals)
        total_rows = self.written.coupling.b.size + np.arange(expansion.totals)
        defines[np.searchsorted(spread, total_rows)] = self.originals[totals]
        b, lambda0 = (np.pad(v[spread], (0, copies.size)) for v in (expansion.b, self._lambda0))
        labels = (Block("coupling", b.shape, _RowNames(self.written, spread, copied)),)
        is_widened = self.origin.size > self.written.offsets[-1]
        return Coupling(
            matrix,
            b,
            lambda0,
            labels,
            defines if is_widened else None,
            definition_depth=1 + expansion.depth,
        )


def row_multipliers(part: Part, equalities: Floats, inequalities: Floats, lam: Floats) -> Floats:
    """Of a part's (g, h), from those of the written rows. An added row takes its row's λ."""
    count = part.family.template.function.numel_out(1) - equalities.shape[1]
    added = lam[part.rows]
    return np.hstack([equalities, added[:, :count], inequalities, added[:, count:]])
