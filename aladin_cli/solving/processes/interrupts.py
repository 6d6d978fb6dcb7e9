"""Turns Ctrl-C and SIGTERM into a flag, so that a solve ends cleanly after its iteration."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType


@dataclass
class _Signals:
    patience: int | None
    received: int = 0

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.received += 1
        if self.patience is not None and self.received > self.patience:
            raise KeyboardInterrupt

    def came(self) -> bool:
        return self.received > 0


@contextmanager
def deferred_interrupts(patience: int | None = 2) -> Iterator[Callable[[], bool]]:
    """Yields a function that says whether a signal came; nested uses share the outer one.

    More than `patience` signals interrupt at once. Two are borne by default, since launchers often
    pass on a signal that the terminal has sent as well.
    """
    if threading.current_thread() is not threading.main_thread():
        yield lambda: False
    elif isinstance(outer := signal.getsignal(signal.SIGINT), _Signals):
        yield outer.came
    else:
        signals = _Signals(patience)
        previous = {one: signal.signal(one, signals) for one in (signal.SIGINT, signal.SIGTERM)}
        try:
            yield signals.came
        finally:
            for number, handler in previous.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)


def forget_interrupts() -> None:
    """Clears the flag, so that the signal that ended one solve does not end the next."""
    if isinstance(signals := signal.getsignal(signal.SIGINT), _Signals):
        signals.received = 0
