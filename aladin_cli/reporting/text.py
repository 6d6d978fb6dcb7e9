"""Plain text for the terminal. It has no markup, so a user's names are shown as written."""

from __future__ import annotations

import math
import os
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Spells out control characters, which a terminal would otherwise obey."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def show(text: str) -> None:
    """Prints a command's product, on standard output."""
    _write(text, sys.stdout)


def tell(text: str) -> None:
    """Prints progress, a note or an error, on standard error."""
    _write(text, sys.stderr)


def _write(text: str, stream: TextIO | None) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(printable(text).encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except BrokenPipeError:
        # The reader has seen enough (`| head`), but the solve and its results file still matter.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def number(value: Any, style: str = ".8g") -> str:
    """A figure, or a dash where there is none."""
    return format(value, style) if isinstance(value, int | float) and math.isfinite(value) else "-"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def labelled(lines: Iterable[tuple[str, Any]]) -> list[str]:
    return [f"{label + ':':<20} {value}" for label, value in lines]


def table(rows: Sequence[Sequence[str]], alignment: str) -> list[str]:
    """Lines with the cells in columns; `alignment` has a "<" or ">" for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    styles = [f"{side}{width}" for side, width in zip(alignment, widths, strict=True)]
    return ["  ".join(map(format, row, styles)).rstrip() for row in rows]
