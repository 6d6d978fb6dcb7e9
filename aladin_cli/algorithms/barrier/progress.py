"""Whether an attempt is getting anywhere."""

from __future__ import annotations

from collections import deque

import numpy as np

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.direction import Direction
from aladin_cli.algorithms.barrier.line_search import BarrierErrors


class ProgressMonitor:
    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._violations: deque[float] = deque(maxlen=c.STALL_ITERATIONS)
        self._idle = self._jammed = 0
        self._restoring: int | None = None
        self._least_error = self._least_barrier = self._barrier = np.inf

    def stagnates(
        self, errors: BarrierErrors, violation: float | None, barrier: float, last: Direction | None
    ) -> bool:
        """Notes an iterate. True if steps no longer reduce its violation, None once feasible."""
        error = max(errors.at(barrier), barrier)
        if error < self._least_error / 2 or barrier < self._least_barrier:
            self._idle, self._least_error = 0, min(error, self._least_error)
            self._least_barrier = min(barrier, self._least_barrier)
        recent = self._violations
        if barrier != self._barrier or violation is None:
            recent.clear()
        self._barrier = barrier
        self._jammed = (
            self._jammed + 1 if recent and last and last.max_primal_length < c.JAMMED else 0
        )
        recent += () if violation is None else (violation,)
        level = len(recent) == recent.maxlen and min(recent) > c.STALL_RATIO * max(recent)
        return level or self._jammed >= c.JAMMED_ITERATIONS

    def descent_begins(self) -> None:
        self._violations.clear()
        self._restoring = None

    def restoration_begins(self) -> None:
        self._restoring = 0

    def is_exhausted(self) -> bool:
        """Counts an iteration. True after too many without a new low of τ or half the error."""
        if self._restoring is None:
            self._idle += 1
        else:
            self._restoring += 1
        return max(self._idle, (self._restoring or 0) / c.RESTORATION_PATIENCE) > self._patience
