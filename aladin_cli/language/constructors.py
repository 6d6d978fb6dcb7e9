"""Built-in functions that make arrays or put them together."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.language import arrays
from aladin_cli.language.arithmetic import FUNCTIONS, add, divide, multiply, subtract
from aladin_cli.language.arrays import as_matrix, concatenate, flatten, rearrange, stack
from aladin_cli.language.indexing import progression, subscript
from aladin_cli.language.limits import check_shape
from aladin_cli.language.values import (
    Array,
    Batched,
    Shape,
    Value,
    as_shape,
    describe_shape,
    integers,
    numbers,
    scalar,
    shared,
)

_ZERO, _ONE = np.asarray(0.0), np.asarray(1.0)


def zeros(shape: Value, *more: Value) -> Value:
    return np.zeros(as_shape(vertcat(shape, *more)))


def ones(shape: Value, *more: Value) -> Value:
    return np.ones(as_shape(vertcat(shape, *more)))


def eye(n: Value) -> Value:
    size, _ = as_shape(stack([scalar(n, "the size")] * 2))
    return np.eye(size)


def arange(start: Value, stop: Value | None = None, step: Value = _ONE) -> Value:
    if stop is None:
        start, stop = _ZERO, start
    start, stop = scalar(start, "the start of a range"), scalar(stop, "the end of a range")
    stride = shared(scalar(step, "the step of a range"), "the step of a range")
    if stride == 0:
        raise InputError("the step of a range cannot be 0")
    count = FUNCTIONS["ceil"](divide(subtract(stop, start), stride))
    count = integers(count, "the length of a range")
    count = integers(FUNCTIONS["fmax"](count, _ZERO), "the length of a range")
    return progression(start, count, float(stride))


def whole_range(start: Value, stop: Value | None = None, step: Value = _ONE) -> Value:
    for bound in (start, stop, step):
        if bound is not None:
            integers(bound, "an argument of range")
    return arange(start, stop, step)


def linspace(start: Value, stop: Value, num: Value) -> Value:
    (count,) = as_shape(scalar(num, "the number of points"))
    shape = arrays.common_shape([start, stop])
    start, stop = (arrays.broadcast(end, (1, *shape)) for end in (start, stop))
    shares = np.linspace(0, 1, count).reshape((count,) + (1,) * len(shape))
    return add(multiply(1 - shares, start), multiply(shares, stop))


def rand(shape: Value, seed: Value) -> Value:
    return _random(np.random.RandomState.random_sample, as_shape(shape), seed)


def randn(shape: Value, seed: Value) -> Value:
    return _random(np.random.RandomState.standard_normal, as_shape(shape), seed)


def _random(draw: Callable[..., Array], shape: Shape, seed: Value) -> Value:
    """Samples from RandomState, whose stream NumPy never changes, so a file keeps its numbers."""
    seeds = numbers(integers(scalar(seed, "the seed"), "the seed"))
    if ((seeds < 0) | (seeds >= 2**32)).any():
        raise InputError("the seed must lie between 0 and 2^32 - 1")
    check_shape((seeds.size, *shape))
    state, samples = np.random.RandomState(0), []
    for number in seeds.flat:
        state.seed(number)
        samples.append(draw(state, shape))
    return Batched(np.array(samples)) if seeds.ndim else samples[0]


def vertcat(*parts: Value) -> Value:
    matrices = [as_matrix(part) for part in parts if len(part.shape) > 1]
    if not matrices:
        return concatenate([flatten(part) for part in parts], 0)
    if matrices[0].shape[1] == 1:
        return concatenate([as_matrix(part) for part in parts], 0)
    rows = [part if len(part.shape) > 1 else arrays.reshape(part, (1, part.size)) for part in parts]
    return concatenate(rows, 0)


def horzcat(*parts: Value) -> Value:
    return concatenate([as_matrix(part) for part in parts], 1)


def reshape(x: Value, shape: Value, *more: Value) -> Value:
    lengths = shared(integers(vertcat(shape, *more), "a shape"), "a shape")
    known = math.prod(lengths[lengths != -1].tolist())
    if (lengths == -1).sum() == 1 and known > 0 and x.size % known == 0:
        lengths = np.where(lengths == -1, x.size // known, lengths)
    return arrays.reshape(x, as_shape(lengths))


def repmat(x: Value, rows: Value, columns: Value | None = None) -> Value:
    counts = as_shape(stack([scalar(n, "a count") for n in (rows, columns) if n is not None]))
    if len(x.shape) > 1 or columns is not None:
        x, counts = as_matrix(x), (*counts, 1)[:2]
    check_shape((*counts, x.size))
    return rearrange(lambda array: np.tile(array, counts), x)


def diag(x: Value) -> Value:
    if len(x.shape) == 2 and 1 not in x.shape:
        return rearrange(np.diagonal, x)
    x = flatten(as_matrix(x))
    check_shape((x.size, x.size))
    zero_padded, positions = vertcat(_ZERO, x), np.diag(np.arange(1, x.size + 1))
    return rearrange(lambda entries: entries[positions], zero_padded)


def cross(a: Value, b: Value) -> Value:
    if a.shape != (3,) or b.shape != (3,):
        shapes = f"{describe_shape(a.shape)} and {describe_shape(b.shape)}"
        raise InputError(f"cross needs two vectors of length 3, not {shapes}")
    ahead, behind = [np.array([1, 2, 0])], [np.array([2, 0, 1])]
    return subtract(
        multiply(subscript(a, ahead), subscript(b, behind)),
        multiply(subscript(a, behind), subscript(b, ahead)),
    )


def find(mask: Value) -> Value:
    """The indices at which a vector is true."""
    if len(mask.shape) != 1:
        raise InputError(f"find needs a vector, not {describe_shape(mask.shape)}")
    return np.flatnonzero(shared(mask, "a mask")).astype(float)


def pair_up(first: Value, *others: Value) -> Value:
    """Python's zip, for vectors: a matrix with a row for each tuple."""
    for vector in (first, *others):
        if len(vector.shape) != 1:
            remedy = "Loop over range(len(...)) and index."
            raise InputError(f"expected a vector, found {describe_shape(vector.shape)}", remedy)
    return horzcat(first, *others)


def numbered(x: Value) -> Value:
    return pair_up(np.arange(float(x.size)), x)
