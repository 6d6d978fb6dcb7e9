"""Products of a CSR matrix and a vector.

These call the routines behind SciPy's `@` directly. Its checks take four times as long as a small
product, and it can neither swap the values nor add onto a vector.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from operator import methodcaller

import numpy as np
import scipy.sparse as sp
from scipy.sparse._sparsetools import csc_matvec, csr_matvec

from aladin_cli.core.problem import Floats


def times(
    matrix: sp.csr_matrix, vector: Floats, values: Floats | None = None, onto: Floats | None = None
) -> Floats:
    """matrix @ vector, with `values` in place of its own, and added in place `onto` a vector."""
    rows, columns = matrix.shape
    values = matrix.data if values is None else values
    onto = np.zeros(rows) if onto is None else onto
    # The routines do not check, and would read past an array's end.
    assert (onto.size, vector.size, values.size) == (rows, columns, matrix.indices.size)
    csr_matvec(rows, columns, matrix.indptr, matrix.indices, values, vector, onto)
    return onto


def transposed_times(
    matrix: sp.csr_matrix, vector: Floats, values: Floats | None = None, onto: Floats | None = None
) -> Floats:
    """matrix.T @ vector, with `values` in place of its own, and added in place `onto` a vector."""
    rows, columns = matrix.shape
    values = matrix.data if values is None else values
    onto = np.zeros(columns) if onto is None else onto
    assert (vector.size, onto.size, values.size) == (rows, columns, matrix.indices.size)
    csc_matvec(columns, rows, matrix.indptr, matrix.indices, values, vector, onto)
    return onto


def linear_map(matrix: sp.csr_matrix) -> Callable[[Floats], Floats]:
    """vector → matrix @ vector. One that only picks entries needs half the time and memory."""
    if (np.diff(matrix.indptr) == 1).all() and (matrix.data == 1).all():
        return methodcaller("take", matrix.indices.astype(np.intp))
    return partial(times, matrix)
