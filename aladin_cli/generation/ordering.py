"""The fixed order of a factorisation's pivots, and the pattern of its factor."""

from __future__ import annotations

from collections.abc import Sequence
from heapq import heapify, heappop, heappush

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Indices
from aladin_cli.generation.c_text import Tables, struct

MOST_ENTRIES = 2_000_000
"""Of one factor: 16 MB of memory, and about as much as a C compiler takes in as a table."""


def require_small(entries: int) -> None:
    if entries > MOST_ENTRIES:
        cause = f"a matrix of the generated code would have over {MOST_ENTRIES:,} entries"
        raise InputError(cause, "Shorten the horizon, or couple fewer variables.")


def partners(costs: sp.csr_matrix) -> Indices:
    """For each row a different column, at the least sum of the stored costs; −1 if none is left."""
    rows, columns = costs.shape
    unmatched = sp.identity(rows) * (1 + rows * costs.data.max(initial=0.0))
    found = min_weight_full_bipartite_matching(sp.hstack([costs, unmatched], "csr"))[1]
    return np.where(found < columns, found, -1)


class Pattern:
    """Of a symmetric matrix's factor. `pivot` is the place of each unknown in the order."""

    def __init__(
        self, first: Indices, second: Indices, groups: Sequence[Sequence[int]], border: int = 0
    ) -> None:
        """(first, second) are the entries. The unknowns of a group are eliminated in a row, and
        the last `border` unknowns, which are in no group, not at all."""
        self.pivots = sum(map(len, groups))
        self.size = size = self.pivots + border
        order = _minimum_degree(
            first, second, [*groups, *([k] for k in range(self.pivots, size))], len(groups)
        )
        self.pivot = np.argsort(np.array([*order, *range(self.pivots, size)], np.intp))
        columns = [{k} for k in range(self.pivots)]
        columns += [set(range(k, size)) for k in range(self.pivots, size)]
        for column, row in zip(*self._ends(first, second).tolist(), strict=True):
            columns[column].add(row)
        for k, column in enumerate(columns[: self.pivots]):
            if below := column - {k}:
                columns[min(below)] |= below
        self._start = np.cumsum([0, *map(len, columns)])
        self._row = np.array([row for column in columns for row in sorted(column)], np.intp)
        self._column = np.repeat(np.arange(size), np.diff(self._start))
        self.entries = self._row.size

    def _ends(self, first: Indices, second: Indices) -> Indices:
        return np.sort([self.pivot[first], self.pivot[second]], axis=0)

    def places(self, first: Indices, second: Indices) -> Indices:
        column, row = self._ends(first, second)
        return np.searchsorted(self._column * self.size + self._row, column * self.size + row)

    def written(self, tables: Tables) -> str:
        used = np.flatnonzero((self._column < self.pivots) & (self._row != self._column))
        by_row = used[np.argsort(self._row[used], kind="stable")]
        return struct(
            size=self.size,
            pivots=self.pivots,
            column_start=tables.indices("column_start", self._start),
            row=tables.indices("row", self._row),
            row_start=tables.indices(
                "row_start", np.searchsorted(self._row[by_row], np.arange(self.size + 1))
            ),
            column=tables.indices("column", self._column[by_row]),
            place=tables.indices("place", by_row),
        )


def _minimum_degree(
    first: Indices, second: Indices, groups: Sequence[Sequence[int]], eliminated: int
) -> list[int]:
    """The unknowns of the first groups. The others stay, but count in the degrees."""
    group_of = {unknown: k for k, group in enumerate(groups) for unknown in group}
    sizes, neighbours = [*map(len, groups)], [set[int]() for _ in groups]
    for a, b in zip(first.tolist(), second.tolist(), strict=True):
        if (one := group_of[a]) != (other := group_of[b]):
            neighbours[one].add(other)
            neighbours[other].add(one)
    degrees = [sum(map(sizes.__getitem__, own)) for own in neighbours]
    queue, order, entries = [(degrees[k], k) for k in range(eliminated)], list[int](), 0
    heapify(queue)
    while queue:
        degree, k = heappop(queue)
        if degree != degrees[k]:
            continue
        degrees[k], entries = -1, entries + degree * sizes[k]
        require_small(entries)
        order += groups[k]
        for other in neighbours[k]:
            if other < eliminated:
                neighbours[other] |= neighbours[k]
                neighbours[other] -= {k, other}
                degrees[other] = sum(map(sizes.__getitem__, neighbours[other]))
                heappush(queue, (degrees[other], other))
    return order
