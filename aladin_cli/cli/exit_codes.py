"""How a command ends."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from aladin_cli.core.result import Result


class ExitCode(IntEnum):
    SUCCESS = 0
    NOT_CONVERGED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


def exit_code(results: Sequence[Result]) -> ExitCode:
    from aladin_cli.core.result import Status

    statuses = {result.status for result in results}
    if Status.INTERRUPTED in statuses:
        return ExitCode.INTERRUPTED
    if any(result.table_errors or result.record_errors for result in results):
        return ExitCode.BAD_INPUT
    all_accepted = all(result.accepted for result in results)
    return ExitCode.SUCCESS if all_accepted else ExitCode.NOT_CONVERGED


def is_interrupt(error: BaseException | None) -> bool:
    """Whether Ctrl-C caused an error. CasADi and half-imported extensions wrap it in others."""
    while error is not None:
        named = isinstance(error, RuntimeError) and "KeyboardInterrupt" in str(error)
        if named or isinstance(error, KeyboardInterrupt):
            return True
        error = error.__cause__ or error.__context__
    return False
