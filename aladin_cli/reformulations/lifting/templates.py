"""The functions of the parts. Alike parts that gain alike rows still share one template."""

from __future__ import annotations

from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import (
    FIRST_PARAMETER_SOURCE,
    Block,
    Family,
    Floats,
    Indices,
    Template,
    Term,
    total_size,
)
from aladin_cli.numerics.functions.structure import constant_function
from aladin_cli.numerics.functions.symbolic import entries_of, without_terms, written_out
from aladin_cli.numerics.patterns import row_of_entries
from aladin_cli.reformulations.lifting.layout import INEQUALITY, OFFSET, PARTIAL, Layout

PARAMETERS = "p"
"""The one block in which a part has all the parameters that it reads."""
_ADDED = "(added)"
"""The block of the added variables and rows; no variable of a file can have this name."""
_MIXER = np.uint64(0x9E3779B97F4A7C15)
"""An odd number near 2⁶⁴ over the golden ratio, whose multiples scatter well."""


@dataclass(frozen=True)
class Addition:
    """The rows that alike parts gain, with the first part's numbers."""

    template: Template
    """The template as a linear part and terms, whose parameters are the flat ones of `Written`."""
    numbers: Floats
    """A row for each part: its constants, then all numbers in the order of `written_out`."""
    parameters: Indices
    """A row for each part: the places of what its terms read."""


class Additions:
    """Cuts the diagonal blocks of the layout's rows apart."""

    def __init__(self, layout: Layout, parameters: int) -> None:
        self._layout, self._parameters = layout, parameters
        self._constants, self._linear, self._terms = layout.local_rows()
        self._totals = layout.totals_by_row()
        self._use_starts = [self._first_uses(term) for term in self._terms]

    def _first_uses(self, term: Term) -> Indices:
        weights, parts = term.weights.tocoo(), np.zeros(len(term.columns), np.intp)
        parts[weights.col % parts.size] = self._layout.rows.part[weights.row]
        return np.searchsorted(parts, np.arange(self._layout.parts + 1))

    def signatures(self, row_tags: Indices) -> Indices:
        """A hash of each part's additions without their numbers, so that alike parts are equal.

        `row_tags` tell rows of the expansion apart.
        """
        rows, columns = self._layout.rows, self._layout.columns
        row, column = (np.arange(one.part.size) - one.starts[one.part] for one in (rows, columns))
        hashes = np.zeros(self._layout.parts, np.uint64)

        def add(parts: Indices, *features: Indices | int) -> None:
            mixed = np.full(parts.size, _MIXER)
            for feature in features:
                mixed = (mixed ^ (mixed >> np.uint64(32)) ^ np.asarray(feature, np.uint64)) * _MIXER
            np.add.at(hashes, parts, mixed ^ (mixed >> np.uint64(32)))

        add(rows.part, row, rows.kind, row_tags[rows.origin])
        add(columns.part, column, columns.kind)
        at = row_of_entries(self._linear)
        add(rows.part[at], 0, row[at], column[self._linear.indices], 0, 0)
        for number, (term, starts) in enumerate(zip(self._terms, self._use_starts, strict=True)):
            at = row_of_entries(term.weights)
            output, use = np.divmod(term.weights.indices, len(term.columns))
            local = use - starts[rows.part[at]]
            add(rows.part[at], 1 + number, row[at], output, local, *column[term.columns[use].T])
        return hashes.view(np.int64)

    def of(self, parts: Indices) -> Addition:
        """What the lifting adds to these parts, which are alike."""
        layout, part = self._layout, parts[0]
        rows, columns = (
            slice(*one.starts[part : part + 2]) for one in (layout.rows, layout.columns)
        )
        first_rows, linear = layout.rows.starts[parts], self._linear[rows, columns]

        def each(values: np.ndarray, firsts: Indices, count: int) -> np.ndarray:
            return values[firsts[:, None] + np.arange(count)].reshape(parts.size, -1)

        numbers = [each(self._constants, first_rows, linear.shape[0])]
        numbers.append(each(self._linear.data, self._linear.indptr[first_rows], linear.nnz))
        terms, parameters = [], [np.zeros((parts.size, 0), np.intp)]
        for term, starts in zip(self._terms, self._use_starts, strict=True):
            if (uses := np.arange(*starts[part : part + 2])).size:
                own, weights = term.select(uses), term.weights[rows]
                output, use = np.divmod(weights.indices, len(term.columns))
                entries = weights.data, output * uses.size + use - uses[0], weights.indptr
                shape = weights.shape[0], term.kernel.nnz_out() * uses.size
                local = own.columns - columns.start
                terms.append(replace(own, columns=local, weights=sp.csr_matrix(entries, shape)))
                numbers.append(each(term.constants, starts[parts], uses.size))
                numbers.append(
                    each(term.weights.data, term.weights.indptr[first_rows], weights.nnz)
                )
                parameters.append(each(term.parameters, starts[parts], uses.size))
        kinds, totals = layout.rows.kind[rows][1:], self._totals[layout.rows.origin[rows][1:]]
        equalities = int(np.count_nonzero(kinds != INEQUALITY))
        sums = np.flatnonzero(np.isin(kinds, (OFFSET, PARTIAL)))
        whole_totals = np.setdiff1d(np.flatnonzero(totals >= 0), sums)
        defined = np.append(
            totals[whole_totals] - columns.start, linear.shape[1] - np.arange(sums.size, 0, -1)
        )
        template = Template(
            constant_function(numbers[0][0], linear.shape[1], self._parameters, equalities),
            (Block(_ADDED, (linear.shape[1],)),),
            (Block(PARAMETERS, (self._parameters,)),) if self._parameters else (),
            terms=tuple(terms),
            linear=linear,
            definitions=np.array([np.append(whole_totals, sums), defined]),
        )
        return Addition(template, np.hstack(numbers), np.hstack(parameters))


