"""Cuts the body of a binary .nl file, in either byte order, into records. They have no gaps."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError, Location
from aladin_cli.inputs.ampl.header import WRITE_AGAIN, Header
from aladin_cli.inputs.ampl.operators import LISTED_CODES
from aladin_cli.inputs.ampl.records import (
    A_NODE,
    A_SEGMENT,
    COMPLEMENTS,
    END,
    LIMIT_FIELDS,
    NO_KEY,
    NODE_FIELDS,
    OPERATOR,
    SEGMENT_FIELDS,
    SUFFIX_IS_REAL,
    Records,
)

_LIMITS = {
    **{str(kind): "d" * count for kind, count in enumerate(LIMIT_FIELDS)},
    str(COMPLEMENTS): "ii",
}


class BinaryRecords(Records):
    def __init__(self, content: bytes, header: Header, source: str) -> None:
        self._content, self._header, self._source = content, header, source
        self._next, self._names = header.size, dict[int, str]()
        self._found: list[tuple[int, int, tuple[Any, ...]]] = []
        """The offset, the key and the numbers of each record."""
        try:
            while self._next < len(content):
                self._segment()
                self._nodes()
        except (struct.error, IndexError):
            raise self._error("the file ends in the middle of a segment") from None
        self._offsets, keys, fields = zip(*self._found, (len(content), END, ()), strict=True)
        counts = np.array(list(map(len, fields)))
        values = np.array([value for own in (*fields, [0]) for value in own], float)
        super().__init__(np.array(keys, np.uint8), counts, np.cumsum(counts) - counts, values)

    def name(self, record: int) -> str:
        return self._names[record]

    def _location(self, record: int) -> Location:
        return Location(f"{self._source}, byte {self._offsets[record]}")

    def _shown(self, record: int) -> str:
        return chr(self._content[self._offsets[record]])

    def _error(self, cause: str) -> InputError:
        return InputError(cause, WRITE_AGAIN, Location(f"{self._source}, byte {self._next}"))

    def _segment(self) -> None:
        key = self._key(SEGMENT_FIELDS, f"{A_SEGMENT}, or {A_NODE}")
        fields = self._read(SEGMENT_FIELDS[key].rstrip("s"))
        self._found.append((self._next - 1 - 4 * len(fields), ord(key), fields))
        if key in "SF":
            (length,) = self._read("i")
            (name,) = self._read(f"{length}s")
            self._names[len(self._found) - 1] = name.decode(errors="replace")
        if key in "rb":
            self._limits(self._header.constraints if key == "r" else self._header.variables)
        elif key in "dxJGV":
            self._rows(fields[key in "JGV"], "id")
        elif key == "S":
            self._rows(fields[1], "id" if fields[0] & SUFFIX_IS_REAL else "ii")
        elif key == "k":
            self._rows(fields[0], "i")

    def _nodes(self) -> None:
        content, found, order = self._content, self._found, self._header.byte_order
        layouts = {ord(key): struct.Struct(f"{order}{kind}") for key, kind in NODE_FIELDS.items()}
        while self._next < len(content) and (layout := layouts.get(key := content[self._next])):
            fields = layout.unpack_from(content, self._next + 1)
            found.append((self._next, key, fields))
            self._next += 1 + layout.size
            if key == OPERATOR and fields[0] in LISTED_CODES:
                self._rows(1, "i")

    def _limits(self, count: int) -> None:
        for _ in range(count):
            offset, kind = self._next, self._key(_LIMITS, "a kind of bound from 0 to 4")
            self._found.append((offset, NO_KEY, (int(kind), *self._read(_LIMITS[kind]))))

    def _rows(self, count: int, fields: str) -> None:
        for _ in range(count):
            self._found.append((self._next, NO_KEY, self._read(fields)))

    def _key(self, known: dict[str, str], what: str) -> str:
        key = chr(self._content[self._next])
        if key not in known:
            raise self._error(f"expected {what}, but found {key!r}")
        self._next += 1
        return key

    def _read(self, fields: str) -> tuple[Any, ...]:
        layout = f"{self._header.byte_order}{fields}"
        values = struct.unpack_from(layout, self._content, self._next)
        self._next += struct.calcsize(layout)
        return values
