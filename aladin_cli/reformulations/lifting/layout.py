"""The variables, rows and coupling of the parts, and what each stands for.

A variable that another part uses has a *copy* there, without bounds, and the coupling row
copy − original = 0. A spread row is the coupling row

    its linear terms + Σ partial sums (+ an offset) (+ a slack ≥ 0 if it is an inequality) = b

in which each part holds a *partial sum* variable, equal to its own nonlinear summands. The *offset*
is such a variable for the summands of parameters alone, which the presolve fixes.

Checkpoints hold a fingerprint of the lifted problem, so the order of its variables must not change.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Indices, Mask, Term
from aladin_cli.reformulations.lifting.assignment import SPREAD, Assignment
from aladin_cli.reformulations.lifting.expansion import Expansion

VARIABLE, SLACK, OFFSET, PARTIAL, INEQUALITY = range(_KINDS := 5)
"""The kinds of a part's variables and rows, in its order. An offset or partial sum is both."""
OBJECTIVE_OR_EQUALITY = VARIABLE

Triples = tuple[Any, Any, Indices]
"""Parts, kinds and origins; one number may stand for all."""


class Numbering:
    """Numbers distinct triples (part, kind, origin) by part and kind, and then as they come."""

    def __init__(self, triples: list[Triples], origins: int) -> None:
        self._origins = origins
        keys = np.concatenate([self._key(*triple) for triple in triples])
        self._keys, first = np.unique(keys, return_index=True)
        order = np.lexsort((first, self._keys // origins))
        self._numbers = np.argsort(order)
        rest, self.origin = np.divmod(self._keys[order], origins)
        self.part, self.kind = np.divmod(rest, _KINDS)
        self.starts = np.searchsorted(self.part, np.arange(self.part[-1] + 2))

    def __call__(self, part: Indices, kind: Indices | int, origin: Indices) -> Indices:
        return self._numbers[np.searchsorted(self._keys, self._key(part, kind, origin))]

    def _key(self, part: Indices, kind: Indices | int, origin: Indices) -> Indices:
        return (part.astype(np.intp) * _KINDS + kind) * self._origins + origin


@dataclass(frozen=True)
class _Summands:
    """The entries of one term's weights, each with the part and kind of row that evaluates it."""

    term: Term
    weights: sp.coo_matrix
    part: Indices
    kind: Indices
    use: Indices


class Layout:
    """`linear`, `constants` and `terms` are the rows of all parts, as diagonal blocks."""

    def __init__(
        self, expansion: Expansion, assignment: Assignment, is_tied: Mask, borrowed: Indices
    ) -> None:
        """Copies of variables that are not `is_tied` need no row. `borrowed` has the part and the
        variable of each copy that follows a part's own variables, even if it repeats another."""
        self.expansion, self.assignment = expansion, assignment
        self.parts, home = int(assignment.owner.max()) + 1, assignment.home
        self.spread = np.flatnonzero(home == SPREAD)[1:]
        self._slacked = self.spread[expansion.is_inequality[self.spread]]
        self._summands = self._placed_summands()
        self._number(borrowed)
        columns, owner = self.columns, assignment.owner
        self.originals = columns(owner, VARIABLE, np.arange(owner.size))
        is_copy = columns.kind == VARIABLE
        is_copy[self.originals] = False
        self.copies = np.flatnonzero(is_copy)[is_tied[columns.origin[is_copy]]]

    @property
    def coupling_rows(self) -> int:
        return self.spread.size + self.copies.size

    def _whole_kind(self, rows: Indices) -> Indices:
        return np.where(self.expansion.is_inequality[rows], INEQUALITY, OBJECTIVE_OR_EQUALITY)

    def _placed_summands(self) -> list[_Summands]:
        assignment, found, first = self.assignment, [], 0
        for term in self.expansion.terms:
            weights, (count, width) = term.weights.tocoo(), term.columns.shape
            rows, use = weights.row, weights.col % count
            place = assignment.place[first + use] if width else assignment.keeper[rows]
            is_spread = assignment.home[rows] == SPREAD
            part = np.where(is_spread, place, assignment.home[rows])
            summed = PARTIAL if width else OFFSET
            kind = np.where(is_spread & (rows > 0), summed, self._whole_kind(rows))
            found.append(_Summands(term, weights, part, kind, use))
            first += count
        return found

    def _local_linear_part(self) -> tuple[sp.coo_matrix, Indices]:
        """The linear entries that are no coupling, and the part of each."""
        linear, home = self.expansion.linear.tocoo(), self.assignment.home
        own = (linear.row == 0) | (home[linear.row] != SPREAD)
        rows, columns = linear.row[own], linear.col[own]
        part = np.where(rows == 0, self.assignment.owner[columns], home[rows])
        return sp.coo_matrix((linear.data[own], (rows, columns)), linear.shape), part

    def _number(self, borrowed: Indices) -> None:
        owner, home = self.assignment.owner, self.assignment.home
        written, totals = np.split(np.arange(owner.size), [owner.size - self.expansion.totals])
        whole, (linear, linear_part) = np.flatnonzero(home != SPREAD), self._local_linear_part()
        used, sums = [np.array([linear.row, linear_part, linear.col])], [np.zeros((3, 0), np.intp)]
        for one in self._summands:
            read = one.term.columns[one.use]
            mentions = np.repeat([one.weights.row, one.part], read.shape[1], axis=1)
            used.append(np.vstack([mentions, read.ravel()]))
            is_sum = np.isin(one.kind, (OFFSET, PARTIAL))
            sums.append(np.array([one.weights.row, one.part, one.kind])[:, is_sum])
        (_, user, variable), (row, part, kind) = (
            table[:, np.argsort(table[0], kind="stable")] for table in map(np.hstack, (used, sums))
        )
        origins = max(owner.size, home.size)
        stands_for = np.append(np.arange(origins), borrowed[1])
        aliases = origins + np.arange(borrowed.shape[1])
        last = -1 - np.unique((borrowed[0] * origins + borrowed[1])[::-1], return_index=True)[1]
        aliases[last] = borrowed[1, last]
        variables = [
            (owner[written], VARIABLE, written),
            (borrowed[0], VARIABLE, aliases),
            (owner[totals], VARIABLE, totals),
            (user, VARIABLE, variable),
            (self.assignment.keeper[self._slacked], SLACK, self._slacked),
            (part, kind, row),
        ]
        objectives = np.arange(self.parts), OBJECTIVE_OR_EQUALITY, np.zeros(self.parts, np.intp)
        rows = [objectives, (home[whole], self._whole_kind(whole), whole), (part, kind, row)]
        self.columns = Numbering(variables, stands_for.size)
        self.columns.origin = stands_for[self.columns.origin]
        self.rows = Numbering(rows, home.size)

    def local_rows(self) -> tuple[Any, sp.csr_matrix, list[Term]]:
        """The constants, linear part and terms of all parts' rows. Uses are ordered by part."""
        rows, columns, (linear, part) = self.rows, self.columns, self._local_linear_part()
        is_sum = np.isin(rows.kind, (OFFSET, PARTIAL))
        has_constant = np.where(rows.origin == 0, rows.part == 0, ~is_sum)
        sums = np.flatnonzero(is_sum)
        entries = (
            np.append(rows(part, self._whole_kind(linear.row), linear.row), sums),
            np.append(columns(part, VARIABLE, linear.col), np.flatnonzero(columns.kind >= OFFSET)),
        )
        values = np.append(linear.data, -np.ones(sums.size))
        shape = (is_sum.size, columns.part.size)
        constants = np.where(has_constant, self.expansion.constants[rows.origin], 0.0)
        return (
            constants,
            sp.csr_matrix((values, entries), shape),
            [*map(self._term, self._summands)],
        )

    def _term(self, summands: _Summands) -> Term:
        term, weights, count = summands.term, summands.weights, len(summands.term.columns)
        keys, use = np.unique(summands.part * count + summands.use, return_inverse=True)
        part, uses = np.divmod(keys, count)
        rows = self.rows(summands.part, summands.kind, weights.row)
        shape = self.rows.part.size, term.kernel.nnz_out() * uses.size
        return replace(
            term.select(uses),
            columns=self.columns(part[:, None], VARIABLE, term.columns[uses]),
            weights=sp.csr_matrix(
                (weights.data, (rows, weights.col // count * uses.size + use)), shape
            ),
        )

    def coupling(self) -> tuple[sp.csr_matrix, Indices]:
        """The spread rows and then those of the copies; and the column that each defines, or −1."""
        linear, origin = self.expansion.linear[self.spread].tocoo(), self.columns.origin
        added = np.flatnonzero(self.columns.kind != VARIABLE)
        copy_rows = self.spread.size + np.arange(self.copies.size)
        rows = [linear.row, np.searchsorted(self.spread, origin[added]), copy_rows, copy_rows]
        columns = [self.originals[linear.col], added, self.copies]
        columns.append(self.originals[origin[self.copies]])
        signs = np.repeat([1.0, -1.0], [added.size + self.copies.size, self.copies.size])
        entries = np.append(linear.data, signs), (np.concatenate(rows), np.concatenate(columns))
        defines = self.totals_by_row()
        slacks = np.flatnonzero(self.columns.kind == SLACK)
        defines[origin[slacks]] = slacks
        matrix = sp.csr_matrix(entries, (self.coupling_rows, origin.size))
        return matrix, np.append(defines[self.spread], self.copies)

    def totals_by_row(self) -> Indices:
        """The column of the total that each row of the expansion defines, or −1."""
        totals = self.originals[self.originals.size - self.expansion.totals :]
        return np.append(np.full(self.assignment.home.size - totals.size, -1), totals)