def extended(family: Family, addition: Addition, row_names: list[str]) -> tuple[Template, Floats]:
    """The family's template with the added rows; and the numbers in which the members differ.

    The new p is: its own parameters, the borrowed ones and those of the terms; then its constants,
    and those numbers.
    """
    written, added, table = family.template, addition.template, addition.numbers
    size, own = written.function.numel_in(0), total_size(written.parameters)
    is_copy = (
        np.zeros(0) if family.borrowed is None else family.borrowed[0]
    ) < FIRST_PARAMETER_SOURCE
    differing = np.flatnonzero((table != table[0]).any(axis=0))
    hidden = family.p.shape[1] - own - is_copy.size
    counts = own, np.sum(~is_copy), addition.parameters.shape[1], hidden, differing.size
    p = [ca.SX.sym("p", int(count)) for count in counts]
    x = ca.SX.sym("x", added.function.numel_in(0))

    places = np.where(is_copy, size + np.cumsum(is_copy), x.numel() + np.cumsum(~is_copy)) - 1
    outside = entries_of(ca.vertcat(x, p[1]), places[None])
    f, g, h = without_terms(written).call(
        [x[:size, 0], ca.vertcat(p[0], p[3], outside)], True, False
    )
    numbers = ca.SX(ca.DM(table[0]))
    if differing.size:
        numbers[differing.tolist()] = p[4]
    ends = np.cumsum([term.parameters.size for term in added.terms], dtype=np.intp)
    terms = [
        replace(
            term,
            parameters=np.arange(end - term.parameters.size, end).reshape(term.parameters.shape),
        )
        for term, end in zip(added.terms, ends, strict=True)
    ]
    height, equalities = added.function.nnz_out(), added.function.numel_out(1)
    rows = numbers[:height, 0] + written_out(x, p[2], added.linear, terms, numbers[height:, 0])
    outputs = [
        f,
        ca.vertcat(g, rows[1 : 1 + equalities, 0]),
        ca.vertcat(h, rows[1 + equalities :, 0]),
    ]
    function = ca.Function("lifted", [x, ca.vertcat(*p)], list(map(ca.densify, outputs)))

    def widened(term: Term) -> Term:
        weights, split = term.weights, 1 + g.numel()
        gaps = (sp.csr_matrix((n, weights.shape[1])) for n in (equalities, height - 1 - equalities))
        stacked = [weights[:split], next(gaps), weights[split:], next(gaps)]
        return replace(term, weights=sp.vstack(stacked, format="csr"))

    changing = int(sum(counts[:3]))
    template = Template(
        function,
        written.variables + _block(["a copy, slack or sum for the coupling"] * (x.numel() - size)),
        (Block(PARAMETERS, (changing,)),) if changing else (),
        written.equalities + _block(row_names[:equalities]),
        written.inequalities + _block(row_names[equalities:]),
        tuple(map(widened, written.terms)),
        definitions=np.hstack(
            [written.definitions, added.definitions + np.array([[g.numel()], [0]])]
        ),
    )
    return template, table[:, differing]


def _block(names: list[str]) -> tuple[Block, ...]:
    return (Block(_ADDED, (len(names),), names),) if names else ()
