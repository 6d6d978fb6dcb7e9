"""Writing several text files into one folder, after all of their paths have been tried."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from aladin_cli.core.errors import InputError
from aladin_cli.formats.safe_output import atomic_output, check_output


def write_folder(folder: Path, texts: Mapping[str, str], inputs: Sequence[Path]) -> None:
    """Makes the folder if need be. Files of other names in it are left alone."""
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        reason = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        cause = f"cannot make the folder {folder}: {reason}"
        raise InputError(cause, "Choose another path.") from None
    for name in texts:
        check_output(folder / name, inputs)
    for name, text in texts.items():
        with atomic_output(folder / name) as stream:
            stream.write(text.encode(errors="replace"))
