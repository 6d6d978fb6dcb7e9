"""Sums, extremes and norms, over all entries or along one axis."""

from __future__ import annotations

from collections.abc import Callable

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.language.affine import derived
from aladin_cli.language.arithmetic import FUNCTIONS, divide, multiply, power, subtract
from aladin_cli.language.arrays import concatenate, flatten, rearrange
from aladin_cli.language.indexing import item, part
from aladin_cli.language.values import Batched, Symbolic, Value, describe_shape, integer


def total(x: Value, axis: Value | None = None) -> Value:
    x = _to_front(x, axis)
    if isinstance(x, Symbolic):
        x.space.budget.spend_symbolic(x.size)
        return _symbolic_total(x)
    if isinstance(x, Batched):
        return Batched(x.array.sum(axis=1, dtype=float))
    return np.asarray(x.sum(axis=0, dtype=float))


def _symbolic_total(x: Symbolic) -> Symbolic:
    count = int(np.prod(x.shape[1:]))

    def build() -> ca.SX:
        sums = ca.sum1(ca.reshape(x.column, x.shape[0], count)) if x.size else ca.SX.zeros(count)
        return ca.vec(sums)

    targets = np.arange(x.size) // max(x.shape[0], 1)
    return derived(x.space, [x], x.shape[1:], build, lambda own: own.added_at(targets, count))


def mean(x: Value, axis: Value | None = None) -> Value:
    return divide(total(x, axis), np.asarray(float(_to_front(x, axis).shape[0])))


def product(x: Value, axis: Value | None = None) -> Value:
    x = _to_front(x, axis)
    return _fold(multiply, x) if x.shape[0] else np.ones(x.shape[1:])


def smallest(x: Value, axis: Value | None = None) -> Value:
    return _fold(FUNCTIONS["fmin"], _to_front(x, axis))


def largest(x: Value, axis: Value | None = None) -> Value:
    return _fold(FUNCTIONS["fmax"], _to_front(x, axis))


def sumsqr(x: Value, axis: Value | None = None) -> Value:
    return total(power(x, np.asarray(2.0)), axis)


def norm_1(x: Value, axis: Value | None = None) -> Value:
    return total(FUNCTIONS["abs"](x), axis)


def norm_2(x: Value, axis: Value | None = None) -> Value:
    return FUNCTIONS["sqrt"](sumsqr(x, axis))


def norm_inf(x: Value, axis: Value | None = None) -> Value:
    return largest(FUNCTIONS["abs"](x), axis) if x.size else total(x, axis)


def cumsum(x: Value, axis: Value | None = None) -> Value:
    return _along(x, axis, _running_sums)


def diff(x: Value, axis: Value | None = None) -> Value:
    return _along(x, axis, lambda y: subtract(part(y, 1, y.shape[0]), part(y, 0, -1)))


def _running_sums(x: Value) -> Value:
    if isinstance(x, Symbolic):
        if x.size == 0:
            return x
        sums = ca.cumsum(ca.reshape(x.column, x.shape[0], x.size // x.shape[0]), 0)
        return Symbolic(ca.vec(sums), x.shape, x.space)
    if isinstance(x, Batched):
        return Batched(x.array.cumsum(axis=1, dtype=float))
    return x.cumsum(axis=0, dtype=float)


def _axis_number(x: Value, axis: Value) -> int:
    number = integer(axis, "an axis")
    if not -len(x.shape) <= number < len(x.shape):
        raise InputError(f"{describe_shape(x.shape)} has no axis {number}", "Axes count from 0.")
    return number


def _to_front(x: Value, axis: Value | None) -> Value:
    if axis is None:
        return flatten(x)
    number = _axis_number(x, axis)
    return rearrange(lambda array: np.moveaxis(array, number, 0), x) if number else x


def _along(x: Value, axis: Value | None, on_first_axis: Callable[[Value], Value]) -> Value:
    if axis is None:
        if len(x.shape) > 1:
            remedy = "Add axis=0 to go down the columns, or axis=1 to go along the rows."
            raise InputError(f"this needs an axis for {describe_shape(x.shape)}", remedy)
        return on_first_axis(flatten(x))
    number = _axis_number(x, axis)
    return rearrange(lambda array: np.moveaxis(array, 0, number), on_first_axis(_to_front(x, axis)))


def _fold(combine: Callable[[Value, Value], Value], x: Value) -> Value:
    """Combines halves, so that the number of calls is logarithmic in the length."""
    if x.shape[0] == 0:
        raise InputError("an empty vector has no smallest or largest entry")
    while (length := x.shape[0]) > 1:
        half = length // 2
        paired = combine(part(x, 0, half), part(x, half, 2 * half))
        x = concatenate([paired, part(x, 2 * half, length)], 0) if x.size else paired
    return item(x, 0)
