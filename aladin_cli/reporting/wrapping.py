"""Fits lines to a width, breaking between words and never within a number or a path."""

from __future__ import annotations

import re
import textwrap

_CARETS = re.compile(r" +\^+")
_UP_TO_LAST_COLUMN = re.compile(r".*\S {2,}| *")
_CUT = "    ... "


def wrapped(text: str, width: int) -> str:
    """The text within `width`. An excerpt above carets is cropped, so that they still point."""
    lines: list[str] = []
    for line in text.split("\n"):
        if lines and _CARETS.fullmatch(line):
            lines[-1:] = _cropped(lines[-1], line, width)
        else:
            lines.append(line)
    return "\n".join(_broken(line, width) for line in lines)


def _broken(line: str, width: int) -> str:
    """One line, wrapped under the last column of a table or else at its own indentation."""
    if len(line) <= width:
        return line
    start = _UP_TO_LAST_COLUMN.match(line[: width // 2 + 1])
    indent = " " * (start.end() if start else 0)
    return textwrap.fill(
        line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _cropped(excerpt: str, carets: str, width: int) -> list[str]:
    first = carets.index("^")
    if len(excerpt) > width and (shift := min(first - width // 2, len(excerpt) - width)) > 0:
        excerpt, carets = _CUT + excerpt[shift + len(_CUT) :], carets[shift:]
    return [excerpt if len(excerpt) <= width else excerpt[: width - 4] + " ...", carets[:width]]
