"""When the next checkpoint is due."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

from aladin_cli.algorithms.stopping import Stop
from aladin_cli.core.result import Status

_TIME_SHARE = 0.1
"""The share of a solve's time that checkpoints may take."""


class CheckpointClock:
    def __init__(self) -> None:
        self._due = 0.0

    def is_due(self) -> bool:
        return perf_counter() >= self._due

    @contextmanager
    def saving(self) -> Iterator[Stop]:
        """Times one checkpoint, and gives its status and message."""
        began = perf_counter()
        yield Stop(Status.INTERRUPTED, "A checkpoint of an unfinished solve.")
        self._due = began + (perf_counter() - began) / _TIME_SHARE
