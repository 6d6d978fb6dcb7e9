"""CasADi expressions from arrays: picked entries, joined columns and sparse matrices."""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca
import scipy.sparse as sp

from aladin_cli.core.problem import Indices


def take(column: ca.SX, positions: Indices) -> ca.SX:
    """The entries at `positions`, column by column, as a column."""
    if positions.size == 0:
        return ca.SX(0, 1)
    if positions.size == 1:
        return column.nz[positions.item()]
    return ca.vec(column.nz[positions.ravel(order="F").tolist()])


def casadi_matrix(matrix: sp.csr_matrix, values: ca.SX | None = None) -> ca.SX:
    """The matrix as CasADi's, or other `values` on its pattern if its indices are sorted."""
    if values is None:
        matrix = sp.csr_matrix(matrix, copy=True)
        matrix.sum_duplicates()
        values = ca.SX(ca.DM(matrix.data))
    pattern = ca.Sparsity(*matrix.shape[::-1], matrix.indptr.tolist(), matrix.indices.tolist())
    return (ca.SX(pattern, values) if matrix.nnz else ca.SX(pattern)).T


def join(columns: Sequence[ca.SX]) -> ca.SX:
    return columns[0] if len(columns) == 1 else ca.vertcat(ca.SX(0, 1), *columns)
