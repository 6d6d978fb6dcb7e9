"""Wall time by phase. Time in a nested phase counts for that phase alone."""

from __future__ import annotations

from time import perf_counter

PHASES = ("nlp", "sensitivities", "qp", "regularization")


class Timers:
    """Used as `with timers(phase):`."""

    def __init__(self) -> None:
        self.seconds = dict.fromkeys(PHASES, 0.0)
        self._running: list[tuple[str, float]] = []

    def __call__(self, phase: str) -> Timers:
        self._running.append((phase, perf_counter()))
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        phase, began = self._running.pop()
        spent = perf_counter() - began
        self.seconds[phase] += spent
        if self._running:
            self.seconds[self._running[-1][0]] -= spent
