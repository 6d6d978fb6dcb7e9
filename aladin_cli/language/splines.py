"""`interp`: the not-a-knot cubic spline through a table, of one input or two.

The spline is held as B-spline coefficients. Steps in the input pick those of its piece, and de
Boor's recurrence blends them. The steps have no slope, so derivatives pass through the few picked
numbers only.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.knots import KNOT_MARKER
from aladin_cli.language.arithmetic import Elementwise, add, divide, multiply, subtract
from aladin_cli.language.arrays import (
    broadcast,
    common_shape,
    concatenate,
    flatten,
    rearrange,
    reshape,
    transpose,
)
from aladin_cli.language.evaluator import Parts
from aladin_cli.language.indexing import item, subscript
from aladin_cli.language.limits import check_shape
from aladin_cli.language.linear_algebra import matmul
from aladin_cli.language.reductions import total
from aladin_cli.language.scope import Function, Scope
from aladin_cli.language.values import (
    Array,
    Batched,
    Object,
    Symbolic,
    Value,
    as_value,
    describe_shape,
    like,
    numbers,
    shared,
)

_CUBIC = 3
_USAGE = "Write interp(x, points, values), or interp([x, y], [xs, ys], values)."

_side = Elementwise(
    partial(np.copysign, KNOT_MARKER), partial(ca.copysign, KNOT_MARKER), discontinuous=1
)


class Interpolation(Function):
    name = "interp"
    takes_parts = True

    def call(
        self, arguments: list[Value | Object], keywords: dict[str, Value | Object], caller: Scope
    ) -> Value:
        if keywords or len(arguments) != 3:
            raise InputError("wrong arguments for interp", _USAGE)
        inputs, grids = _inputs_and_grids(arguments[0], arguments[1])
        axes = [_Axis(grid) for grid in grids]
        table = _checked_values(as_value(arguments[2]), axes)
        for axis in axes:
            table = transpose(axis.coefficients(table))
        shape = common_shape(inputs)
        x, *others = (flatten(broadcast(value, shape)) for value in inputs)
        result = axes[0].blend(x, reshape(table, (1, axes[0].size, table.size // axes[0].size)))
        for y, axis in zip(others, axes[1:], strict=True):
            result = axis.blend(y, reshape(result, (y.size, axis.size, 1)))
        return reshape(result, shape)


def _inputs_and_grids(x: Value | Object, points: Value | Object) -> tuple[list[Value], list[Value]]:
    grids = _parts(points)
    if all(grid.size == 1 for grid in grids):
        return [as_value(x)], [as_value(points)]
    inputs = _parts(x)
    if len(grids) > 2 or len(inputs) != len(grids):
        cause = "interp takes one or two inputs, and a vector of points for each"
        raise InputError(cause, _USAGE)
    return inputs, grids


def _parts(given: Value | Object) -> list[Value]:
    if isinstance(given, Parts):
        return given.parts
    value = as_value(given)
    if len(value.shape) > 1 or value.shape == (2,):
        return [item(value, k) for k in range(value.shape[0])]
    return [] if value.shape else [value]


def _checked_values(values: Value, axes: Sequence[_Axis]) -> Value:
    shape = tuple(axis.size for axis in axes)
    if values.shape != shape:
        cause = f"the values must be {describe_shape(shape)}, not {describe_shape(values.shape)}"
        remedy = "Give a row for each of xs and a column for each of ys; .T transposes."
        raise InputError(cause, remedy if len(axes) > 1 else "Give one value for each point.")
    if not isinstance(values, Symbolic) and not np.isfinite(numbers(values)).all():
        raise InputError("the values of interp must be finite")
    return values


class _Axis:
    """The points of one input. Two of them give a line, and three a parabola."""

    def __init__(self, points: Value) -> None:
        given = shared(points, "the points of interp").astype(float)
        if given.ndim != 1 or given.size < 2:
            found = describe_shape(given.shape)
            raise InputError(f"interp needs a vector of at least 2 points, not {found}", _USAGE)
        if not np.isfinite(given).all():
            raise InputError("the points of interp must be finite")
        self._direction = 1 if given[-1] >= given[0] else -1
        for k in np.flatnonzero(self._direction * np.diff(given) <= 0)[:1]:
            cause = f"the points must rise or fall strictly, but {given[k + 1]:g} follows "
            raise InputError(f"{cause}{given[k]:g}", "Sort the table, and give each point once.")
        self._points = rising = given[:: self._direction]
        self.size = given.size
        self._degree = degree = min(_CUBIC, self.size - 1)
        self._breaks = rising[2:-2]  # "not a knot": no piece ends at the points next to the ends
        self._knots = np.r_[[rising[0]] * (degree + 1), self._breaks, [rising[-1]] * (degree + 1)]

    def coefficients(self, values: Value) -> Value:
        """The B-spline coefficients along the first axis."""
        if isinstance(values, Symbolic):
            check_shape((self.size, self.size))
            return matmul(self._fit(np.eye(self.size)), values)
        if isinstance(values, Batched):
            return Batched(self._fit(values.array.swapaxes(0, 1)).swapaxes(0, 1))
        return self._fit(values)

    def _fit(self, values: Array) -> Array:
        from scipy.interpolate import make_interp_spline

        rising = values[:: self._direction].astype(float)
        return make_interp_spline(self._points, rising, self._degree, self._knots).c

    def blend(self, x: Value, coefficients: Value) -> Value:
        """The splines at each x, with a row an x.

        The axes of `coefficients` are the x (or one for all), the B-splines and the splines.
        """
        piece, degree = _Piece(x, self._breaks), self._degree
        d = [piece.pick(coefficients, j) for j in range(degree + 1)]
        knots = self._knots.reshape(1, -1, 1)
        t = {j: piece.pick(knots, j) for j in range(1, 2 * degree + 1)}
        column = reshape(x, (x.size, 1))
        for level in range(1, degree + 1):
            for j in range(degree, level - 1, -1):
                share = divide(subtract(column, t[j]), subtract(t[j + 1 + degree - level], t[j]))
                d[j] = add(d[j - 1], multiply(share, subtract(d[j], d[j - 1])))
        return d[degree]


class _Piece:
    """Between which breaks each x lies: a number if x is constant, and else a row of 0 and 1."""

    def __init__(self, x: Value, breaks: Array) -> None:
        self._x = x
        self._count = len(breaks) + 1
        if isinstance(x, Symbolic):
            sides = _side(subtract(reshape(x, (x.size, 1)), breaks[np.newaxis]))
            outer = np.full((x.size, 1), KNOT_MARKER)
            drop = subtract(concatenate([outer, sides], 1), concatenate([sides, -outer], 1))
            self._place: Any = divide(drop, np.asarray(2 * KNOT_MARKER))
        else:
            self._place = like(x, np.searchsorted(breaks, numbers(x), side="right"))

    def pick(self, table: Value, offset: int) -> Value:
        """`table[k, piece + offset, :]` for the k-th x; a table of one row serves every x."""
        rows, _, width = table.shape
        if not isinstance(self._x, Symbolic):
            own = np.arange(self._x.size) % max(rows, 1)
            return subscript(table, [own, add(self._place, np.asarray(offset))])
        window = rearrange(lambda array: array[:, offset : offset + self._count], table)
        if rows == 1:
            return matmul(self._place, reshape(window, (self._count, width)))
        return total(multiply(reshape(self._place, (rows, self._count, 1)), window), np.asarray(1))
