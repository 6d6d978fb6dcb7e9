"""Starts worker processes. It imports nothing heavy, so they can start before this process has."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from aladin_cli.core.machine import usable_cpus
from aladin_cli.network.processes import Process, end

THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")

_waiting: list[Process] = []


def _start() -> Process:
    # A fresh interpreter rather than multiprocessing's spawn, which would run the user's script
    # again. It finds modules where we do, and not in the working directory.
    program = f"import sys; sys.path[:] = {sys.path!r}; import {__package__}.worker as w; w.main()"
    return subprocess.Popen(
        [sys.executable, "-c", program],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | dict.fromkeys(THREAD_VARIABLES, "1"),
        # Ctrl-C is for this process alone, which then ends the solve in good order.
        start_new_session=True,
    )


@contextmanager
def started_early(workers: int) -> Iterator[None]:
    """Lets the processes of a coming solver load their libraries while this one loads its own."""
    _waiting.extend(_start() for _ in range(min(workers, usable_cpus()) - 1))
    try:
        yield
    finally:
        while _waiting:
            end(_waiting.pop())


def take_processes(count: int) -> list[Process]:
    return [_waiting.pop() if _waiting else _start() for _ in range(count)]
