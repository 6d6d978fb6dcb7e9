"""Operators and functions that work element by element."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.language.affine import derived
from aladin_cli.language.arrays import broadcast, common_shape, member_count, space_of
from aladin_cli.language.forms import Form
from aladin_cli.language.limits import check_shape
from aladin_cli.language.terms import TermSpace
from aladin_cli.language.values import (
    Batched,
    Shape,
    Space,
    Symbolic,
    Value,
    by_member,
    numbers,
    shared,
)


@dataclass(frozen=True)
class Elementwise:
    numeric: Callable[..., Any]
    symbolic: Callable[..., ca.SX]
    arity: int = 1
    discontinuous: int = 0
    """The number of leading arguments in which the function jumps."""
    affine: Callable[..., Form | None] = lambda *_: None
    """The result for operands in which it is affine."""

    def __call__(self, *values: Value) -> Value:
        shape = common_shape(values)
        if space := space_of(values):
            return self._on_symbols(space, values, shape)
        constants: Any = values
        if (members := member_count(values)) > 1:
            check_shape((members, *shape))
            arrays = (np.asarray(by_member(value, len(shape)), float) for value in constants)
            return Batched(self.numeric(*arrays))
        return np.asarray(self.numeric(*(np.asarray(value, float) for value in constants)))

    def _on_symbols(self, space: Space, values: Sequence[Value], shape: Shape) -> Symbolic:
        size = math.prod(shape)
        space.budget.spend_symbolic(size)
        spread = [value if value.size == 1 else broadcast(value, shape) for value in values]

        def build() -> ca.SX:
            columns = [space.column(value) for value in spread]
            space.discontinuous += columns[: self.discontinuous]
            return self.symbolic(*columns) if size else ca.SX(0, 1)

        def rule(*operands: Form) -> Form | None:
            forms = [
                one if one.size == size else one.taken(np.zeros(size, int)) for one in operands
            ]
            if self.discontinuous or not all(forms) or not isinstance(space, TermSpace):
                return None
            return self.affine(*forms) or space.operation_as_term(self.symbolic, forms)

        return derived(space, spread, shape, build, rule)


def _symbolic_round(x: ca.SX) -> ca.SX:
    """The nearest whole number. Halves go to the even neighbour, as in NumPy."""
    nearest = ca.floor(x + 0.5)
    return nearest - ca.eq(nearest - x, 0.5) * (nearest - 2 * ca.floor(nearest / 2))


add = Elementwise(np.add, ca.plus, 2, affine=Form.plus)
subtract = Elementwise(np.subtract, ca.minus, 2, affine=Form.minus)
multiply = Elementwise(np.multiply, ca.times, 2, affine=Form.times)
divide = Elementwise(np.divide, ca.rdivide, 2, affine=Form.over)
_power = Elementwise(np.power, ca.power, 2)


def power(base: Value, exponent: Value) -> Value:
    if isinstance(base, Symbolic) and isinstance(exponent, Batched):
        array = numbers(exponent)
        if ((array == 0) | (array == 1)).any():
            # With a symbol for such an exponent, the derivatives at 0 would be 0·inf.
            exponent = shared(exponent, "an exponent")
    return _power(base, exponent)


OPERATORS: dict[str, Callable[[Value, Value], Value]] = {
    "+": add,
    "-": subtract,
    "*": multiply,
    "/": divide,
    "^": power,
    "//": Elementwise(np.floor_divide, lambda a, b: ca.floor(a / b), 2, discontinuous=2),
    "%": Elementwise(np.mod, lambda a, b: a - b * ca.floor(a / b), 2, discontinuous=2),
    "==": Elementwise(np.equal, ca.eq, 2, discontinuous=2),
    "!=": Elementwise(np.not_equal, ca.ne, 2, discontinuous=2),
    "<": Elementwise(np.less, ca.lt, 2, discontinuous=2),
    "<=": Elementwise(np.less_equal, ca.le, 2, discontinuous=2),
    ">": Elementwise(np.greater, ca.gt, 2, discontinuous=2),
    ">=": Elementwise(np.greater_equal, ca.ge, 2, discontinuous=2),
    "and": Elementwise(np.logical_and, ca.logic_and, 2, discontinuous=2),
    "or": Elementwise(np.logical_or, ca.logic_or, 2, discontinuous=2),
}
PREFIXES: dict[str, Callable[[Value], Value]] = {
    "+": lambda value: value,
    "-": Elementwise(np.negative, operator.neg, affine=Form.negated),
    "not": Elementwise(np.logical_not, ca.logic_not, discontinuous=1),
}

_SAME_IN_BOTH = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "sqrt", "fabs")
_EXPONENTIALS = ("exp", "expm1", "log", "log10", "log1p")
_INVERSES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")

FUNCTIONS: dict[str, Elementwise] = {
    **{n: Elementwise(getattr(np, n), getattr(ca, n)) for n in _SAME_IN_BOTH + _EXPONENTIALS},
    **{f"a{n}": Elementwise(getattr(np, f"arc{n}"), getattr(ca, f"a{n}")) for n in _INVERSES},
    "abs": Elementwise(np.fabs, ca.fabs),
    "erf": Elementwise(np.vectorize(math.erf, otypes=[float]), ca.erf),
    "sign": Elementwise(np.sign, ca.sign, discontinuous=1),
    "floor": Elementwise(np.floor, ca.floor, discontinuous=1),
    "ceil": Elementwise(np.ceil, ca.ceil, discontinuous=1),
    "round": Elementwise(np.round, _symbolic_round, discontinuous=1),
    "atan2": Elementwise(np.arctan2, ca.atan2, 2),
    "hypot": Elementwise(np.hypot, ca.hypot, 2),
    "fmin": Elementwise(np.fmin, ca.fmin, 2),
    "fmax": Elementwise(np.fmax, ca.fmax, 2),
    "if_else": Elementwise(np.where, ca.if_else, 3, discontinuous=1),
}
