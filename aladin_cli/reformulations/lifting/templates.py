"""A subproblem's functions with its additions. Alike subproblems still share one template."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import (
    FIRST_PARAMETER_SOURCE,
    Block,
    Family,
    Floats,
    Template,
    Term,
    total_size,
)
from aladin_cli.numerics.functions.symbolic import without_terms
from aladin_cli.reformulations.lifting.placement import Additions, Kind

PARAMETERS = "p"
"""The one block in which a lifted subproblem has all the parameters that it reads."""
_ADDED = "(added)"
"""The block of the added variables and rows; no variable of a file can have this name."""


class _RowShape(NamedTuple):
    kind: Kind
    outputs: tuple[tuple[int, int], ...]
    """Which output of which use each summand takes."""
    linear: tuple[int, ...]


class Extension:
    """One subproblem's additions, parted into their structure and the numbers in it."""

    def __init__(self, additions: Additions, terms: Sequence[Term], first: int, size: int) -> None:
        """The subproblem's own variables are the `size` columns from `first`."""
        held = {column: size + k for k, column in enumerate(additions.held)}

        def local(columns: Sequence[int]) -> tuple[int, ...]:
            return tuple(held.get(column, column - first) for column in columns)

        uses: dict[tuple[int, int], int] = {}
        self.rows: list[_RowShape] = []
        self.numbers: list[float] = []
        self.parameters: list[int] = []
        """Those that the terms read, by their place in the expansion."""
        weights: list[float] = []
        for row in additions.rows:
            outputs = tuple(
                (uses.setdefault((one.term, one.use), len(uses)), one.output)
                for one in row.summands
            )
            self.rows.append(_RowShape(row.kind, outputs, local(list(row.linear))))
            weights += [row.constant, *(one.weight for one in row.summands), *row.linear.values()]
        self.uses = [(term, local(terms[term].columns[use].tolist())) for term, use in uses]
        for term, use in uses:
            self.numbers += terms[term].constants[use].tolist()
            if (parameters := terms[term].parameters) is not None:
                self.parameters += parameters[use].tolist()
        self.numbers += weights

    @property
    def structure(self) -> Hashable:
        return tuple(self.uses), tuple(self.rows)

    def values(self, terms: Sequence[Term], x: ca.SX, p: ca.SX, numbers: ca.SX) -> list[ca.SX]:
        """Of the added rows. The variables that they define are the last of x."""
        constants, parameters = iter(numbers.nonzeros()), iter(p.nonzeros())
        variables, outputs = x.nonzeros(), []
        for number, columns in self.uses:
            kernel, count = terms[number].kernel, terms[number].constants.shape[1]
            inputs = [next(constants) for _ in range(count)]
            inputs += [next(parameters) for _ in range(kernel.numel_in(1) - count)]
            arguments = [_column([variables[k] for k in columns]), _column(inputs)]
            outputs.append(kernel.call(arguments, True, False)[0].nonzeros())
        defining = [row.kind in (Kind.OFFSET, Kind.PARTIAL_SUM) for row in self.rows]
        defined, values = iter(variables[len(variables) - sum(defining) :]), []
        for row, defines in zip(self.rows, defining, strict=True):
            summands = [outputs[use][output] for use, output in row.outputs]
            summands += [variables[k] for k in row.linear]
            value = next(constants)
            for summand in summands:
                value = value + next(constants) * summand
            values.append(value - next(defined) if defines else value)
        return values


def lifted_template(
    family: Family,
    extensions: Sequence[Extension],
    terms: Sequence[Term],
    variable_names: Sequence[str],
    row_names: Sequence[str],
) -> tuple[Template, Floats]:
    """For members of one structure, with the names of what is added; and their differing numbers.

    Its p is: the own parameters, the borrowed ones, those of the terms; the family's constants,
    and those numbers.
    """
    written, extension = family.template, extensions[0]
    size, own = written.function.numel_in(0), total_size(written.parameters)
    borrowed = np.zeros(0) if family.borrowed is None else family.borrowed[0]
    is_copy = borrowed < FIRST_PARAMETER_SOURCE
    table = np.array([one.numbers for one in extensions])
    differing = np.flatnonzero((table != table[0]).any(axis=0))
    hidden = family.p.shape[1] - own - borrowed.size
    counts = (own, np.sum(~is_copy), len(extension.parameters), hidden, differing.size)
    p = [ca.SX.sym("p", int(count)) for count in counts]
    x = ca.SX.sym("x", size + len(variable_names))

    copies, shared = iter(x.nonzeros()[size:]), iter(p[1].nonzeros())
    outside = _column([next(copies if copy else shared) for copy in is_copy])
    arguments = [_column(x.nonzeros()[:size]), ca.vertcat(p[0], p[3], outside)]
    f, g, h = without_terms(written).call(arguments, True, False)
    numbers = [ca.SX(number) for number in extension.numbers]
    for place, symbol in zip(differing, p[4].nonzeros(), strict=True):
        numbers[place] = symbol
    added = extension.values(terms, x, p[2], _column(numbers))
    equalities = sum(row.kind != Kind.INEQUALITY for row in extension.rows)
    outputs = [f, _column([g, *added[:equalities]]), _column([h, *added[equalities:]])]
    function = ca.Function("lifted", [x, _column(p)], list(map(ca.densify, outputs)))

    def widened(term: Term) -> Term:
        weights, split = term.weights, 1 + g.numel()
        gaps = (sp.csr_matrix((n, weights.shape[1])) for n in (equalities, len(added) - equalities))
        stacked = [weights[:split], next(gaps), weights[split:], next(gaps)]
        return replace(term, weights=sp.vstack(stacked, format="csr"))

    changing = int(sum(counts[:3]))
    template = Template(
        function,
        written.variables + _block(variable_names),
        (Block(PARAMETERS, (changing,)),) if changing else (),
        written.equalities + _block(row_names[:equalities]),
        written.inequalities + _block(row_names[equalities:]),
        tuple(map(widened, written.terms)),
        partial_sums=sum(row.kind == Kind.PARTIAL_SUM for row in extension.rows),
    )
    return template, table[:, differing]


def _column(entries: Sequence[ca.SX]) -> ca.SX:
    return ca.vertcat(ca.SX(0, 1), *entries)


def _block(names: Sequence[str]) -> tuple[Block, ...]:
    return (Block(_ADDED, (len(names),), names),) if names else ()
