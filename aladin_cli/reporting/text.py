"""Plain text for the terminal, without markup, so that a user's names are shown as written."""

from __future__ import annotations

import math
import os
import re
import sys
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, TextIO

from aladin_cli.reporting.wrapping import wrapped

COLUMNS = 80
"""The width in characters that reports fit, wherever they are written to."""

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Spells out control characters, which a terminal would otherwise obey."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def show(text: str, verbatim: bool = False) -> None:
    """Prints a command's product, on standard output. `verbatim` is for a file's content."""
    _write(text, sys.stdout, verbatim)


def tell(text: str) -> None:
    """Prints progress, a note or an error, on standard error."""
    _write(text, sys.stderr)


def _write(text: str, stream: TextIO | None, verbatim: bool = False) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    text = printable(text).encode(encoding, "backslashreplace").decode(encoding)
    # A terminal would break lines within words. In a log, a message stays on its one line.
    if not verbatim and (width := _terminal_width(stream)):
        text = wrapped(text, width)
    try:
        stream.write(text + "\n")
        stream.flush()
    except BrokenPipeError:
        # The reader has seen enough (`| head`), but the solve and its results file still matter.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def _terminal_width(stream: TextIO) -> int | None:
    try:
        return os.get_terminal_size(stream.fileno()).columns or COLUMNS
    except (AttributeError, OSError, ValueError):
        return None


def is_finite(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def number(value: Any, style: str = ".8g") -> str:
    """A number as text, or a dash if it is missing or not finite."""
    return format(value, style) if is_finite(value) else "-"


def yaml_scalar(value: Any) -> str:
    """An option's value as one would write it in YAML."""
    return "null" if value is None else str(value).lower() if type(value) is bool else str(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def paragraphs(sections: Iterable[Sequence[str]]) -> str:
    """The lines of the non-empty sections, with a blank line between sections."""
    return "\n\n".join("\n".join(section) for section in sections if section)


def labelled(lines: Iterable[tuple[str, Any]]) -> list[str]:
    return [f"{label + ':':<20} {value}" for label, value in lines]


def table(rows: Sequence[Sequence[str]], alignment: str) -> list[str]:
    """Lines with the cells in columns; `alignment` has a "<" or ">" for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    styles = [f"{side}{width}" for side, width in zip(alignment, widths, strict=True)]
    return ["  ".join(map(format, row, styles)).rstrip() for row in rows]


def fitted_tables(rows: Sequence[Sequence[str]], alignment: str) -> list[list[str]]:
    """The fewest tables of about equally many columns that fit; each repeats the first column."""
    others = len(alignment) - 1
    for count in range(1, others + 1):
        cuts = [1 + others * k // count for k in range(count + 1)]
        tables = [
            table([(row[0], *row[start:end]) for row in rows], alignment[0] + alignment[start:end])
            for start, end in pairwise(cuts)
        ]
        if all(len(line) <= COLUMNS for lines in tables for line in lines):
            break
    return tables
