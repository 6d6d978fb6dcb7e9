"""What an expression evaluates to.

A value is a NumPy array of floats or booleans, a `Batched` array with one such constant for each
member of a loop, or a `Symbolic` array that depends on the symbols of a `Space`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Block, block_slices
from aladin_cli.core.symbols import join, take
from aladin_cli.language.limits import MAX_ENTRIES, Budget, check_limit, check_shape

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]

_LARGEST_INTEGER = 2.0**53


class Batched:
    """A constant that differs between the members of a loop, which run along the first axis."""

    def __init__(self, array: Array) -> None:
        self.array = array
        self.shape: Shape = array.shape[1:]
        self.size = math.prod(self.shape)


class Symbolic:
    """An array of expressions, held column by column in one dense CasADi column."""

    def __init__(self, column: ca.SX, shape: Shape, space: Space) -> None:
        self.column = column
        self.shape = shape
        self.size = math.prod(shape)
        self.space = space

    @cached_property
    def grid(self) -> Array:
        """Where each entry lies in the column."""
        return position_grid(self.shape)


class Entries(Symbolic):
    """Plain entries of the variables, known by their `positions` in the vector of all of them."""

    def __init__(self, positions: Constant, space: Space) -> None:
        self.positions = positions
        self.shape = positions.shape
        self.size = positions.size
        self.space = space

    @cached_property
    def column(self) -> ca.SX:
        return self.space.variables_at(self.positions)


Constant: TypeAlias = Array | Batched
Value: TypeAlias = Array | Batched | Symbolic


class Space:
    """The symbols of one group of subproblems, or of one coupling entry.

    A batched constant becomes a symbol, so that all members share one expression.
    """

    affine_work = 0
    """The summands that may still be spent on following which values are `Affine`."""

    def __init__(self, members: int, budget: Budget, variables: int = 0) -> None:
        self.members = members
        self.budget = budget
        budget.spend_symbolic(variables)
        self.variables = variables
        self.discontinuous: list[ca.SX] = []
        """Arguments of step functions: a dependence that no Jacobian shows."""
        self._constant_symbols: list[ca.SX] = []
        self._constant_values: list[Array] = []
        self._batched_columns: dict[bytes, ca.SX] = {}

    @cached_property
    def x(self) -> ca.SX:
        return ca.SX.sym("x", self.variables)

    def is_own(self, positions: Constant) -> bool:
        """Whether all the positions lie in `x`, and none in another subproblem."""
        return bool(numbers(positions).max(initial=-1) < self.variables)

    def variables_at(self, positions: Constant) -> ca.SX:
        return take(self.x, shared(positions, "an index"))

    def batched_constants(self) -> tuple[ca.SX, Array]:
        """The symbols that stand for batched constants, and their values with a row a member."""
        return join(self._constant_symbols), np.hstack(
            [np.empty((self.members, 0)), *self._constant_values]
        )

    def column(self, value: Value) -> ca.SX:
        if isinstance(value, Symbolic):
            return value.column
        if (
            not isinstance(value, Batched)
            and value.size == 1
            and (number := value.item()) == number
        ):
            return ca.SX(float(number))
        refuse_nan(value, "a constant in this expression")
        self.budget.spend_symbolic(value.size)
        if isinstance(value, Batched):
            return self._batched_column(value)
        return constant_column(value)

    def _batched_column(self, value: Batched) -> ca.SX:
        if self.members == 1:
            # The batch is that of a comprehension, which has to fall back on a plain loop.
            raise MembersDiffer(value.array)
        rows = member_rows(value, self.members).astype(float)
        key = rows.tobytes()
        if key not in self._batched_columns:
            column = constant_column(rows[0])
            differing = np.flatnonzero((rows != rows[0]).any(axis=0))
            if differing.size:
                self._constant_symbols.append(ca.SX.sym("c", differing.size))
                self._constant_values.append(rows[:, differing])
                column.nz[differing.tolist()] = self._constant_symbols[-1]
            self._batched_columns[key] = column
        return self._batched_columns[key]


def constant_column(array: Array) -> ca.SX:
    if array.size == 0:
        return ca.SX(0, 1)
    return ca.SX(ca.DM(array.astype(float).ravel(order="F").tolist()))


class Object:
    """What a name can stand for besides a value: a function, a table or a subproblem."""

    description: str

    def attribute(self, name: str) -> Value | Object:
        raise InputError(f"{self.description} has no part '{name}'")

    def subscript(self, indices: list[Any]) -> Value | Object:
        raise InputError(f"{self.description} cannot be indexed")

    def length(self) -> int:
        return self.as_value().shape[0]

    def as_value(self) -> Value:
        raise InputError(f"expected a number or an array, found {self.description}")


@dataclass
class MembersDiffer(Exception):
    """The members of a loop cannot be evaluated together; those with equal `keys` can."""

    keys: Array


Item = TypeVar("Item", bound=Value | Object)


def as_value(item: Value | Object) -> Value:
    return item.as_value() if isinstance(item, Object) else item


def entry_count(item: Value | Object) -> int:
    """The number of entries in a value, over all members."""
    if isinstance(item, Object):
        return 0
    return item.array.size if isinstance(item, Batched) else item.size


def collect(items: Iterable[Item], limit: int = MAX_ENTRIES) -> list[Item]:
    """The items as a list, refused as soon as they hold too many entries together."""
    collected, entries = [], 0
    for item in items:
        collected.append(item)
        entries += entry_count(item)
        check_limit(entries, limit, "entries in one list")
    return collected


def position_grid(shape: Shape, first: int = 0) -> Array:
    return np.arange(first, first + math.prod(shape)).reshape(shape, order="F")


def block_grids(blocks: Sequence[Block], first: int = 0) -> list[Array]:
    """The positions of each block's entries, in its shape, if the blocks start at `first`."""
    return [position_grid(one.shape, first + at.start) for one, at in block_slices(blocks).items()]


