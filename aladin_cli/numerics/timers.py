"""Wall time by phase. Time in a nested phase counts for that phase alone."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

PHASES = ("nlp", "sensitivities", "qp", "regularization")


class Timers:
    def __init__(self) -> None:
        self.seconds = dict.fromkeys(PHASES, 0.0)
        self._running: list[str] = []

    @contextmanager
    def __call__(self, phase: str) -> Iterator[None]:
        began = perf_counter()
        self._running.append(phase)
        try:
            yield
        finally:
            spent = perf_counter() - began
            self.seconds[self._running.pop()] += spent
            if self._running:
                self.seconds[self._running[-1]] -= spent
