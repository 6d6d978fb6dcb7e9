"""Writing a file without harm: checked beforehand, never over an input, whole or not at all."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from aladin_cli.core.errors import InputError

_CHOOSE_ANOTHER = "Choose another path."


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raises InputError now if writing `path` later would fail or would destroy an input."""
    with _explaining_failure(path):
        target = _target(path)
        if not target.parent.is_dir():
            cause = f"cannot write {path}: there is no folder {target.parent}"
            raise InputError(cause, "Create the folder, or choose another path.")
        if target.exists():
            _check_replaceable(path, inputs)
        # Permission bits say nothing of read-only mounts or quotas; only trying does.
        draft = _draft_beside(target)
        draft.touch(exist_ok=False)
        draft.unlink()


@contextmanager
def atomic_output(path: Path, outlasts_power_loss: bool = True) -> Iterator[BinaryIO]:
    """A stream whose content replaces `path` only once the block has ended without an error."""
    target = _target(path)
    draft = _draft_beside(target)
    with _explaining_failure(path):
        stream = draft.open("xb")
        try:
            with stream:
                yield stream
                stream.flush()
                if outlasts_power_loss:
                    os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def _check_replaceable(path: Path, inputs: Iterable[Path]) -> None:
    if not path.is_file():
        kind = "a folder" if path.is_dir() else "not a regular file"
        raise InputError(f"cannot write {path}: it is {kind}", _CHOOSE_ANOTHER)
    for source in inputs:
        if source.exists() and path.samefile(source):
            cause = f"writing {path} would overwrite the input {source}"
            raise InputError(cause, _CHOOSE_ANOTHER)
    if not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: the file is read-only", _CHOOSE_ANOTHER)


def _target(path: Path) -> Path:
    """Where the content goes: through a symbolic link, so that the link survives."""
    return Path(os.path.realpath(path))


def _draft_beside(target: Path) -> Path:
    return target.parent / f".aladin-{os.urandom(6).hex()}.tmp"


@contextmanager
def _explaining_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"cannot write {path}: {error.strerror or error}"
        raise InputError(cause, _CHOOSE_ANOTHER) from None
