"""NumPy's indexing, for every kind of value and for indices that differ between members."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.symbols import take
from aladin_cli.language.affine import derived
from aladin_cli.language.arrays import member_count, reshape
from aladin_cli.language.limits import check_shape
from aladin_cli.language.values import (
    Array,
    Batched,
    Constant,
    Entries,
    Symbolic,
    Value,
    by_member,
    constant,
    describe_shape,
    integer,
    integers,
    like,
    numbers,
    scalar,
    shared,
)

Index: TypeAlias = Value | slice | None
"""The bounds of a slice are values or None. None alone adds an axis."""


def subscript(value: Value, indices: Sequence[Index]) -> Value:
    if isinstance(value, Entries):
        return Entries(_select(value.positions, indices), value.space)
    if isinstance(value, Symbolic):
        grid = shared(_select(value.grid, indices), "an index")
        return derived(
            value.space,
            [value],
            grid.shape,
            lambda: take(value.column, grid),
            lambda own: own.taken(grid),
        )
    return _select(value, indices)


def item(value: Value, position: int) -> Value:
    return subscript(value, [np.asarray(float(position))])


def part(value: Value, start: int, stop: int) -> Value:
    return subscript(value, [slice(np.asarray(start), np.asarray(stop))])


def progression(start: Constant, count: Constant, step: float) -> Constant:
    """`count` numbers from `start` on. Members may differ in the start, but not in the count."""
    length = int(shared(count, "a length"))
    check_shape((numbers(start).size, length))
    return like(start, numbers(start)[..., np.newaxis] + step * np.arange(length))


def checked_positions(index: Value, length: int | Array) -> Constant:
    """Whole numbers in range, with negative ones counted from the end."""
    positions = integers(index, "an index")
    array = numbers(positions)
    outside = (array >= length) | (array < -length)
    if outside.any():
        found, length = array[outside].flat[0], np.broadcast_to(length, array.shape)[outside][0]
        remedy = f"Indices count from 0, so the last is {length - 1} (or -1)." if length else ""
        raise InputError(f"index {found} is out of range for length {length}", remedy)
    return like(positions, np.where(array < 0, array + length, array))


def _select(value: Constant, indices: Sequence[Index]) -> Constant:
    if not isinstance(value, Batched) and (plain := _plain_positions(value, indices)):
        return np.asarray(value[plain])
    indices = [expanded for index in indices for expanded in _without_mask(index, value, indices)]
    used = sum(index is not None for index in indices)
    if used > len(value.shape):
        raise InputError(f"too many indices for {describe_shape(value.shape)}: {used}")
    lengths = iter(value.shape)
    shape = (*(1 if index is None else next(lengths) for index in indices), *lengths)
    check_shape(shape)
    padded = [*indices, *[None] * (len(shape) - len(indices))]
    sliced = [index is None or isinstance(index, slice) for index in padded]
    positions = [
        _slice_positions(index or slice(None), length)
        if index is None or isinstance(index, slice)
        else checked_positions(index, length)
        for index, length in zip(padded, shape, strict=True)
    ]
    return _gather(constant(reshape(value, shape), "an array"), positions, sliced)


def _plain_positions(array: Array, indices: Sequence[Index]) -> tuple[int, ...]:
    """The indices if all are valid whole numbers: the common case in loops, so it is kept fast."""
    positions = []
    for index, length in zip(indices, array.shape, strict=False):
        if not isinstance(index, np.ndarray) or index.shape or index.dtype == bool:
            return ()
        number = float(index)
        if not (number.is_integer() and -length <= number < length):
            return ()
        positions.append(int(number))
    return tuple(positions) if len(positions) == len(indices) else ()


def _is_mask(index: Index) -> bool:
    return isinstance(index, np.ndarray | Batched) and numbers(index).dtype == bool


def _without_mask(index: Any, value: Constant, indices: Sequence[Any]) -> Sequence[Index]:
    """A mask as the positions where it is true, one array for each of its axes."""
    if not _is_mask(index):
        return [index]
    axis = 0
    for earlier in indices:
        if earlier is index:
            break
        axis += len(earlier.shape) if _is_mask(earlier) else earlier is not None
    if not index.shape or index.shape != value.shape[axis : axis + len(index.shape)]:
        shapes = describe_shape(index.shape), describe_shape(value.shape)
        raise InputError("a mask that is {} does not fit {}".format(*shapes))
    return np.nonzero(shared(index, "a mask"))


def _slice_positions(bounds: slice, length: int) -> Constant:
    step = 1 if bounds.step is None else integer(bounds.step, "the step of a slice")
    if step == 0:
        raise InputError("the step of a slice cannot be 0")
    limits = (0, length) if step > 0 else (-1, length - 1)

    def clipped(bound: Value | None, default: int) -> Constant:
        if bound is None:
            return np.asarray(default)
        whole = integers(scalar(bound, "a slice bound"), "a slice bound")
        array = numbers(whole)
        return like(whole, np.clip(np.where(array < 0, array + length, array), *limits))

    start, stop = clipped(bounds.start, limits[step < 0]), clipped(bounds.stop, limits[step > 0])
    count = np.maximum(0, -((numbers(start) - numbers(stop)) // step))
    return progression(start, Batched(count) if count.ndim else np.asarray(count), step)


def _gather(value: Constant, positions: list[Constant], sliced: list[bool]) -> Constant:
    """Indexes every axis by an array, laid out so that the result has NumPy's order of axes."""
    picked = [axis for axis, is_slice in enumerate(sliced) if not is_slice]
    try:
        block = np.broadcast_shapes(*(positions[axis].shape for axis in picked))
    except ValueError:
        shapes = " and ".join(describe_shape(positions[axis].shape) for axis in picked)
        raise InputError(f"the index arrays do not match: {shapes}") from None
    # Index arrays share one block of axes, which comes first if a slice stands between them.
    adjacent = bool(picked) and picked[-1] - picked[0] == len(picked) - 1
    block_start = picked[0] if adjacent else 0
    ndim = sum(sliced) + len(block)
    arrays = []
    for axis, position in enumerate(positions):
        if sliced[axis]:
            before = sum(sliced[:axis])
            end = before + 1 + (len(block) if before >= block_start else 0)
        else:
            end = block_start + len(block)
        array = by_member(position, end)
        arrays.append(array.reshape(array.shape + (1,) * (ndim - end)))
    source = by_member(value)
    arrays.insert(0, np.arange(len(source)).reshape((-1,) + (1,) * ndim))
    check_shape([max(lengths) for lengths in zip(*(a.shape for a in arrays), strict=True)])
    result = source[tuple(arrays)]
    return Batched(result) if member_count([value, *positions]) > 1 else np.asarray(result[0])
