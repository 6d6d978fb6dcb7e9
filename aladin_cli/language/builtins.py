"""The names that every expression knows."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import cached_property, reduce
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.language import constructors, linear_algebra, reductions
from aladin_cli.language.arithmetic import FUNCTIONS, Elementwise, multiply
from aladin_cli.language.arrays import flatten
from aladin_cli.language.evaluator import Items
from aladin_cli.language.integrators import STEPS
from aladin_cli.language.scope import Binding, Function, Scope
from aladin_cli.language.splines import Interpolation
from aladin_cli.language.table_rows import NumberedRows, Tabular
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


def _enumerate(x: Value | Object) -> Any:
    return NumberedRows(x) if isinstance(x, Tabular) else constructors.numbered(as_value(x))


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
    "enumerate": _enumerate,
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
    **{function.name: function for function in (*STEPS, Interpolation())},
}
