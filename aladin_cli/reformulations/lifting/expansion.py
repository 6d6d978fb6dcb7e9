"""The rows that are to be lifted, as constants, a linear part and terms of few variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import (
    FIRST_PARAMETER_SOURCE,
    Block,
    Floats,
    Indices,
    Mask,
    Relations,
    Template,
    Term,
    describe_constraint,
)
from aladin_cli.numerics.functions.structure import constant_function, structured_template
from aladin_cli.numerics.functions.uses import Values, constant_part
from aladin_cli.reformulations.lifting.totals import TotallingGraph
from aladin_cli.reformulations.lifting.written import Written

_MOST_OWNERS = 4
"""Copies from so few subproblems cost no more than a total and its row."""
_NEUTRAL_TOTAL = 1.0
"""Stands in for a total that is 0 at the start, as it may be a divisor or under a logarithm."""


@dataclass(frozen=True)
class Expansion:
    """Row 0 is the objective. The totals follow the user's variables, and their rows the others.

    The terms read the flat parameters of `Written`.
    """

    constants: Floats
    linear: sp.csr_matrix
    terms: tuple[Term, ...]
    is_inequality: Mask
    dual_places: Indices
    """The place of each written row's multiplier among the flat ones of `Written`."""
    total_owners: list[int] = field(default_factory=list)
    depth: int = 0
    """How deeply the totals are nested."""

    @property
    def totals(self) -> int:
        return len(self.total_owners)

    @cached_property
    def uses_in_rows(self) -> sp.csr_matrix:
        """The pattern of rows × uses, which are numbered term by term."""
        blocks = [sp.csr_matrix((self.constants.size, 0))]
        for term in self.terms:
            weights, count = term.weights.tocoo(), len(term.columns)
            blocks.append(pattern(weights.row, weights.col % count, (weights.shape[0], count)))
        return sp.hstack(blocks, "csr", np.int64)

    def plus(
        self, function: ca.Function, columns: Indices, places: Indices, graph: TotallingGraph
    ) -> Expansion:
        """With `function`(x[columns], p[places]) added to the rows, and the totals it needs."""
        roots = graph.read(function) + graph.total_rows
        totals, (height, width) = len(graph.total_rows), self.linear.shape
        sizes = columns.size + totals, len(roots) - 1, places.size
        x, g, p = ((Block("", (size,)),) for size in sizes)
        found = structured_template(graph, roots, x, g, (), p)
        assert found.linear is not None
        columns = np.append(columns, width + np.arange(totals))
        given, own = self.linear.tocoo(), found.linear.tocoo()
        entries = np.append(given.row, own.row), np.append(given.col, columns[own.col])
        below = [sp.csr_matrix((totals, term.weights.shape[1])) for term in self.terms]
        terms = [
            replace(term, weights=sp.vstack([term.weights, zeros], "csr"))
            for term, zeros in zip(self.terms, below, strict=True)
        ]
        terms += [
            replace(term, columns=columns[term.columns], parameters=places[term.parameters])
            for term in found.terms
        ]
        return Expansion(
            np.pad(self.constants, (0, totals)) + constant_part(found),
            sp.csr_matrix(
                (np.append(given.data, own.data), entries), (height + totals, width + totals)
            ),
            tuple(terms),
            np.pad(self.is_inequality, (0, totals)),
            self.dual_places,
            graph.owner[columns.size - totals :],
            max(graph.depth, default=0),
        )

    def template(self, parameters: int) -> Template:
        """All rows after the objective as equalities."""
        height, width = self.linear.shape
        function = constant_function(self.constants, width, parameters, height - 1)
        return Template(function, (), terms=self.terms, linear=self.linear)

    def total_starts(self, x: Floats, p: Floats) -> Floats:
        """The totals' values at the user's variables x."""
        totals = np.zeros(self.totals)
        # A total may depend on earlier ones, and each round settles one more level.
        for _ in range(self.depth):
            with np.errstate(all="ignore"):
                errors = Values(self.template(p.size))(np.append(x, totals), p)[-self.totals :]
            totals += np.where(np.isfinite(errors), errors, 0.0)
        return np.where(totals == 0, _NEUTRAL_TOTAL, totals)


def pattern(rows: Indices, columns: Indices, shape: tuple[int, int]) -> sp.csr_matrix:
    """1 at each of these places."""
    matrix = sp.csr_matrix((np.ones(rows.size, np.int64), (rows, columns)), shape)
    matrix.data[:] = 1
    return matrix


def coupling_expansion(written: Written, owner: Indices) -> Expansion:
    """The expansion of the coupling rows; `owner` is the subproblem of each variable."""
    coupling, count = written.problem.coupling, written.problem.coupling.b.size
    linear = sp.vstack([sp.csr_matrix((1, written.size)), coupling.matrix], "csr")
    is_inequality = np.isin(np.arange(-1, count), coupling.inequalities)
    affine = Expansion(np.append(0.0, -coupling.b), linear, (), is_inequality, np.arange(count))
    mentioned = [one.sources.ravel() for one in coupling.relations]
    sources = np.unique(np.concatenate([np.zeros(0, np.intp), *mentioned]))
    variables, parameters = np.split(sources, np.searchsorted(sources, [FIRST_PARAMETER_SOURCE]))
    expansion = affine.plus(
        _stacked(coupling.relations, sources, variables.size, count),
        variables,
        written.parameter_places(parameters),
        TotallingGraph(owner[variables].tolist(), _MOST_OWNERS, only_sums=False),
    )
    magnitudes = expansion.constants + abs(expansion.linear).sum(axis=1).A1
    for row in np.flatnonzero(~np.isfinite(magnitudes[1:]))[:1]:
        name = describe_constraint(coupling.labels, row) if row < count else "sum"
        raise InputError(f"the coupling {name} has a coefficient that is not finite")
    return expansion


def _stacked(
    relations: Sequence[Relations], sources: Indices, variables: int, count: int
) -> ca.Function:
    """An objective of 0 and all coupling rows, by the variables and parameters in `sources`."""
    x, p = ca.SX.sym("x", variables), ca.SX.sym("p", sources.size - variables)
    symbols, outputs = ca.vertcat(x, p), [ca.SX(0, 1)]
    for one in relations:
        uses, width = one.sources.shape
        picked = np.searchsorted(sources, one.sources).ravel().tolist()
        z = ca.reshape(symbols.nz[picked] if picked else ca.SX(0, 1), width, uses)
        constants = ca.DM(one.constants.T) if one.constants.size else ca.DM(0, uses)
        for use in range(uses):
            outputs += one.kernel.call([z[:, use], ca.SX(constants[:, use])], True, False)
    rows = ca.SX.zeros(1 + count)
    if places := [1 + row for one in relations for row in one.rows.ravel().tolist()]:
        rows[places] = ca.densify(ca.vertcat(*outputs))
    return ca.Function("coupling", [x, p], [rows])
