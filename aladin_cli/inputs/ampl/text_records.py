"""Cuts the body of a text .nl file into records, with no Python step for each line."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.inputs.ampl.header import LINES, WRITE_AGAIN
from aladin_cli.inputs.ampl.records import END, NO_KEY, SEGMENT_FIELDS, Keys, Records

_SHOWN = 40
"""Characters of a bad line that a message quotes."""
_PIECE = 2**17
"""The bytes that are cut at a time, so that their arrays stay in the cache."""
_NEWLINE, _BLANK, _MINUS, _LAST_DIGIT = b"\n -9"
_WORD = 8
"""The bytes of a machine word, and so the most digits that are converted together."""


class TextRecords(Records):
    def __init__(self, body: bytes, source: str) -> None:
        self._body = body = re.sub(rb"#.*", b"", body) if b"#" in body else body
        self._source, end = source, body.rfind(b"\n") + 1
        if body[end:].strip(b" \t\r\x1a"):
            # A number that has lost its last digits would still be a number.
            raise InputError("the file ends in the middle of a line", WRITE_AGAIN, self._line(end))
        if (place := body.find(b"\0")) >= 0:
            raise InputError("a text file holds a zero byte", WRITE_AGAIN, self._line(place))
        numbers, pieces, taken = _Numbers(), [], 0
        for start, stop in _pieces(body, end):
            keys, counts, firsts, values, offsets = _records(body[start:stop], numbers)
            firsts, offsets = (firsts + taken).astype(np.int32), (offsets + start).astype(np.int32)
            pieces.append((keys, counts, firsts, values, offsets))
            taken += values.size
        last = np.uint8(END), np.uint8(0), np.int32(taken), math.nan, np.int32(max(end - 1, 0))
        *columns, self._offsets = map(np.hstack, zip(*pieces, last, strict=True))
        super().__init__(*columns)

    def name(self, record: int) -> str:
        line = self._text(record)
        words = line[1:].split()[len(SEGMENT_FIELDS[line[0]]) - 1 :]
        return words[0] if words else ""

    def _location(self, record: int) -> Location:
        return self._line(self._offsets[record])

    def _shown(self, record: int) -> str:
        return self._text(record).strip()[:_SHOWN]

    def _text(self, record: int) -> str:
        start = self._offsets[record]
        return self._body[start : self._body.find(b"\n", start)].decode(errors="replace")

    def _line(self, offset: int) -> Location:
        return Location(self._source, LINES + 1 + self._body.count(b"\n", 0, offset))


class _Numbers(dict[bytes, float]):
    """Converts each word once; NaN stands for one that is no number, too."""

    def __missing__(self, word: bytes) -> float:
        try:
            self[word] = float(word)
        except ValueError:
            self[word] = math.nan
        return self[word]


def _pieces(body: bytes, end: int) -> Iterator[tuple[int, int]]:
    start = 0
    while start < end:
        stop = body.find(b"\n", min(start + _PIECE, end - 1)) + 1
        yield start, stop
        start = stop


def _records(lines: bytes, numbers: _Numbers) -> tuple[Keys, Keys, Indices, Floats, Indices]:
    """Each line's key, count of numbers and first value; the values; and the lines' offsets."""
    text = b"\n" + lines + b" " * _WORD
    characters = np.frombuffer(text, np.uint8)
    in_word = characters > _BLANK
    edges = np.flatnonzero(in_word[1:] != in_word[:-1]) + 1
    starts, ends = edges[::2].copy(), edges[1::2]
    firsts = np.flatnonzero(_open_a_line(characters, starts, ends))
    counts, offsets = np.diff(firsts, append=starts.size), starts.take(firsts)
    keys = characters.take(offsets)
    is_keyed = keys > _LAST_DIGIT
    starts[firsts] = offsets + is_keyed
    is_negative = characters.take(starts) == _MINUS
    values, is_converted = _short_integers(text, starts + is_negative, ends)
    np.negative(values, out=values, where=is_negative)
    others = np.flatnonzero(~is_converted)
    spans = zip(starts.take(others).tolist(), ends.take(others).tolist(), strict=True)
    values[others] = [numbers[text[start:end]] for start, end in spans]
    for word in np.flatnonzero(np.isnan(values)).tolist():
        line, written = firsts.searchsorted(word, "right") - 1, text[starts[word] : ends[word]]
        if not written:  # a key that stands alone
            firsts[line], counts[line] = word + 1, counts[line] - 1
        elif written.lower().lstrip(b"+-") != b"nan":
            counts[line] = min(counts[line], word - firsts[line])
    counts = np.minimum(counts, np.iinfo(np.uint8).max).astype(np.uint8)
    return np.where(is_keyed, keys, np.uint8(NO_KEY)), counts, firsts, values, offsets - 1


def _open_a_line(characters: Keys, starts: Indices, ends: Indices) -> Mask:
    """Which of the words do."""
    opens = characters.take(starts - 1) == _NEWLINE
    opens[:1] = True
    if (~opens[1:] & (starts[1:] > ends[:-1] + 1)).any():  # blanks may hide a line's beginning
        opens[1:] = np.diff(np.cumsum(characters == _NEWLINE).take(starts)) > 0
    return opens


def _short_integers(text: bytes, starts: Indices, ends: Indices) -> tuple[Floats, Mask]:
    """The values of the words that are up to eight digits, and which those are.

    A word is read as one machine word, whose neighbouring digits are joined in three steps.
    """

    def each_byte(value: int) -> np.uint64:
        return np.uint64(int.from_bytes([value] * _WORD, "little"))

    windows = np.ndarray(len(text) - _WORD + 1, "<u8", text, strides=(1,))
    digits = windows.take(starts) ^ each_byte(ord("0"))
    spare = starts - ends + _WORD
    digits <<= (8 * spare).view(np.uint64)
    # Only a byte from 0 to 9 stays below 128 when 118 is added.
    are_digits = ((digits + each_byte(118)) | digits) & each_byte(128) == 0
    for bits, factor, mask in (
        (8, 10, 0x00FF00FF00FF00FF),
        (16, 100, 0x0000FFFF0000FFFF),
        (32, 10_000, 0x00000000FFFFFFFF),
    ):
        digits = (digits * np.uint64(factor) + (digits >> np.uint64(bits))) & np.uint64(mask)
    return digits.view(np.int64).astype(float), are_digits & (spare.view(np.uint64) < _WORD)
