"""Values that only the thread which has made them may use, or drop."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class _Held(threading.local):
    def __init__(self) -> None:
        self.values: dict[weakref.ref[Any], Any] = {}


_HELD = _Held()


class PerThread(Generic[Value]):
    """A `threading.local` drops the values of all threads on that one which drops it. Here the
    others keep theirs until they end, or next make or drop such a value."""

    def __init__(self, make: Callable[[], Value]) -> None:
        self._make = make

    def get(self) -> Value:
        """This thread's value."""
        if weakref.ref(self) not in _HELD.values:
            _drop_orphans()
            _HELD.values[weakref.ref(self, _drop_orphans)] = self._make()
        value: Value = _HELD.values[weakref.ref(self)]
        return value


def _drop_orphans(*_: Any) -> None:
    for owner in list(_HELD.values):
        if owner() is None:
            _HELD.values.pop(owner, None)
