"""The parts of a split model as a problem of their own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import (
    MODEL,
    Block,
    Coupling,
    Family,
    Floats,
    Indices,
    Problem,
    ReadyFamilies,
    Template,
    Term,
    describe_constraint,
    describe_variable,
)
from aladin_cli.numerics.functions.structure import constant_function
from aladin_cli.numerics.functions.uses import constant_part
from aladin_cli.reformulations.split.layout import (
    DEFINITION,
    INEQUALITY,
    VARIABLE,
    Layout,
    TermEntries,
)


@dataclass(frozen=True)
class _Names(Sequence[str]):
    """The user's name for each of some variables and rows, made when a message needs it."""

    variables: tuple[Block, ...]
    constraints: tuple[Block, ...]
    origin: Indices
    is_variable: Any

    def __len__(self) -> int:
        return self.origin.size

    def __getitem__(self, index: Any) -> Any:
        if self.is_variable[index]:
            return describe_variable(self.variables, int(self.origin[index]))
        return describe_constraint(self.constraints, int(self.origin[index]) - 1)


def split_problem(problem: Problem, model: Family, layout: Layout) -> Problem:
    builder = _Builder(model, layout)
    families = [builder.family(part) for part in range(layout.parts)]
    matrix, defines = layout.coupling()
    b = np.concatenate([-builder.constants[layout.spread], np.zeros(layout.copies.size)])
    lambda0 = np.concatenate([builder.duals[layout.spread], np.zeros(layout.copies.size)])
    origin = np.concatenate([layout.spread, layout.columns.origin[layout.copies]])
    labels = builder.named("coupling", origin, np.arange(b.size) >= layout.spread.size)
    return Problem(
        problem.name,
        [f"{MODEL}[{part}]" for part in range(layout.parts)],
        [family.template.variables for family in families],
        np.arange(layout.parts),
        Coupling(matrix, b, lambda0, labels, defines),
        ReadyFamilies(families),
        maximize=problem.maximize,
        unsplit=True,
    )


class _Builder:
    def __init__(self, model: Family, layout: Layout) -> None:
        self._model, self._layout = model, layout
        self.constants = constant_part(model.template)
        self.duals = np.zeros(self.constants.size)
        if model.duals is not None:
            self.duals[1:] = model.duals[0]
        self._linear = self._linear_part()
        self._settings = self._bounds_start_and_scale()
        self._terms: list[list[Term]] = [[] for _ in range(layout.parts)]
        for term, entries in zip(model.template.terms, layout.terms, strict=True):
            for part, own in self._shares(term, entries):
                self._terms[part].append(own)

    def named(self, name: str, origin: Indices, is_variable: Any) -> tuple[Block, ...]:
        whole = self._model.template
        is_variable = np.broadcast_to(is_variable, origin.shape)
        names = _Names(whole.variables, whole.equalities + whole.inequalities, origin, is_variable)
        return (Block(name, origin.shape, names),)

    def family(self, part: int) -> Family:
        model, layout = self._model, self._layout
        rows, columns = (
            slice(*one.starts[part : part + 2]) for one in (layout.rows, layout.columns)
        )
        origin, kind = layout.rows.origin[rows], layout.rows.kind[rows]
        has_constant = np.where(origin == 0, part == 0, kind != DEFINITION)
        equalities = int(np.count_nonzero(kind != INEQUALITY)) - 1
        linear = self._linear[rows, columns]
        constants = np.where(has_constant, self.constants[origin], 0.0)
        template = Template(
            constant_function(constants, linear.shape[1], model.p.shape[1], equalities),
            self.named(
                "x", layout.columns.origin[columns], layout.columns.kind[columns] == VARIABLE
            ),
            model.template.parameters,
            self.named("g", origin[1 : 1 + equalities], False),
            self.named("h", origin[1 + equalities :], False),
            tuple(self._terms[part]),
            linear,
            int(np.count_nonzero(kind == DEFINITION)),
        )
        lower, upper, start, scale = self._settings[:, None, columns]
        duals = None if model.duals is None else self.duals[None, origin[1:]]
        family = Family(
            template, np.array([part]), lower, upper, start, scale, model.p, duals=duals
        )
        if model.function_scale is None:
            return family
        return replace(family, function_scale=model.function_scale[:, origin])

    def _bounds_start_and_scale(self) -> Floats:
        model, layout = self._model, self._layout
        settings = np.tile([[-np.inf], [np.inf], [0.0], [np.nan]], layout.columns.origin.size)
        start = np.clip(model.start, model.lower, model.upper)
        given = np.vstack([model.lower, model.upper, start, model.scale])
        settings[:, layout.variables] = given[:, layout.columns.origin[layout.variables]]
        settings[:2, layout.copies] = [[-np.inf], [np.inf]]
        settings[0, layout.slacks] = 0.0
        return settings

    def _linear_part(self) -> sp.csr_matrix:
        """Of all parts, as diagonal blocks."""
        layout, linear = self._layout, self._layout.linear
        kind = layout.row_kind(linear.row)
        local = kind != DEFINITION
        part = layout.linear_part[local]
        rows = layout.rows(part, kind[local], linear.row[local])
        columns = layout.columns(part, VARIABLE, linear.col[local])
        definitions = np.flatnonzero(layout.rows.kind == DEFINITION)
        values = np.concatenate([linear.data[local], -np.ones(definitions.size)])
        places = np.concatenate([rows, definitions]), np.concatenate([columns, layout.partials])
        return sp.csr_matrix((values, places), (layout.rows.part.size, layout.columns.part.size))

    def _shares(self, term: Term, entries: TermEntries) -> Iterator[tuple[int, Term]]:
        layout = self._layout
        rows = layout.rows(entries.part, layout.row_kind(entries.row), entries.row)
        for part in np.unique(entries.part):
            own = np.flatnonzero(entries.part == part)
            uses, use = np.unique(entries.use[own], return_inverse=True)
            first, last = layout.rows.starts[part : part + 2]
            places = rows[own] - first, entries.output[own] * uses.size + use
            shape = last - first, term.kernel.nnz_out() * uses.size
            yield (
                int(part),
                replace(
                    term,
                    columns=layout.columns(part, VARIABLE, term.columns[uses])
                    - layout.columns.starts[part],
                    constants=term.constants[uses],
                    parameters=None if term.parameters is None else term.parameters[uses],
                    weights=sp.csr_matrix((entries.weight[own], places), shape),
                ),
            )