def describe_shape(shape: Shape) -> str:
    if len(shape) < 2:
        return f"a vector of length {shape[0]}" if shape else "a scalar"
    lengths = "×".join(map(str, shape))
    return f"a {lengths} matrix" if len(shape) == 2 else f"a {lengths} array"


def constant(value: Value, role: str) -> Constant:
    if isinstance(value, Symbolic):
        remedy = "Use if_else(condition, a, b) to choose by a variable."
        cause = f"{role} cannot depend on variables or parameters"
        raise InputError(cause, remedy if "condition" in role else "")
    return value


def numbers(value: Constant) -> Array:
    """All the numbers of a constant, those of every member if it is batched."""
    return value.array if isinstance(value, Batched) else value


def like(value: Constant, array: Array) -> Constant:
    """The array as a constant that is batched if `value` is."""
    return Batched(array) if isinstance(value, Batched) else np.asarray(array)


def from_members(array: Array) -> Constant:
    """The constant whose members run along the first axis: the inverse of `by_member`."""
    return Batched(array) if len(array) > 1 else np.asarray(array[0])


def by_member(value: Constant, ndim: int = 0) -> Array:
    """An array with a first axis for the members (of length 1 if they agree) and `ndim` more."""
    array = value.array if isinstance(value, Batched) else value[np.newaxis]
    return array.reshape((len(array),) + (1,) * (ndim - len(value.shape)) + value.shape)


def member_rows(value: Constant, members: int) -> Array:
    """A constant as a matrix with a row for each member, which holds it column by column."""
    array = by_member(value)
    check_shape((members, value.size))
    flat = array.reshape((len(array), value.size), order="F")
    return np.broadcast_to(flat, (members, value.size))


def shared(value: Value, role: str) -> Array:
    """A constant that decides the structure of the problem, so all members must agree on it."""
    value = constant(value, role)
    if not isinstance(value, Batched):
        return value
    keys = np.ascontiguousarray(value.array).reshape(len(value.array), value.size)
    keys = keys.view(np.uint8)
    if (keys != keys[0]).any():
        raise MembersDiffer(keys)
    return np.asarray(value.array[0])


def integers(value: Value, role: str) -> Constant:
    value = constant(value, role)
    array = numbers(value)
    whole = (np.abs(array) <= _LARGEST_INTEGER) & (np.floor(array, dtype=float) == array)
    if not whole.all():
        found = float(array[~whole].flat[0])
        if abs(found) > _LARGEST_INTEGER:
            raise InputError(f"{role} is too large: {found:g}")
        remedy = "Use '//' to divide whole numbers, or round(...)."
        raise InputError(f"{role} must be a whole number, not {found!r}", remedy)
    return like(value, array.astype(np.intp))


def scalar(value: Value, role: str) -> Constant:
    """A constant with one entry, without axes."""
    value = constant(value, role)
    if value.size != 1:
        raise InputError(f"{role} must be a scalar, not {describe_shape(value.shape)}")
    return like(value, numbers(value).reshape(-1 if isinstance(value, Batched) else ()))


def integer(value: Value, role: str) -> int:
    return int(shared(integers(scalar(value, role), role), role))


def truth(value: Value) -> bool:
    condition = scalar(value, "a condition")
    return bool(shared(like(condition, numbers(condition) != 0), "a condition"))


def as_shape(value: Value) -> Shape:
    lengths = shared(integers(value, "a shape"), "a shape")
    if lengths.ndim > 1 or (lengths < 0).any():
        raise InputError("a shape is a length or a list of lengths, none of them negative")
    shape = tuple(map(int, lengths.ravel()))
    check_shape(shape)
    return shape


def refuse_nan(value: Constant, role: str) -> None:
    missing = np.isnan(by_member(value)).any(axis=0)
    if missing.any():
        entry = f"entry {np.argwhere(missing)[0].tolist()} of " if value.shape else ""
        remedy = "Look for 0/0, inf - inf, or a root or logarithm of a negative number."
        raise InputError(f"{entry}{role} is not a number (NaN)", remedy)
