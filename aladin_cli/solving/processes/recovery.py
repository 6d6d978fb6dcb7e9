"""Keeps the solution so far when an exception strikes one process in mid-iteration."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from aladin_cli.algorithms.driver import Run
from aladin_cli.algorithms.stopping import Stop
from aladin_cli.core.errors import InputError, ProcessFailure, summary
from aladin_cli.core.result import Progress, Status
from aladin_cli.network.communicator import Alarm


class FaultRecovery:
    """Finishes a run. After an exception, all processes go back to their last common iterate."""

    def __init__(self, run: Run) -> None:
        self._run, self._communicator = run, run.share.network.communicator
        self.struck = False
        self._callers_error: Exception | None = None
        # Every iteration has a reduction, so no process is more than one ahead of another.
        self._rewinds: deque[tuple[int, Callable[[], None]]] = deque(maxlen=2)
        self._remember()

    def finish(self, observer: Callable[[Progress], None]) -> Stop:
        def observe(progress: Progress) -> None:
            self._remember()
            observer(progress)

        communicator, cause = self._communicator, None
        try:
            with communicator.heeding_alarms():
                return self._run.finish(observe)
        except Alarm:
            pass
        except (InputError, ProcessFailure):
            raise
        except Exception as error:
            # CasADi wraps Ctrl-C in an error of its own.
            if error is self._callers_error or "KeyboardInterrupt" in str(error):
                raise
            cause = f"{communicator.name} failed with {summary(error).removesuffix('.')}."
        self.struck = True
        communicator.regroup()
        causes = " ".join(dict.fromkeys(filter(None, communicator.gather(cause))))
        common = -communicator.reduce(np.array([-self._rewinds[-1][0]], float))[0]
        dict(self._rewinds)[int(common)]()
        kept = f"These are the results after iteration {self._run.iterations}"
        return Stop(Status.FAILED, f"{causes} {kept}; --resume continues from them.")

    @contextmanager
    def callers_code(self) -> Iterator[None]:
        """An exception from a callback is for the caller who gave it, and passes through."""
        try:
            yield
        except Exception as error:
            self._callers_error = error
            raise

    def _remember(self) -> None:
        self._rewinds.append((self._run.iterations, self._run.bookmark()))
