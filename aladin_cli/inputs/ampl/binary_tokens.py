"""The body of a binary .nl file, in either byte order: fields follow each other without gaps."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import Any

from aladin_cli.core.errors import InputError, Location
from aladin_cli.inputs.ampl.header import WRITE_AGAIN, Header
from aladin_cli.inputs.ampl.tokens import NODE_FIELDS, Tokens


class BinaryTokens(Tokens):
    def __init__(self, content: bytes, header: Header, source: str) -> None:
        self._content, self._source = content, source
        self._last = self._next = header.size
        self._layouts = {
            fields: struct.Struct(f"{header.byte_order}{fields}")
            for fields in ("i", "h", "d", "ii", "id")
        }
        self.nodes = self._nodes()

    def node(self, record: bytes) -> tuple[str, Any]:
        key = chr(record[0])
        if key not in NODE_FIELDS:
            raise self.error(f"expected an operator, a variable or a number, but found {key!r}")
        return key, self._layouts[NODE_FIELDS[key]].unpack(record[1:])[0]

    def record(self, fields: dict[str, str], what: str) -> tuple[str, list[Any]] | None:
        first = self._next
        if first == len(self._content):
            return None
        key = self._take(1).decode("latin-1")
        if key not in fields:
            raise self.error(f"expected {what}, but found {key!r}")
        values = [self._field(kind) for kind in fields[key]]
        self._last = first
        return key, values

    def integers(self, count: int) -> list[int]:
        return [value for (value,) in self._rows(count, "i")]

    def error(self, cause: str, remedy: str = WRITE_AGAIN, back: int = 0) -> InputError:
        return InputError(cause, remedy, Location(f"{self._source}, byte {self._last}"))

    def _nodes(self) -> Iterator[bytes]:
        sizes = {ord(key): 1 + self._layouts[kind].size for key, kind in NODE_FIELDS.items()}
        while self._next < len(self._content):
            yield self._take(sizes.get(self._content[self._next], 1))

    def _pairs(self, count: int, field: str) -> tuple[list[int], list[float]]:
        rows = self._rows(count, f"i{field}")
        return [row[0] for row in rows], [row[1] for row in rows]

    def _field(self, kind: str) -> Any:
        if kind == "s":
            return self._take(self._field("i")).decode(errors="replace")
        return self._rows(1, kind)[0][0]

    def _rows(self, count: int, fields: str) -> list[tuple[Any, ...]]:
        layout = self._layouts[fields]
        return list(layout.iter_unpack(self._take(count * layout.size)))

    def _take(self, size: int) -> bytes:
        self._last, self._next = self._next, self._next + size
        if size < 0 or self._next > len(self._content):
            raise self.early_end()
        return self._content[self._last : self._next]
