"""MATLAB's operations on real or logical matrices. Every value has two axes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Indices
from aladin_cli.inputs.matpower.fields import SAVE_AS_DATA
from aladin_cli.language.limits import check_shape

Matrix = np.ndarray

CONSTANTS = {"pi": np.pi, "true": True, "false": False}
CONSTANTS |= {"Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}

_ELEMENTWISE: dict[str, Callable[..., Matrix]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "|": np.logical_or,
}


def _find(matrix: Matrix) -> Matrix:
    found = np.flatnonzero(matrix.ravel(order="F")) + 1.0
    return found[None, :] if len(matrix) == 1 else found[:, None]


FUNCTIONS: dict[str, Callable[..., Matrix]] = {
    "sqrt": np.sqrt,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "isinf": np.isinf,
    "isnan": np.isnan,
    "find": _find,
}
SIGNS: dict[str, Callable[..., Matrix]] = {"+": np.positive, "-": np.negative, "~": np.logical_not}


def applied(function: Callable[..., Matrix], *operands: Matrix) -> Matrix:
    try:
        with np.errstate(all="ignore", invalid="raise"):
            return function(*(operand.astype(float) for operand in operands))
    except FloatingPointError:
        raise InputError("this has no real value", "Check its operands.") from None


def combined(operator: str, left: Matrix, right: Matrix) -> Matrix:
    is_elementwise = {
        "*": left.size == 1 or right.size == 1,
        "/": right.size == 1,
        "^": left.size == right.size == 1,
    }
    if not is_elementwise.get(operator, True):
        cause = f"'{operator}' of {_size(left.shape)} and {_size(right.shape)} is matrix algebra"
        raise InputError(cause, f"Write '.{operator}' to work entry by entry. {SAVE_AS_DATA}")
    try:
        check_shape(np.broadcast_shapes(left.shape, right.shape))
    except ValueError:
        raise _mismatch(left.shape, right.shape) from None
    return applied(_ELEMENTWISE[operator.removeprefix(".")], left, right)


def whole_range(first: Matrix, step: Matrix, last: Matrix) -> Matrix:
    bounds = (first, step, last)
    if not all(bound.size == 1 and float(bound.item()).is_integer() for bound in bounds):
        raise InputError("a range is read only with whole numbers", "Write its entries out.")
    start, stride, stop = (int(bound.item()) for bound in bounds)
    count = max((stop - start) // stride + 1, 0) if stride else 0
    check_shape((count,))
    return start + stride * np.arange(count, dtype=float)[None, :]


def side_by_side(blocks: Sequence[Matrix]) -> Matrix:
    blocks = [block for block in blocks if block.size]
    for block in blocks:
        if len(block) != len(blocks[0]):
            raise _mismatch(blocks[0].shape, block.shape)
    check_shape((sum(block.size for block in blocks),))
    return np.hstack(blocks) if blocks else np.zeros((0, 0))


def positions(subscript: Matrix, length: int) -> Indices:
    """The positions from 0 for a subscript that counts from 1 or is a mask."""
    numbers = (_find(subscript) if subscript.dtype == bool else subscript).ravel(order="F")
    outside = (numbers != np.floor(numbers)) | (numbers < 1) | (numbers > length)
    for number in numbers[outside][:1]:
        cause = f"the index {number:.15g} is not a whole number from 1 to {length}"
        raise InputError(cause, "Correct it. To add rows or columns, write them into the table.")
    return numbers.astype(np.intp) - 1


def selected(matrix: Matrix, rows: Indices, columns: Indices) -> Matrix:
    check_shape((len(rows), len(columns)))
    return matrix[np.ix_(rows, columns)]


def replaced(matrix: Matrix, rows: Indices, columns: Indices, value: Matrix) -> Matrix:
    """A copy with these entries replaced, since another name may hold the same matrix."""
    shape = (len(rows), len(columns))
    check_shape(shape)
    if value.shape == (0, 0):
        remedy = "Remove them from the table, or set their status to 0."
        raise InputError("rows and columns are not deleted by code", remedy)
    if value.size != 1:
        if [n for n in value.shape if n != 1] != [n for n in shape if n != 1]:
            raise _mismatch(shape, value.shape)
        value = value.reshape(shape)
    result = matrix.astype(np.result_type(matrix, value))
    result[np.ix_(rows, columns)] = value
    return result


def _size(shape: Sequence[int]) -> str:
    return "×".join(map(str, shape))


def _mismatch(first: Sequence[int], second: Sequence[int]) -> InputError:
    cause = f"the sizes {_size(first)} and {_size(second)} do not match"
    return InputError(cause, "Check the rows and columns on both sides.")
