"""Writes the file of --checkpoint, which guards a solve and so must never end one."""

from __future__ import annotations

from pathlib import Path

from aladin_cli.core.errors import InputError, summary
from aladin_cli.core.result import Result
from aladin_cli.reporting.text import tell
from aladin_cli.results.file import write_unchecked


class CheckpointWriter:
    """Tries every checkpoint, as a full disk may clear, but gives each kind of warning once."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._warned: set[str] = set()

    def __call__(self, result: Result) -> None:
        if result.table_errors:
            self._warn("the checkpoint has no result tables", result.table_errors[0])
        try:
            write_unchecked(self._path, result)
        except Exception as error:
            cause = error.cause if isinstance(error, InputError) else summary(error)
            self._warn("a checkpoint was not saved", cause)

    def _warn(self, trouble: str, cause: str) -> None:
        if trouble not in self._warned:
            self._warned.add(trouble)
            tell(f"warning: {trouble}, but the solve goes on: {cause}")
