"""The variables, rows and coupling of the parts, and what each stands for in the model.

A variable that another part uses has a *copy* there, without bounds, and the coupling row
copy − original = 0. A spread row is the coupling row

    its linear terms + Σ partial sums (+ a slack ≥ 0 if it is an inequality) = −its constant

in which each part holds a *partial sum* variable, equal to its own nonlinear summands.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Floats, Indices, Mask, Template
from aladin_cli.reformulations.split.assignment import SPREAD, Assignment

VARIABLE, SLACK, PARTIAL = range(3)
"""The kinds of a part's variables, in its order."""
OBJECTIVE_OR_EQUALITY, DEFINITION, INEQUALITY = range(3)
"""The kinds of its rows; a definition is that of a partial sum."""
_KINDS = 3

Triples = tuple[Any, Any, Indices]
"""Parts, kinds and origins; one number may stand for all."""


class Numbering:
    """Numbers distinct triples (part, kind, origin) in that order."""

    def __init__(self, triples: list[Triples], origins: int) -> None:
        self._origins = origins
        self._keys = np.unique(np.concatenate([self._key(*triple) for triple in triples]))
        rest, self.origin = np.divmod(self._keys, origins)
        self.part, self.kind = np.divmod(rest, _KINDS)
        self.starts = np.searchsorted(self.part, np.arange(self.part[-1] + 2))

    def __call__(self, part: Indices, kind: Indices | int, origin: Indices) -> Indices:
        return np.searchsorted(self._keys, self._key(part, kind, origin))

    def _key(self, part: Indices, kind: Indices | int, origin: Indices) -> Indices:
        return (part.astype(np.intp) * _KINDS + kind) * self._origins + origin


@dataclass(frozen=True)
class TermEntries:
    """The entries of one term's weights, each with the part that evaluates it."""

    part: Indices
    row: Indices
    output: Indices
    use: Indices
    weight: Floats


class Layout:
    def __init__(self, template: Template, free: Mask, assignment: Assignment) -> None:
        assert template.linear is not None
        self.owner, self.home = owner, home = assignment.owner, assignment.home
        self.parts, size = int(owner.max()) + 1, owner.size
        self._equalities = template.function.numel_out(1)
        self.linear = linear = template.linear.tocoo()
        self.linear_part = np.where(home[linear.row] == SPREAD, owner[linear.col], home[linear.row])
        self.terms = list(self._term_entries(template, assignment.place))
        self.spread = np.flatnonzero(home == SPREAD)[1:]
        self.slacked = self.spread[self.spread > self._equalities]
        # The parts take turns in holding slacks, which would otherwise unbalance them.
        slack_part = np.arange(self.slacked.size) % self.parts
        variables: list[Triples] = [
            (owner, VARIABLE, np.arange(size)),
            (self.linear_part, VARIABLE, linear.col),
        ]
        variables.append((slack_part, SLACK, self.slacked))
        whole = np.flatnonzero(home != SPREAD)
        objectives = np.arange(self.parts), OBJECTIVE_OR_EQUALITY, np.zeros(self.parts, np.intp)
        rows: list[Triples] = [objectives, (home[whole], self.row_kind(whole), whole)]
        for term, entries in zip(template.terms, self.terms, strict=True):
            width, partial = term.columns.shape[1], self.row_kind(entries.row) == DEFINITION
            variables.append(
                (entries.part.repeat(width), VARIABLE, term.columns[entries.use].ravel())
            )
            variables.append((entries.part[partial], PARTIAL, entries.row[partial]))
            rows.append((entries.part[partial], DEFINITION, entries.row[partial]))
        self.columns = columns = Numbering(variables, max(size, home.size))
        self.rows = Numbering(rows, home.size)
        self.originals = columns(owner, VARIABLE, np.arange(size))
        self.slacks = columns(slack_part, SLACK, self.slacked)
        self.variables = np.flatnonzero(columns.kind == VARIABLE)
        self.partials = np.flatnonzero(columns.kind == PARTIAL)
        others = np.setdiff1d(self.variables, self.originals, assume_unique=True)
        # A fixed variable is fixed in every part, and needs no row.
        self.copies = others[free[columns.origin[others]]]

    @property
    def coupling_rows(self) -> int:
        return self.spread.size + self.copies.size

    def row_kind(self, row: Indices) -> Indices:
        """Of the local row that takes the nonlinear summands of each of the model's."""
        whole = np.where(row > self._equalities, INEQUALITY, OBJECTIVE_OR_EQUALITY)
        return np.where((self.home[row] == SPREAD) & (row > 0), DEFINITION, whole)

    def coupling(self) -> tuple[sp.csr_matrix, Indices]:
        """The spread rows and then those of the copies; and the column that each defines."""
        linear, origin = self.linear, self.columns.origin
        own = self.row_kind(linear.row) == DEFINITION
        added = np.concatenate([self.slacks, self.partials])
        copy_rows = self.spread.size + np.arange(self.copies.size)
        rows = np.searchsorted(self.spread, np.concatenate([linear.row[own], origin[added]]))
        columns = [self.originals[linear.col[own]], added, self.copies]
        columns.append(self.originals[origin[self.copies]])
        signs = np.repeat([1.0, -1.0], [added.size + self.copies.size, self.copies.size])
        entries = np.concatenate([rows, copy_rows, copy_rows]), np.concatenate(columns)
        shape = self.coupling_rows, origin.size
        defines = np.concatenate([np.full(self.spread.size, -1), self.copies])
        defines[np.searchsorted(self.spread, self.slacked)] = self.slacks
        return sp.csr_matrix((np.concatenate([linear.data[own], signs]), entries), shape), defines

    def _term_entries(self, template: Template, place: Indices) -> list[TermEntries]:
        found, first = [], 0
        for term in template.terms:
            weights, count = term.weights.tocoo(), len(term.columns)
            output, use = np.divmod(weights.col, count)
            home = self.home[weights.row]
            part = np.where(home == SPREAD, place[first + use], home)
            found.append(TermEntries(part, weights.row, output, use, weights.data))
            first += count
        return found
