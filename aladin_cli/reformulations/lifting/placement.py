"""Which subproblem takes which piece of the coupling.

A term goes to one of the subproblems that it involves, which gets a *copy* of the others' variables
and the coupling row copy − original = 0. An inequality or nonlinear row that then lies in one
subproblem becomes its constraint. Any other row is *spread*:

    its linear terms + Σ partial sums (+ an offset) (+ a slack ≥ 0 if it is an inequality) = b

Each subproblem equates a *partial sum* variable to its own terms. The first one in the row holds
the slack, and an *offset* variable for the terms of parameters alone, which the presolve fixes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from aladin_cli.core.problem import FIRST_PARAMETER_SOURCE, Family, Indices
from aladin_cli.reformulations.lifting.expansion import Expansion

_NOBODY = -1


class Kind(IntEnum):
    """Of an added row, in a subproblem's order."""

    EQUALITY = 0
    OFFSET = 1
    PARTIAL_SUM = 2
    INEQUALITY = 3


class Summand(NamedTuple):
    term: int
    use: int
    output: int
    weight: float


@dataclass
class AddedRow:
    kind: Kind
    row: int
    summands: list[Summand]
    linear: dict[int, float] = field(default_factory=dict)
    """Coefficients by column."""
    constant: float = 0.0

    @property
    def has_variable(self) -> bool:
        return self.kind in (Kind.OFFSET, Kind.PARTIAL_SUM)


@dataclass
class Additions:
    """What a subproblem gains. Its new variables are `held`, `slacks` and those of the `rows`."""

    held: list[int] = field(default_factory=list)
    """The columns that it copies, first those that it has borrowed; and its totals."""
    slacks: list[int] = field(default_factory=list)
    """By their rows."""
    rows: list[AddedRow] = field(default_factory=list)


class Placement:
    def __init__(self, expansion: Expansion, families: list[Family], subproblems: int) -> None:
        self._expansion = expansion
        self.additions = [Additions() for _ in range(subproblems)]
        self._size = expansion.owner.size - expansion.totals
        self._needed: dict[int, list[int]] = defaultdict(list)
        for total in range(self._size, expansion.owner.size):
            self._needed[int(expansion.owner[total])].append(total)
        by_row: dict[int, dict[int, list[Summand]]] = defaultdict(lambda: defaultdict(list))
        for row, host, summand in self._summands():
            by_row[row][host].append(summand)
        is_spread = np.ones(expansion.b.size, bool)
        for row in sorted(by_row.keys() | set(np.flatnonzero(expansion.is_inequality).tolist())):
            is_spread[row] = self._place(row, by_row[row])
        self.spread = np.flatnonzero(is_spread)
        self._hold(families)
        for own in self.additions:
            own.rows.sort(key=lambda added: added.kind)

    def _summands(self) -> Iterator[tuple[int, int, Summand]]:
        """Each with its row, and the subproblem that evaluates it."""
        expansion = self._expansion
        owners = [expansion.owner[term.columns] for term in expansion.terms]
        involved = [owner for uses in owners for use in uses.tolist() for owner in set(use)]
        load = np.bincount(np.array(involved, np.intp), minlength=len(self.additions))
        for number, (term, uses) in enumerate(zip(expansion.terms, owners, strict=True)):
            hosts, weights = _least_involved(uses, load), term.weights.tocoo()
            outputs, used = np.divmod(weights.col, len(uses))
            entries = (weights.row, hosts[used], used, outputs, weights.data)
            for row, host, *rest in zip(*(one.tolist() for one in entries), strict=True):
                yield row, host, Summand(number, *rest)

    def _place(self, row: int, by_host: dict[int, list[Summand]]) -> bool:
        """Says whether the row is spread."""
        expansion, linear = self._expansion, self._expansion.linear
        entries = slice(*linear.indptr[row : row + 2])
        columns, offset = linear.indices[entries], by_host.pop(_NOBODY, [])
        holders = by_host.keys() | set(expansion.owner[columns].tolist())
        first = min(holders, default=int(expansion.owner[0]))
        for host, summands in by_host.items():
            for term, use, *_ in summands:
                self._needed[host] += expansion.terms[term].columns[use].tolist()
        # A total's row is always spread, as only a coupling row can define it.
        if len(holders) <= 1 and row < expansion.b.size - expansion.totals:
            kind = Kind.INEQUALITY if expansion.is_inequality[row] else Kind.EQUALITY
            slopes = dict(zip(columns.tolist(), linear.data[entries].tolist(), strict=True))
            whole = AddedRow(kind, row, by_host[first] + offset, slopes, -expansion.b[row])
            self.additions[first].rows.append(whole)
            return False
        for host, summands in by_host.items():
            self.additions[host].rows.append(AddedRow(Kind.PARTIAL_SUM, row, summands))
        if offset:
            self.additions[first].rows.append(AddedRow(Kind.OFFSET, row, offset))
        if expansion.is_inequality[row]:
            self.additions[first].slacks.append(row)
        return True

    def _hold(self, families: list[Family]) -> None:
        for family in families:
            if family.borrowed is not None:
                copies = family.borrowed[:, family.borrowed[0] < FIRST_PARAMETER_SOURCE]
                for member, columns in zip(family.members.tolist(), copies.tolist(), strict=True):
                    self.additions[member].held = columns
        for host, columns in self._needed.items():
            held, owner = self.additions[host].held, self._expansion.owner
            known = set(held)
            held += [
                column
                for column in dict.fromkeys(columns)
                if column not in known and (column >= self._size or owner[column] != host)
            ]


def _least_involved(owners: Indices, load: Indices) -> Indices:
    """For each use, that of its owners which has the fewest others, so that no hub forms."""
    if not owners.size:
        return np.full(len(owners), _NOBODY)
    return owners[np.arange(len(owners)), load[owners].argmin(axis=1)]
