"""Cuts the body of a binary .nl file, in either byte order, into records. They have no gaps."""

from __future__ import annotations

import struct
from array import array
from functools import cache
from itertools import chain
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

_A_SEGMENT_OR_NODE = f"{A_SEGMENT}, or {A_NODE}"
_LIMITS = {
    **{str(kind): "d" * count for kind, count in enumerate(LIMIT_FIELDS)},
    str(COMPLEMENTS): "ii",
}


class BinaryRecords(Records):
    def __init__(self, content: bytes, header: Header, source: str) -> None:
        self._content, self._header, self._source = content, header, source
        self._next, self._names = header.size, dict[int, str]()
        self._layouts = cache(lambda fields: struct.Struct(f"{header.byte_order}{fields}"))
        self._nodes = {ord(key): self._layouts(kind) for key, kind in NODE_FIELDS.items()}
        self._offsets, self._numbers = array("i"), array("d")
        self._keys, self._counts = bytearray(), bytearray()
        try:
            while self._next < len(content):
                self._segment()
                self._expression()
        except (struct.error, IndexError):
            raise self._error("the file ends in the middle of a segment") from None
        self._add(len(content), END, (0,))
        keys, counts = (np.frombuffer(one, np.uint8) for one in (self._keys, self._counts))
        firsts = np.cumsum(counts, dtype=np.intp) - counts
        super().__init__(keys, counts, firsts, np.frombuffer(self._numbers))

    def name(self, record: int) -> str:
        return self._names[record]

    def _location(self, record: int) -> Location:
        return Location(f"{self._source}, byte {self._offsets[record]}")

    def _shown(self, record: int) -> str:
        return chr(self._content[self._offsets[record]])

    def _error(self, cause: str) -> InputError:
        return InputError(cause, WRITE_AGAIN, Location(f"{self._source}, byte {self._next}"))

    def _add(self, offset: int, key: int, fields: tuple[Any, ...]) -> None:
        self._offsets.append(offset)
        self._keys.append(key)
        self._counts.append(len(fields))
        self._numbers.extend(fields)

    def _segment(self) -> None:
        offset, key = self._next, self._key(SEGMENT_FIELDS, _A_SEGMENT_OR_NODE)
        self._add(offset, ord(key), fields := self._read(SEGMENT_FIELDS[key].rstrip("s")))
        if key in "SF":
            (length,) = self._read("i")
            (name,) = self._read(f"{length}s")
            self._names[len(self._keys) - 1] = name.decode(errors="replace")
        if key in "rb":
            self._limits(self._header.constraints if key == "r" else self._header.variables)
        elif key in "dxJGV":
            self._rows(fields[key in "JGV"], "id")
        elif key == "S":
            self._rows(fields[1], "id" if fields[0] & SUFFIX_IS_REAL else "ii")
        elif key == "k":
            self._rows(fields[0], "i")

    def _expression(self) -> None:
        """All nodes that follow, if any."""
        content, layouts = self._content, self._nodes
        while self._next < len(content) and (layout := layouts.get(key := content[self._next])):
            self._add(self._next, key, fields := layout.unpack_from(content, self._next + 1))
            self._next += 1 + layout.size
            if key == OPERATOR and fields[0] in LISTED_CODES:
                self._rows(1, "i")

    def _limits(self, count: int) -> None:
        for _ in range(count):
            offset, kind = self._next, self._key(_LIMITS, "a kind of bound from 0 to 4")
            self._add(offset, NO_KEY, (int(kind), *self._read(_LIMITS[kind])))

    def _rows(self, count: int, fields: str) -> None:
        layout = self._layouts(fields)
        start, end = self._next, self._next + max(count, 0) * layout.size
        if end > len(self._content):
            raise IndexError
        self._offsets.extend(range(start, end, layout.size))
        self._keys += bytes([NO_KEY]) * count
        self._counts += bytes([len(fields)]) * count
        self._numbers.extend(chain.from_iterable(layout.iter_unpack(self._content[start:end])))
        self._next = end

    def _key(self, known: dict[str, str], what: str) -> str:
        key = chr(self._content[self._next])
        if key not in known:
            raise self._error(f"expected {what}, but found {key!r}")
        self._next += 1
        return key

    def _read(self, fields: str) -> tuple[Any, ...]:
        layout = self._layouts(fields)
        values = layout.unpack_from(self._content, self._next)
        self._next += layout.size
        return values
