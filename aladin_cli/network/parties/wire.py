"""The format of a message between parties, as docs/messages.md states it.

Decoding only copies numbers and text. Every length is checked against the bytes that are there.
"""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

VERSION = 1
MAX_BYTES = 2**28
"""Holds the Schur block of 8,000 coupling rows."""
DIRECT = 0xFFFF
"""In place of a party's number, for a message that the coordinator does not pass on."""

_MAGIC = b"ALADIN"
_PREFIX = struct.Struct("<6sH")
"""Every version begins so."""
_HEADER = struct.Struct("<6sHBHQQQQQQ")
_COUNT = struct.Struct("<I")
_NOTHING, _FLOATS, _INTEGERS, _TEXT, _LIST, _RECORD = b"nfitlr"
_TYPES: dict[int, np.dtype[Any]] = {_FLOATS: np.dtype("<f8"), _INTEGERS: np.dtype("<i8")}
_MAX_AXES, _MAX_DEPTH, _MAX_VALUES = 4, 12, 2**20
"""Far more than any message needs, and few enough to decode in seconds."""


class Kind(IntEnum):
    PULSE = 0
    HELLO = 1
    END = 2
    READY = 3
    GO = 4
    HALT = 5
    GATHER = 6
    SCATTER = 7
    REDUCE = 8
    EXCHANGE = 9


class Malformed(ValueError):
    """Says what is wrong with a message, without any of its content."""


class OtherVersion(Malformed):
    def __init__(self, version: int) -> None:
        super().__init__(f"its messages have version {version}, and not {VERSION}")


@dataclass(frozen=True)
class Header:
    kind: Kind
    other: int
    """Whom the coordinator is to pass it to, or from whom it has it; or `DIRECT`."""
    sender: int
    receiver: int
    """The random numbers by which the two processes go; 0 for a receiver not yet heard of."""
    sequence: int
    """Counts the sender's messages to this receiver from 1; 0 for a pulse."""
    acknowledged: int
    """How many of the receiver's messages the sender has."""
    epoch: int
    """The number of the solve, or of the attempt at a step, to which it belongs."""
    hops: int
    """The longest chain of messages that has led to this one, itself included."""


def encode_header(header: Header) -> bytes:
    return _HEADER.pack(_MAGIC, VERSION, *vars(header).values())


def decode_header(frame: bytes) -> tuple[Header, memoryview]:
    """The header, and the bytes of the content."""
    if len(frame) < _PREFIX.size or not frame.startswith(_MAGIC):
        raise Malformed("it is no message of aladin")
    if (version := _PREFIX.unpack_from(frame)[1]) != VERSION:
        raise OtherVersion(version)
    if len(frame) < _HEADER.size:
        raise Malformed("its header is cut short")
    kind, *fields = _HEADER.unpack_from(frame)[2:]
    if kind > max(Kind):
        raise Malformed("it is of no known kind")
    header = Header(Kind(kind), *fields)
    # A counter that is passed on must still fit when it has grown.
    if not header.sender or max(header.epoch, header.hops) >= 2**62:
        raise Malformed("its header is out of range")
    return header, memoryview(frame)[_HEADER.size :]


def encode(value: Any) -> bytes:
    """None, text, numbers, arrays of those, and lists and records of all these."""
    if value is None:
        return bytes([_NOTHING])
    if isinstance(value, str):
        text = value.encode(errors="replace")
        return bytes([_TEXT]) + _COUNT.pack(len(text)) + text
    if isinstance(value, list | tuple):
        return b"".join([bytes([_LIST]), _COUNT.pack(len(value)), *map(encode, value)])
    if isinstance(value, dict):
        pairs = (encode(part) for pair in value.items() for part in pair)
        return b"".join([bytes([_RECORD]), _COUNT.pack(len(value)), *pairs])
    array = np.asarray(value)
    if array.dtype.kind not in "biuf" or array.ndim > _MAX_AXES:
        raise TypeError(f"a {type(value).__name__} cannot be sent to a party")
    tag = _FLOATS if array.dtype.kind == "f" else _INTEGERS
    shape = struct.pack(f"<BB{array.ndim}I", tag, array.ndim, *array.shape)
    return shape + array.astype(_TYPES[tag], copy=False).tobytes()


def decode(content: bytes | memoryview) -> Any:
    """The inverse of `encode`. An array without axes comes back as a number."""
    reader = _Reader(memoryview(content))
    value = reader.value(0)
    if reader.position < len(content):
        raise Malformed("bytes follow its end")
    return value


class _Reader:
    def __init__(self, content: memoryview) -> None:
        self._content, self.position, self._values = content, 0, 0

    def value(self, depth: int) -> Any:
        self._values += 1
        if depth > _MAX_DEPTH or self._values > _MAX_VALUES:
            raise Malformed("it is nested too deeply, or has too many parts")
        tag = self._take(1)[0]
        if tag in _TYPES:
            return self._array(_TYPES[tag])
        if tag == _TEXT:
            try:
                return str(self._take(self._count()), "utf-8")
            except UnicodeDecodeError:
                raise Malformed("a text is not UTF-8") from None
        if tag == _LIST:
            return [self.value(depth + 1) for _ in range(self._count())]
        if tag == _RECORD:
            return {self._key(depth + 1): self.value(depth + 1) for _ in range(self._count())}
        if tag != _NOTHING:
            raise Malformed("a value is of no known type")
        return None

    def _key(self, depth: int) -> str:
        if not isinstance(key := self.value(depth), str):
            raise Malformed("a key is no text")
        return key

    def _array(self, dtype: np.dtype[Any]) -> Any:
        axes = self._take(1)[0]
        if axes > _MAX_AXES:
            raise Malformed("an array has too many axes")
        shape = [self._count() for _ in range(axes)]
        if math.prod(filter(None, shape)) > MAX_BYTES:
            raise Malformed("an array is too large")
        array = np.frombuffer(self._take(math.prod(shape) * dtype.itemsize), dtype)
        return array.astype(dtype.newbyteorder("=")).reshape(shape) if axes else array.item()

    def _count(self) -> int:
        return int(_COUNT.unpack(self._take(_COUNT.size))[0])

    def _take(self, size: int) -> memoryview:
        if size > len(self._content) - self.position:
            raise Malformed("it is cut short")
        self.position += size
        return self._content[self.position - size : self.position]
