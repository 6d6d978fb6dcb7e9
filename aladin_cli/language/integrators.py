"""One step of dx/dt = f(x, ...): the next state, or the residual of an implicit method."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial, reduce

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.language.arithmetic import add, divide, multiply, subtract
from aladin_cli.language.arrays import concatenate, flatten, reshape, stack, transpose
from aladin_cli.language.indexing import item
from aladin_cli.language.linear_algebra import matmul
from aladin_cli.language.scope import Function, Scope
from aladin_cli.language.values import Array, Object, Value, as_value, describe_shape

_MOST_STAGES = 9  # as far as CasADi tabulates the collocation points

Slope = Callable[[Value], Value]


class _Step(Function):
    """`name(f, step, x, *states, ...)`, whose further arguments go to f."""

    def __init__(self, name: str, rule: Callable[..., Value], *states: str) -> None:
        self.name = name
        self._rule = rule
        self._parameters = ("f", "step", "x", *states)

    def call(
        self, arguments: list[Value | Object], keywords: dict[str, Value | Object], caller: Scope
    ) -> Value:
        own = len(self._parameters)
        if keywords or len(arguments) < own or not isinstance(f := arguments[0], Function):
            usage = f"{self.name}({', '.join(self._parameters)}, ...)"
            remedy = f"Write {usage}, where f names a function f(x, ...)."
            raise InputError(f"wrong arguments for {self.name}", remedy)
        step, x, *states = map(as_value, arguments[1:own])
        if step.size != 1:
            raise InputError(f"the step must be a scalar, not {describe_shape(step.shape)}")

        def slope(state: Value) -> Value:
            rate = f.call([state, *arguments[own:]], {}, caller)
            return _like_state(rate, x, f"'{f.name}' must give one rate a state, but gives")

        if states:
            states[-1] = _like_state(states[-1], x, "the next state must be like x, but is")
        return self._rule(slope, reshape(step, ()), x, *states)


def _like_state(value: Value, x: Value, complaint: str) -> Value:
    if value.shape != x.shape and (value.size, x.size) != (1, 1):
        raise InputError(f"{complaint} {describe_shape(value.shape)} for {describe_shape(x.shape)}")
    return reshape(value, x.shape)


def _runge_kutta(slope: Slope, step: Value, x: Value) -> Value:
    two, six = np.asarray(2.0), np.asarray(6.0)
    half = divide(step, two)
    k1 = slope(x)
    k2 = slope(add(x, multiply(half, k1)))
    k3 = slope(add(x, multiply(half, k2)))
    k4 = slope(add(x, multiply(step, k3)))
    weighted = add(add(k1, k4), multiply(two, add(k2, k3)))
    return add(x, multiply(divide(step, six), weighted))


def _implicit(slope: Slope, step: Value, x: Value, following: Value) -> Value:
    """Radau IIA with two stages, at 1/3 and 1. Its two equations give the first in closed form."""

    def combined(*terms: tuple[float, Value]) -> Value:
        return reduce(add, (multiply(np.asarray(weight), value) for weight, value in terms))

    at_end = multiply(step, slope(following))
    stage = combined((4 / 9, x), (5 / 9, following), (-2 / 9, at_end))
    change = combined((3 / 4, multiply(step, slope(stage))), (1 / 4, at_end))
    return subtract(subtract(following, x), change)


def _collocation(
    scheme: str, slope: Slope, step: Value, x: Value, stages: Value, following: Value
) -> Value:
    """The residuals p' - step*f at the stages and p(1) - next, where p interpolates x and them."""
    count = _stage_count(stages, x)
    inner = transpose(reshape(stages, (x.size, count)))
    rates = [multiply(step, slope(reshape(item(inner, j), x.shape))) for j in range(count)]
    wanted = stack([flatten(value) for value in (*rates, following)])
    nodes = concatenate([reshape(x, (1, x.size)), inner], 0)
    residual = subtract(matmul(_slopes_and_end(scheme, count), nodes), wanted)
    return reshape(transpose(residual), (*x.shape, count + 1))


def _stage_count(stages: Value, x: Value) -> int:
    if stages.shape == x.shape:
        return 1
    if not stages.shape or (stages.shape[:-1] != x.shape and (x.size, len(stages.shape)) != (1, 1)):
        cause = f"the stages are {describe_shape(stages.shape)}, but x is {describe_shape(x.shape)}"
        remedy = "Give them a row for each state and a column for each collocation point."
        raise InputError(cause, remedy)
    if not 1 <= stages.shape[-1] <= _MOST_STAGES:
        raise InputError(f"collocation takes 1 to {_MOST_STAGES} stages, not {stages.shape[-1]}")
    return stages.shape[-1]


@cache
def _slopes_and_end(scheme: str, count: int) -> Array:
    """The matrix from a polynomial's values at 0 and the points to its slopes there and its end."""
    slopes, end, _ = ca.collocation_coeff(ca.collocation_points(count, scheme))
    return np.hstack([slopes.full(), end.full()]).T


STEPS = (
    _Step("rk4", _runge_kutta),
    _Step("implicit", _implicit, "next"),
    _Step("radau", partial(_collocation, "radau"), "stages", "next"),
    _Step("legendre", partial(_collocation, "legendre"), "stages", "next"),
)
