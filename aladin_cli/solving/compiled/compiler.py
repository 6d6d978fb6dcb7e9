"""Builds C files into a shared library, and loads it."""

from __future__ import annotations

import ctypes
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

from aladin_cli.core.errors import InputError

_FLAGS = ("-std=c99", "-O2", "-ffp-contract=off", "-fPIC", "-shared")
"""Without fused operations, every compiler rounds as the Makefile's does."""
_REMEDY = "Install a C compiler or name one in CC, or else install the extra 'ziglang'."
_QUOTED_LINES = 5


def _words(variable: str) -> list[str]:
    try:
        return shlex.split(os.environ.get(variable, ""), posix=os.name != "nt")
    except ValueError:
        raise InputError(f"{variable} has an open quotation", "Close it.") from None


def find_compiler() -> list[str]:
    """The command of the system's compiler, or else that of the package ziglang."""
    named = _words("CC")
    if named and not shutil.which(named[0]):
        raise InputError(f"there is no C compiler '{named[0]}', which CC names", _REMEDY)
    for command in filter(None, [named, ["cc"], ["gcc"], ["clang"]]):
        if shutil.which(command[0]):
            return command
    if find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc"]
    raise InputError("compiled code needs a C compiler, and none was found", _REMEDY)


def built(compiler: list[str], texts: Mapping[str, str]) -> ctypes.CDLL:
    # Windows cannot remove a library that is loaded.
    with tempfile.TemporaryDirectory(prefix="aladin-", ignore_cleanup_errors=True) as folder:
        for name, text in texts.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        library = Path(folder, "controller.dll" if os.name == "nt" else "controller.so")
        sources = [name for name in texts if name.endswith(".c")]
        command = [*compiler, *_FLAGS, *_words("CFLAGS"), "-o", str(library), *sources, "-lm"]
        try:
            done = subprocess.run(
                command, cwd=folder, capture_output=True, text=True, errors="replace", check=False
            )
            if not done.returncode:
                return ctypes.CDLL(str(library))
            cause = " ".join(done.stderr.splitlines()[:_QUOTED_LINES])
        except OSError as error:
            cause = str(error)
    raise InputError(f"'{shlex.join(compiler)}' could not build the code: {cause}", _REMEDY)
