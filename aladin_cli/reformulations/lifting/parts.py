"""The lifted problem: its families, its affine coupling, and what each entry stands for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from aladin_cli.core.named_values import multiplier_blocks
from aladin_cli.core.problem import (
    FIRST_PARAMETER_SOURCE,
    Block,
    Coupling,
    Family,
    Floats,
    Indices,
    Problem,
    ReadyFamilies,
    Template,
    parameter_source,
    total_size,
)
from aladin_cli.reformulations.lifting.layout import (
    INEQUALITY,
    OBJECTIVE_OR_EQUALITY,
    SLACK,
    VARIABLE,
    Layout,
)
from aladin_cli.reformulations.lifting.templates import Additions, extended
from aladin_cli.reformulations.lifting.written import Group, Written


@dataclass(frozen=True)
class Part:
    """A lifted family. Each array has a row for each member."""

    family: Family
    columns: Indices
    """The columns of the part's variables in the layout."""
    parameters: Indices
    """The places of the parameters that it reads, among the flat ones of `Written`."""
    duals: Indices
    """The places of the starts of the part's multipliers. The place after the last holds 0."""
    is_written: np.ndarray
    """Which multipliers are the user's, and not those of a slack or a sum."""


class Parts:
    def __init__(self, written: Written, layout: Layout, names: Sequence[str]) -> None:
        """The subproblems of the user's stay whole, unless the problem is `unsplit`."""
        self.written, self.layout = written, layout
        self._additions, expansion = Additions(layout, written.p.size), layout.expansion
        self._dual_places = np.full(expansion.constants.size, written.dual_size)
        self._dual_places[1 : 1 + expansion.dual_places.size] = expansion.dual_places
        self._settings, self._first_duals = self.bounds_start_and_scale(), self._given_duals()
        self.parts = [*(self._pieces() if written.problem.unsplit else self._extensions())]
        layout_of = np.zeros(layout.parts, np.intp)
        for number, part in enumerate(self.parts):
            layout_of[part.family.members] = number
        self.lambda_places = np.append(
            self._dual_places[layout.spread], np.full(layout.copies.size, written.dual_size)
        )
        families, (matrix, defines) = [part.family for part in self.parts], layout.coupling()
        b = np.pad(0.0 - expansion.constants[layout.spread], (0, layout.copies.size))
        has_shares = written.problem.coupling.defines is not None
        coupling = Coupling(
            matrix,
            b,
            self._first_duals[self.lambda_places],
            (Block("coupling", b.shape),),
            defines if has_shares or layout.columns.part.size > written.size else None,
            definition_depth=1 + has_shares + expansion.depth,
        )
        self.problem = Problem(
            written.problem.name,
            names,
            [family.template.variables for family in families],
            layout_of,
            coupling,
            ReadyFamilies(families),
            maximize=written.problem.maximize,
        )

    def lifted(self, values: Floats, others: float) -> Floats:
        """The lifted vector for the user's variables and totals; the rest get `others`."""
        columns = self.layout.columns
        is_given = (columns.kind == VARIABLE) & (columns.origin < values.size)
        return np.append(values, others)[np.where(is_given, columns.origin, -1)]

    def bounds_start_and_scale(self) -> Floats:
        written, layout = self.written, self.layout
        lower, upper, start, scale = written.settings
        start = np.append(start, layout.expansion.total_starts(start, written.p))
        given = (lower, -np.inf), (upper, np.inf), (start, 0.0), (scale, np.nan)
        settings = np.array([self.lifted(*one) for one in given])
        settings[:2, layout.copies] = [[-np.inf], [np.inf]]
        settings[0, layout.columns.kind == SLACK] = 0.0
        return settings

    def _given_duals(self) -> Floats:
        written, duals = self.written, np.zeros(self.written.dual_size + 1)
        duals[: written.first_bound] = written.problem.coupling.lambda0
        if (given := written.families[0].duals) is not None:
            duals[written.multipliers[0].places[:, : given.shape[1]]] = given
        return duals

    def _pieces(self) -> Iterator[Part]:
        """The parts of a split model, which are all unlike and have no rows but the added ones."""
        (model,), every = self.written.families, np.arange(self.written.p.size)[None]
        for members in np.arange(self.layout.parts)[:, None]:
            template = self._additions.of(members).template
            part = self._part(template, members, every, model.p, np.zeros((1, 0), np.intp))
            if model.function_scale is not None:
                scale = np.pad(
                    model.function_scale[0],
                    (0, self.layout.expansion.totals),
                    constant_values=np.nan,
                )
                own = scale[self.layout.rows.origin[self._rows(members)]]
                part = replace(part, family=replace(part.family, function_scale=own))
            yield part

    def _extensions(self) -> Iterator[Part]:
        written, layout, first = self.written, self.layout, self.written.first_part
        labels = written.problem.coupling.labels
        row_names = [block.name for block in labels] + ["a sum within the coupling"]
        sizes = [block.size for block in labels] + [layout.expansion.totals]
        row_tags = np.append(0, np.repeat(np.arange(len(sizes)), sizes))
        signatures = self._additions.signatures(row_tags)
        families = (family for family in written.families if family.start.size)
        for family, multipliers in zip(families, written.multipliers, strict=True):
            _, kind, counts = np.unique(
                signatures[family.members - first], return_inverse=True, return_counts=True
            )
            groups = np.split(np.argsort(kind, kind="stable"), np.cumsum(counts)[:-1])
            for rows in sorted(groups, key=min):
                members = family.members[rows] - first
                tags = row_tags[layout.rows.origin[self._rows(members[:1])[0, 1:]]]
                yield self._extension(
                    family.select(rows),
                    members,
                    multipliers.places[rows],
                    [row_names[tag] for tag in tags],
                )

    def _extension(
        self, family: Family, members: Indices, duals: Indices, names: list[str]
    ) -> Part:
        own, addition = total_size(family.template.parameters), self._additions.of(members)
        borrowed = (
            np.zeros((members.size, 0), np.intp) if family.borrowed is None else family.borrowed
        )
        is_copy = borrowed[0] < FIRST_PARAMETER_SOURCE
        template, numbers = extended(family, addition, names)
        sources = np.hstack(
            [parameter_source(family.members[:, None], np.arange(own)), borrowed[:, ~is_copy]]
        )
        places = np.hstack([self.written.parameter_places(sources), addition.parameters])
        constants = family.p[:, own : family.p.shape[1] - borrowed.shape[1]]
        p = np.hstack([self.written.p[places], constants, numbers])
        return self._part(
            template, members, places, p, duals[:, : family.template.function.nnz_out() - 1]
        )

    def _rows(self, members: Indices) -> Indices:
        starts = self.layout.rows.starts
        return starts[members, None] + np.arange(starts[members[0] + 1] - starts[members[0]])

    def _part(
        self, template: Template, members: Indices, places: Indices, p: Floats, own: Indices
    ) -> Part:
        """`own` are the places of the multipliers of the rows that the members had before."""
        layout, written, function = self.layout, self.written, template.function
        columns = layout.columns.starts[members, None] + np.arange(function.numel_in(0))
        rows = self._rows(members)[:, 1:]
        added, kinds = self._dual_places[layout.rows.origin[rows]], layout.rows.kind[rows[0]]
        split = function.numel_out(1) - int(np.count_nonzero(kinds != INEQUALITY))
        at = np.where(kinds == INEQUALITY, own.shape[1], split)
        on_rows = np.insert(own, at, added, axis=1)
        is_whole = np.insert(
            np.ones(own.shape[1], bool), at, np.isin(kinds, (OBJECTIVE_OR_EQUALITY, INEQUALITY))
        )
        origin, kind = layout.columns.origin[columns], layout.columns.kind[columns]
        is_variable, nothing = (kind == VARIABLE) & (origin < written.size), written.dual_size
        lower = np.where(is_variable, written.first_bound + origin, nothing)
        upper = np.where(is_variable, lower + written.size, nothing)
        lower[kind == SLACK] = self._dual_places[origin[kind == SLACK]]
        duals = self._first_duals[on_rows] if self._first_duals.any() else None
        lowest, highest, start, scale = self._settings[:, columns]
        family = Family(template, members, lowest, highest, start, scale, p, duals=duals)
        is_written = np.hstack([np.tile(is_whole, (members.size, 1)), is_variable, is_variable])
        return Part(family, columns, places, np.hstack([on_rows, lower, upper]), is_written)

    def variable_groups(self) -> list[Group]:
        """Into the layout's columns."""
        return [
            Group(one.family.members, one.family.template.variables, one.columns)
            for one in self.parts
        ]

    def multiplier_groups(self, written_only: bool) -> list[Group]:
        """Into the flat multipliers of `Written`."""
        return [
            Group(
                one.family.members,
                multiplier_blocks(one.family.template),
                np.where(one.is_written, one.duals, self.written.dual_size)
                if written_only
                else one.duals,
            )
            for one in self.parts
        ]
