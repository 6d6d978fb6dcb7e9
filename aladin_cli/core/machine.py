"""What this process may use of the machine. It imports nothing heavy."""

from __future__ import annotations

import os


def usable_cpu_numbers() -> frozenset[int]:
    """The CPUs that taskset, a batch system or an MPI launcher leaves to this process."""
    if affinity := getattr(os, "sched_getaffinity", None):
        return frozenset(affinity(0))
    # Python 3.13 is the first to offer a count of the process's own on other systems.
    return frozenset(range(getattr(os, "process_cpu_count", os.cpu_count)() or 1))


def usable_cpus() -> int:
    return len(usable_cpu_numbers())
