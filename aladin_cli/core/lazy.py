"""A cached property for objects that are made in every iteration."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cache
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class lazy(Generic[Value]):
    """A `functools.cached_property` without the lock that it takes before Python 3.12."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute, self._name, self.__doc__ = compute, compute.__name__, compute.__doc__

    def __get__(self, instance: Any, owner: Any = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self._name] = self._compute(instance)
        return value


@cache
def _lazy_names(kind: Hashable) -> list[str]:
    return [name for name, member in vars(kind).items() if isinstance(member, lazy)]


def forget(*instances: Any) -> None:
    """Frees their lazy values, which are computed again if they are asked for."""
    for instance in instances:
        for name in _lazy_names(instance.__class__):
            instance.__dict__.pop(name, None)
