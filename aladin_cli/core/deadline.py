"""The moment after which long computations give up."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class OutOfTime(Exception):
    """The deadline has passed on some process. All raise it at the same place."""


class Deadline:
    def __init__(self) -> None:
        self._moment = math.inf

    @property
    def is_set(self) -> bool:
        return self._moment < math.inf

    @property
    def passed(self) -> bool:
        return perf_counter() > self._moment

    @contextmanager
    def set_to(self, moment: float) -> Iterator[None]:
        """Sets the deadline within a `with` block, to a reading of `perf_counter` or infinity."""
        earlier, self._moment = self._moment, moment
        try:
            yield
        finally:
            self._moment = earlier
