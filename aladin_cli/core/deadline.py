"""The moment after which long computations give up."""

from __future__ import annotations

import math
from time import perf_counter


class OutOfTime(Exception):
    """The deadline has passed on some process. All raise it at the same place."""


class Deadline:
    def __init__(self) -> None:
        self._moment, self._earlier = math.inf, list[float]()

    @property
    def is_set(self) -> bool:
        return self._moment < math.inf

    @property
    def passed(self) -> bool:
        return perf_counter() > self._moment

    def set_to(self, moment: float) -> Deadline:
        """Sets the deadline within a `with` block, to a reading of `perf_counter` or infinity."""
        self._earlier.append(self._moment)
        self._moment = moment
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self._moment = self._earlier.pop()
