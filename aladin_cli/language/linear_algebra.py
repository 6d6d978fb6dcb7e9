"""Matrix products and the other linear maps."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError
from aladin_cli.core.symbols import casadi_matrix
from aladin_cli.language.affine import derived
from aladin_cli.language.arrays import fit, member_count, reshape, space_of
from aladin_cli.language.forms import Form
from aladin_cli.language.indexing import checked_positions, subscript
from aladin_cli.language.limits import check_limit, check_shape
from aladin_cli.language.values import (
    Batched,
    Object,
    Symbolic,
    Value,
    as_shape,
    as_value,
    by_member,
    constant,
    describe_shape,
    like,
    member_rows,
    numbers,
    refuse_nan,
    shared,
)

_MAX_MULTIPLICATIONS = 20_000_000_000


class SparseMatrix(Object):
    """A matrix from a file. It stays sparse as a coupling matrix and in `M @ vector`."""

    description = "a sparse matrix"

    def __init__(self, matrix: sp.csr_matrix) -> None:
        self.matrix = matrix

    def attribute(self, name: str) -> Value | Object:
        if name == "shape":
            return np.array(self.matrix.shape, float)
        return SparseMatrix(self.matrix.T.tocsr()) if name == "T" else super().attribute(name)

    def subscript(self, indices: list[Any]) -> Value:
        return subscript(self.as_value(), indices)

    def length(self) -> int:
        return self.matrix.shape[0]

    def as_value(self) -> Value:
        return self._dense

    @cached_property
    def _dense(self) -> Value:
        check_shape(self.matrix.shape)
        return self.matrix.toarray()


def matmul(left: Value | Object, right: Value | Object) -> Value:
    right = as_value(right)
    if isinstance(left, SparseMatrix) and right.shape == left.matrix.shape[1:]:
        return _apply(left.matrix, right)
    left = as_value(left)
    if not (0 < len(left.shape) < 3 and 0 < len(right.shape) < 3) or (
        left.shape[-1] != right.shape[0]
    ):
        cause = f"cannot multiply {describe_shape(left.shape)} by {describe_shape(right.shape)}"
        remedy = "'@' needs as many columns on the left as rows on the right; '*' is elementwise."
        raise InputError(cause, remedy)
    shape = left.shape[:-1] + right.shape[1:]
    inner = right.shape[0]
    rows = left.shape[0] if len(left.shape) == 2 else 1
    columns = right.shape[1] if len(right.shape) == 2 else 1
    members = member_count([left, right])
    check_shape((members, rows, columns))
    if space := space_of([left, right]):

        def build() -> ca.SX:
            factors = [
                ca.sparsify(ca.reshape(space.column(value), *size))
                for value, size in ((left, (rows, inner)), (right, (inner, columns)))
            ]
            space.budget.spend_symbolic(min(factors[0].nnz() * columns, factors[1].nnz() * rows))
            return ca.vec(ca.densify(ca.mtimes(*factors)))

        def rule(first: Form, second: Form) -> Form | None:
            if first.is_constant and columns == 1:
                return second.mapped(sp.coo_matrix(first.offset.reshape(inner, rows).T))
            if second.is_constant and rows == 1:
                return first.mapped(sp.coo_matrix(second.offset.reshape(columns, inner)))
            return None

        return derived(space, [left, right], shape, build, rule)
    check_limit(members * rows * inner * columns, _MAX_MULTIPLICATIONS, "terms in one product")
    a: Any = reshape(left, (rows, inner))
    b: Any = reshape(right, (inner, columns))
    product = by_member(a).astype(float, copy=False) @ by_member(b)
    return Batched(product.reshape(members, *shape)) if members > 1 else product.reshape(shape)


def scatter_add(values: Value, indices: Value, length: Value) -> Value:
    """The vector whose entry k is the sum of the values with index k."""
    shape = as_shape(length)
    if len(shape) != 1 or len(indices.shape) > 1:
        raise InputError("scatter_add takes a vector of values, their indices and one length")
    targets = shared(checked_positions(indices, shape[0]), "an index").ravel()
    count = len(targets)
    matrix = sp.coo_matrix((np.ones(count), (targets, np.arange(count))), (shape[0], count))
    return _apply(matrix, fit(values, (count,), "the values, like their indices,"))


def solve(matrix: Value, right: Value) -> Value:
    """`inverse(matrix) @ right`, for a constant matrix."""
    matrix = constant(matrix, "a matrix to invert")
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"expected a square matrix, found {describe_shape(matrix.shape)}")
    check_limit(numbers(matrix).size * matrix.shape[0], _MAX_MULTIPLICATIONS, "terms in an inverse")
    try:
        inverse = np.linalg.inv(numbers(matrix).astype(float))
    except np.linalg.LinAlgError:
        raise InputError("this matrix is singular") from None
    return matmul(like(matrix, inverse), right)


def dot(left: Value, right: Value) -> Value:
    """The inner product. NumPy and CasADi disagree about matrices, so those are refused."""
    vectors = all(value.size == max(value.shape, default=1) for value in (left, right))
    if not vectors or left.size != right.size:
        shapes = f"{describe_shape(left.shape)} and {describe_shape(right.shape)}"
        remedy = "Write A @ B for a matrix product, or sum(A*B) for the sum over all entries."
        raise InputError(f"dot needs two vectors of one length, not {shapes}", remedy)
    return matmul(reshape(left, (left.size,)), reshape(right, (right.size,)))


def _apply(matrix: sp.spmatrix, vector: Value) -> Value:
    rows = matrix.shape[0]
    if isinstance(vector, Symbolic):
        refuse_nan(matrix.data, "the matrix")
        vector.space.budget.spend_symbolic(matrix.nnz + rows)

        def build() -> ca.SX:
            return ca.densify(ca.mtimes(casadi_matrix(matrix), vector.column))

        return derived(vector.space, [vector], (rows,), build, lambda own: own.mapped(matrix))
    if isinstance(vector, Batched):
        members = len(vector.array)
        check_shape((members, rows))
        return Batched((matrix @ member_rows(vector, members).T).T)
    return matrix @ vector
