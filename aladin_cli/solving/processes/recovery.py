"""Keeps the solution so far when an exception strikes one process in mid-iteration."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from aladin_cli.algorithms.driver import Run
from aladin_cli.algorithms.stopping import Stop
from aladin_cli.core.errors import InputError, ProcessFailure, summary
from aladin_cli.core.result import Progress, Status
from aladin_cli.network.communicator import Alarm

Argument = TypeVar("Argument")


class CallersCode:
    """An exception from a callback is for the caller who gave it, and passes through."""

    def __init__(self) -> None:
        self._error: Exception | None = None

    def guarded(self, callback: Callable[[Argument], None]) -> Callable[[Argument], None]:
        def call(argument: Argument) -> None:
            try:
                callback(argument)
            except Exception as error:
                self._error = error
                raise

        return call

    def has_raised(self, error: BaseException) -> bool:
        return error is self._error


class FaultRecovery:
    """Finishes a run. After an exception, all processes go back to their last common iterate."""

    def __init__(self, run: Run) -> None:
        self._run, self._communicator = run, run.share.network.communicator
        self.struck = False
        self.callers = CallersCode()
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
            if self.callers.has_raised(error) or "KeyboardInterrupt" in str(error):
                raise
            cause = f"{communicator.name} failed with {summary(error).removesuffix('.')}."
        self.struck = True
        self._run.share.network.rounds.discard()
        communicator.regroup()
        causes = " ".join(dict.fromkeys(filter(None, communicator.gather(cause))))
        common = -communicator.reduce(np.array([-self._rewinds[-1][0]], float))[0]
        dict(self._rewinds)[int(common)]()
        kept = f"These are the results after iteration {self._run.iterations}"
        return Stop(Status.FAILED, f"{causes} {kept}; --resume continues from them.")

    def _remember(self) -> None:
        self._rewinds.append((self._run.iterations, self._run.bookmark()))
