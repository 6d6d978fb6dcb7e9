"""The names that every expression knows."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import cached_property, reduce
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.language import constructors, linear_algebra, reductions
from aladin_cli.language.arithmetic import FUNCTIONS, Elementwise, add, divide, multiply
from aladin_cli.language.arrays import flatten, reshape
from aladin_cli.language.evaluator import Items
from aladin_cli.language.scope import Binding, Function, Scope
from aladin_cli.language.values import Object, Value, as_value, describe_shape


class _ElementwiseBuiltin(Function):
    def __init__(self, name: str, rule: Elementwise) -> None:
        self.name = name
        self._rule = rule

    def call(
        self, arguments: list[Value | Object], keywords: dict[str, Value | Object], caller: Scope
    ) -> Value:
        if keywords or len(arguments) != self._rule.arity:
            usage = ", ".join("abc"[: self._rule.arity])
            raise InputError(f"wrong arguments for {self.name}", f"Write {self.name}({usage}).")
        return self._rule(*map(as_value, arguments))

    def is_elementwise(self) -> bool:
        return True


class _Builtin(Function):
    """A Python function of values. If it `takes_objects`, it converts its arguments itself."""

    def __init__(self, name: str, run: Callable[..., Value], takes_objects: bool = False) -> None:
        self.name = name
        self._run = run
        self._convert: Callable[[Any], Any] = (lambda given: given) if takes_objects else as_value

    @cached_property
    def _signature(self) -> inspect.Signature:
        return inspect.signature(self._run)

    def call(
        self, arguments: list[Value | Object], keywords: dict[str, Value | Object], caller: Scope
    ) -> Value:
        try:
            self._signature.bind(*arguments, **keywords)
        except TypeError as error:
            usage = ", ".join(
                "..." if parameter.kind is parameter.VAR_POSITIONAL else name
                for name, parameter in self._signature.parameters.items()
            )
            cause = f"wrong arguments for {self.name}: {error}"
            raise InputError(cause, f"Write {self.name}({usage}).") from None
        named = {name: self._convert(value) for name, value in keywords.items()}
        return self._run(*map(self._convert, arguments), **named)


class _RungeKutta(Function):
    """One step of the classical fourth-order method for dx/dt = f(x, *arguments)."""

    name = "rk4"

    def call(
        self, arguments: list[Value | Object], keywords: dict[str, Value | Object], caller: Scope
    ) -> Value:
        if keywords or len(arguments) < 3 or not isinstance(f := arguments[0], Function):
            remedy = "Write rk4(f, step, x, ...), where f names a function f(x, ...)."
            raise InputError("wrong arguments for rk4", remedy)
        step, x = as_value(arguments[1]), as_value(arguments[2])
        if step.size != 1:
            raise InputError(f"the step must be a scalar, not {describe_shape(step.shape)}")
        step = reshape(step, ())

        def slope(state: Value) -> Value:
            rate = f.call([state, *arguments[3:]], {}, caller)
            if rate.shape != x.shape and (rate.size, x.size) != (1, 1):
                shapes = f"{describe_shape(rate.shape)} for {describe_shape(x.shape)}"
                raise InputError(f"'{f.name}' must give one rate a state, but gives {shapes}")
            return reshape(rate, x.shape)

        two, six = np.asarray(2.0), np.asarray(6.0)
        half = divide(step, two)
        k1 = slope(x)
        k2 = slope(add(x, multiply(half, k1)))
        k3 = slope(add(x, multiply(half, k2)))
        k4 = slope(add(x, multiply(step, k3)))
        weighted = add(add(k1, k4), multiply(two, add(k2, k3)))
        return add(x, multiply(divide(step, six), weighted))


def _over_items(reduction: Callable[[Value, Value | None], Value]) -> Callable[..., Value]:
    def run(x: Value | Object, axis: Value | Object | None = None) -> Value:
        if axis is None:
            return reduction(as_value(x), np.asarray(0) if isinstance(x, Items) else None)
        return reduction(as_value(x), as_value(axis))

    return run


def _extreme(reduction: Callable[..., Value], pairwise: Elementwise) -> Callable[..., Value]:
    def run(x: Value | Object, *others: Value | Object, axis: Value | None = None) -> Value:
        if not others:
            return _over_items(reduction)(x, axis)
        if axis is not None:
            raise InputError("give either several values or an axis, not both")
        return reduce(pairwise, map(as_value, others), as_value(x))

    return run


def _length(x: Value | Object) -> Value:
    return np.asarray(float(x.length() if isinstance(x, Object) else (x.shape or (1,))[0]))


def _mtimes(a: Value | Object, b: Value | Object, *more: Value | Object) -> Value:
    def times(left: Value | Object, right: Value | Object) -> Value:
        if any(not isinstance(factor, Object) and not factor.shape for factor in (left, right)):
            return multiply(as_value(left), as_value(right))
        return linear_algebra.matmul(left, right)

    return reduce(times, more, times(a, b))


def _trace(x: Value) -> Value:
    if len(x.shape) != 2 or x.shape[0] != x.shape[1]:
        raise InputError(f"trace needs a square matrix, not {describe_shape(x.shape)}")
    return reductions.total(constructors.diag(x))


def _named(module: Any, names: str) -> dict[str, Callable[..., Value]]:
    return {name: getattr(module, name) for name in names.split()}


_OF_VALUES: dict[str, Callable[..., Value]] = {
    **_named(constructors, "zeros ones eye arange linspace rand randn find"),
    **_named(constructors, "vertcat horzcat reshape repmat diag cross"),
    **_named(reductions, "sumsqr norm_1 norm_2 norm_inf cumsum diff"),
    **_named(linear_algebra, "dot scatter_add solve"),
    "range": constructors.whole_range,
    "zip": constructors.pair_up,
    "enumerate": constructors.numbered,
    "vec": flatten,
    "trace": _trace,
}
_OF_OBJECTS: dict[str, Callable[..., Value]] = {
    "sum": _over_items(reductions.total),
    "mean": _over_items(reductions.mean),
    "prod": _over_items(reductions.product),
    "min": _extreme(reductions.smallest, FUNCTIONS["fmin"]),
    "max": _extreme(reductions.largest, FUNCTIONS["fmax"]),
    "len": _length,
    "mtimes": _mtimes,
}

BUILTINS: dict[str, Binding] = {
    **dict.fromkeys(("pi", "π"), np.asarray(np.pi)),
    **dict.fromkeys(("inf", "Inf"), np.asarray(np.inf)),
    **dict.fromkeys(("true", "True"), np.asarray(True)),
    **dict.fromkeys(("false", "False"), np.asarray(False)),
    **{name: _ElementwiseBuiltin(name, rule) for name, rule in FUNCTIONS.items()},
    **{name: _Builtin(name, run) for name, run in _OF_VALUES.items()},
    **{name: _Builtin(name, run, takes_objects=True) for name, run in _OF_OBJECTS.items()},
    "rk4": _RungeKutta(),
}
