"""Moving entries about. NumPy does it on a grid of positions, so every kind of value agrees."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.symbols import join, take
from aladin_cli.language.affine import derived
from aladin_cli.language.forms import Form
from aladin_cli.language.limits import check_shape
from aladin_cli.language.values import (
    Array,
    Batched,
    Constant,
    Entries,
    Shape,
    Space,
    Symbolic,
    Value,
    describe_shape,
    member_rows,
    position_grid,
)


def space_of(values: Sequence[Value]) -> Space | None:
    return next((value.space for value in values if isinstance(value, Symbolic)), None)


def member_count(values: Sequence[Value]) -> int:
    return next((len(value.array) for value in values if isinstance(value, Batched)), 1)


def rearrange(move: Callable[..., Array], *values: Value) -> Value:
    """Applies a NumPy function that only moves or repeats the entries of its arguments."""
    if not any(isinstance(value, Batched | Symbolic) for value in values):
        return np.asarray(move(*values))
    entries = [value for value in values if isinstance(value, Entries)]
    if len(entries) == len(values):
        positions: Any = rearrange(move, *(value.positions for value in entries))
        return Entries(positions, entries[0].space)
    grids, first = [], 0
    for value in values:
        grids.append(position_grid(value.shape, first))
        first += value.size
    grid = np.asarray(move(*grids))
    if space := space_of(values):
        stays = np.array_equal(grid.ravel(order="F"), np.arange(first))

        def build() -> ca.SX:
            column = join([space.column(value) for value in values])
            return column if stays else take(column, grid)

        return derived(space, values, grid.shape, build, lambda *own: Form.stacked(own).taken(grid))
    members = member_count(values)
    check_shape((members, max(first, grid.size)))
    constants: Sequence[Constant] = values  # type: ignore[assignment]
    return Batched(np.hstack([member_rows(value, members) for value in constants])[:, grid])


def reshape(value: Value, shape: Shape) -> Value:
    """The value in another shape, read and filled column by column, as CasADi does."""
    if value.shape == shape:
        return value
    if math.prod(shape) != value.size:
        raise InputError(f"cannot reshape {describe_shape(value.shape)} to {describe_shape(shape)}")
    return rearrange(lambda array: array.reshape(shape, order="F"), value)


def flatten(value: Value) -> Value:
    return reshape(value, (value.size,))


def transpose(value: Value) -> Value:
    return rearrange(np.transpose, value) if len(value.shape) > 1 else value


def attribute(value: Value, name: str) -> Value:
    if name == "T":
        return transpose(value)
    if name == "shape":
        return np.array(value.shape, float)
    remedy = f"An array has only .T and .shape; a function is called as {name}(x)."
    raise InputError(f"{describe_shape(value.shape)} has no part '{name}'", remedy)


def broadcast(value: Value, shape: Shape) -> Value:
    if value.shape == shape:
        return value
    return rearrange(lambda array: np.broadcast_to(array, shape), value)


def common_shape(values: Sequence[Value]) -> Shape:
    """The shape that NumPy's broadcasting gives, unless it is likely to be a slip."""
    shapes = list(dict.fromkeys(value.shape for value in values if value.shape))
    if len(shapes) < 2:
        return shapes[0] if shapes else ()
    described = " with ".join(map(describe_shape, shapes))
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        remedy = "The lengths must be equal, or one of them 1."
        if any(len(shape) == 2 for shape in shapes) and any(len(shape) == 1 for shape in shapes):
            remedy = "A vector v goes with each row; write v[:, None] for each column, or use '@'."
        raise InputError(f"cannot combine {described} element by element", remedy) from None
    if shape[-1] > 1 and set(shapes) == {shape[-1:], (shape[-1], 1)}:
        remedy = "Write vec(M) to pair their entries, or v[None, :] to pair each with each."
        raise InputError(f"combining {described} is ambiguous", remedy)
    check_shape(shape)
    return shape


def fit(value: Value, shape: Shape, role: str) -> Value:
    """The value spread over `shape`, as a bound is over its variable."""
    if [n for n in value.shape if n != 1] == [n for n in shape if n != 1]:
        return reshape(value, shape)
    pairs = zip(reversed(value.shape), reversed(shape), strict=False)
    if len(value.shape) > len(shape) or any(given not in (1, wanted) for given, wanted in pairs):
        per_row = len(shape) == 2 and value.shape == shape[:1]
        raise InputError(
            f"{role} must be {describe_shape(shape)}, not {describe_shape(value.shape)}",
            "For one value a row, write a column: [[1], [2]] or v[:, None]." if per_row else "",
        )
    return broadcast(value, shape)


def stack(items: Sequence[Value]) -> Value:
    """The array whose first axis runs over the items."""
    if not items:
        return np.empty(0)
    if any(not item.shape for item in items):
        items = [reshape(item, ()) if item.size == 1 else item for item in items]
    for item in items:
        if item.shape != items[0].shape:
            shapes = f"{describe_shape(items[0].shape)} and {describe_shape(item.shape)}"
            remedy = "Rows need equal lengths. To join vectors end to end, use vertcat(a, b)."
            raise InputError(f"the items of this list differ: {shapes}", remedy)
    check_shape((len(items), *items[0].shape))
    return rearrange(lambda *arrays: np.array(arrays), *items)


def concatenate(parts: Sequence[Value], axis: int) -> Value:
    parts = [part for part in parts if part.size] or parts[:1]
    if not parts:
        return np.empty(0)
    for part in parts:
        if len({s[:axis] + s[axis + 1 :] for s in (part.shape, parts[0].shape)}) > 1:
            shapes = f"{describe_shape(parts[0].shape)} and {describe_shape(part.shape)}"
            raise InputError(f"cannot join {shapes}: their {('columns', 'rows')[axis]} differ")
    check_shape((sum(part.size for part in parts),))
    return rearrange(lambda *arrays: np.concatenate(arrays, axis), *parts)


def as_matrix(value: Value) -> Value:
    """A scalar or a vector as a matrix of one column."""
    if len(value.shape) > 2:
        raise InputError(f"expected a vector or a matrix, found {describe_shape(value.shape)}")
    return value if len(value.shape) == 2 else reshape(value, (value.size, 1))
