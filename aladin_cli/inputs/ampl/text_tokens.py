"""The body of a text .nl file: a record is a line."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import islice
from operator import length_hint
from typing import Any

from aladin_cli.core.errors import InputError, Location
from aladin_cli.inputs.ampl.header import LINES, WRITE_AGAIN
from aladin_cli.inputs.ampl.tokens import NODE_FIELDS, Tokens

_SHOWN = 40
"""Characters of a bad line that a message quotes."""
_PARSERS: dict[str, Callable[[bytes], Any]] = {
    "i": int,
    "h": int,
    "d": float,
    "s": lambda word: word.decode(errors="replace"),
}


class TextTokens(Tokens):
    def __init__(self, body: bytes, source: str) -> None:
        *self._lines, unfinished = re.sub(rb"#.*", b"", body).split(b"\n")
        self._source = source
        self.nodes = iter(self._lines)
        if unfinished.strip(b" \t\r\x1a"):
            # A number that has lost its last digits would still be a number.
            cause = "the file ends in the middle of a line"
            raise InputError(cause, WRITE_AGAIN, Location(source, LINES + len(self._lines) + 1))

    def node(self, record: bytes) -> tuple[str, Any]:
        key = record[:1].decode("latin-1")
        try:
            return key, (float if NODE_FIELDS[key] == "d" else int)(record[1:])
        except (KeyError, ValueError):
            raise self._unexpected(record, "an operator, a variable or a number") from None

    def record(self, fields: dict[str, str], what: str) -> tuple[str, list[Any]] | None:
        for line in self.nodes:
            if line and not line.isspace():
                key, words = chr(line[0]), line[1:].split()
                try:
                    kinds = fields[key]
                    return key, [_PARSERS[kind](words[k]) for k, kind in enumerate(kinds)]
                except (LookupError, ValueError):
                    raise self._unexpected(line, what) from None
        return None

    def integers(self, count: int) -> list[int]:
        lines = self._take(count)
        try:
            return list(map(int, lines))
        except ValueError:
            raise self._first_bad(lines, "i", "a whole number") from None

    def error(self, cause: str, remedy: str = WRITE_AGAIN, back: int = 0) -> InputError:
        line = LINES + len(self._lines) - length_hint(self.nodes) - back
        return InputError(cause, remedy, Location(self._source, line))

    def _pairs(self, count: int, field: str) -> tuple[list[int], list[float]]:
        lines = self._take(count)
        words = b" ".join(lines).split()
        try:
            if len(words) == 2 * count:
                return list(map(int, words[::2])), list(map(float, words[1::2]))
        except ValueError:
            pass
        raise self._first_bad(lines, "id", "an index and a number")

    def _take(self, count: int) -> list[bytes]:
        lines = list(islice(self.nodes, min(count, len(self._lines))))
        if len(lines) < count:
            raise self.early_end()
        return lines

    def _first_bad(self, lines: list[bytes], kinds: str, what: str) -> InputError:
        position = next(k for k, line in enumerate(lines) if not _holds(line, kinds))
        return self._unexpected(lines[position], what, len(lines) - 1 - position)

    def _unexpected(self, line: bytes, what: str, back: int = 0) -> InputError:
        shown = line.strip()[:_SHOWN].decode(errors="replace")
        return self.error(f"expected {what}, but found {shown!r}", back=back)


def _holds(line: bytes, kinds: str) -> bool:
    try:
        for kind, word in zip(kinds, line.split(), strict=True):
            _PARSERS[kind](word)
    except ValueError:
        return False
    return True
