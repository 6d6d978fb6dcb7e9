"""Y = L⁻¹E for the unit columns E of a border, so that EᵀM⁻¹E = YᵀD⁻¹Y needs no solve with M.

Y is zero off the border's paths in the elimination tree, which hold few of the pivots.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order

from aladin_cli.core.problem import Floats, Indices
from aladin_cli.numerics.patterns import concatenated_ranges, with_values

_PANEL = 48
"""Rows of L solved at once, densely: SciPy's sparse triangular solve takes a column at a time."""


class BorderPaths:
    def __init__(self, lower: sp.csc_matrix, border: Indices) -> None:
        """`lower` has L's pattern, with or without its diagonal, and `border` lists pivots."""
        reached = np.zeros(lower.shape[0], bool)
        for pivot in np.sort(border).tolist():
            if not reached[pivot]:
                reached[breadth_first_order(lower.T, pivot, return_predecessors=False)] = True
        self.pivots = kept = np.flatnonzero(reached)
        lengths = np.diff(lower.indptr)[kept]
        self.places = concatenated_ranges(lower.indptr[kept], lengths)
        """Those in L's data of its entries on the paths."""
        rows = np.searchsorted(kept, lower.indices[self.places])
        entries = np.arange(rows.size), rows, np.append(0, np.cumsum(lengths))
        by_row = sp.csc_matrix(entries, (kept.size,) * 2).tocsr()
        self._panels = [_panel(by_row, first) for first in range(0, kept.size, _PANEL)]
        self._border = (kept[:, None] == border).astype(float)

    def solved(self, entries: Floats) -> Floats:
        """The rows of Y for `pivots`, from L's entries at `places`."""
        solved = np.zeros(self._border.shape)
        for rows, earlier, places in self._panels:
            panel = with_values(places, entries.take(places.data)).toarray()
            left, triangle = panel[:, : earlier.size], panel[:, earlier.size :]
            np.fill_diagonal(triangle, 1.0)
            solved[rows] = np.linalg.solve(triangle, self._border[rows] - left @ solved[earlier])
        return solved


def _panel(by_row: sp.csr_matrix, first: int) -> tuple[slice, Indices, sp.csr_matrix]:
    """Some rows, the earlier columns that they use, and their entries in those and their own."""
    rows = slice(first, min(first + _PANEL, by_row.shape[0]))
    entries = by_row[rows]
    columns = np.union1d(entries.indices, np.arange(first, rows.stop))
    pattern = np.searchsorted(columns, entries.indices), entries.indptr
    shape = entries.shape[0], columns.size
    return rows, columns[columns < first], sp.csr_matrix((entries.data, *pattern), shape)
