"""The body of an .nl file as arrays, whether it was text or binary.

A *record* is a key of one character, or none, and some fields. In a text file it is a line.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.inputs.ampl.header import WRITE_AGAIN

Keys = NDArray[np.uint8]
NO_KEY, END = 0, 1
"""The keys of a record of numbers alone, and of the one that stands for the end of the file."""
OPERATOR, VARIABLE, CONSTANT = b"ovn"
NODE_FIELDS = {"o": "i", "v": "i", "n": "d", "l": "i", "s": "h"}
"""An operator, a variable and three kinds of constants. As in `struct`, only d is no integer."""
SEGMENT_FIELDS = {
    **dict.fromkeys("rb", ""),
    **dict.fromkeys("CLdxk", "i"),
    **dict.fromkeys("OJG", "ii"),
    **{"V": "iii", "S": "iis", "F": "iiis"},
}
"""The first record of each segment; s is a name."""
LIMIT_FIELDS = (2, 1, 1, 0, 1)
"""The numbers after the kind of a bound: a range, an upper one, a lower one, none, an equality."""
COMPLEMENTS = len(LIMIT_FIELDS)
SUFFIX_IS_REAL = 4
"""The bit of a suffix's kind that says whether its values are real."""
A_SEGMENT, A_NODE = "the first line of a segment", "an operator, a variable or a number"


class Records(ABC):
    def __init__(self, keys: Keys, counts: Keys, firsts: Indices, values: Floats) -> None:
        """The `counts[k]` numbers of record k begin at `values[firsts[k]]`. The last is `END`."""
        self.keys, self.counts, self._firsts, self._values = keys, counts, firsts, values

    @abstractmethod
    def name(self, record: int) -> str:
        """The last field of a segment S or F; empty if it is missing."""

    @abstractmethod
    def _location(self, record: int) -> Location: ...

    @abstractmethod
    def _shown(self, record: int) -> str: ...

    def field(self, records: Any, position: int | Indices = 0) -> Floats:
        """It means nothing where a record has too few."""
        return self._values.take(self._firsts[records] + position, mode="clip")

    def integers(self, records: Indices, position: int, what: str) -> Floats:
        """A field that must be whole. It stays a float, which any number of digits fits."""
        values = self.field(records, position)
        self.expect(records, (self.counts[records] > position) & (values == np.rint(values)), what)
        return values

    def expect(self, records: Indices, is_sound: Mask, what: str) -> None:
        for place in first_of(~is_sound):
            raise self.unexpected(records[place], what)

    def unexpected(self, record: int, what: str) -> InputError:
        if self.keys[record] == END:
            return self.error(record, "the file ends in the middle of a segment")
        return self.error(record, f"expected {what}, but found {self._shown(record)!r}")

    def error(self, record: int, cause: str, remedy: str = WRITE_AGAIN) -> InputError:
        return InputError(cause, remedy, self._location(record))


def has_key(keys: Keys, among: str) -> Mask:
    table = np.zeros(2**8, bool)
    table[list(among.encode())] = True
    return table.take(keys)


def first_of(faults: Mask) -> Iterator[int]:
    """The place of the first fault, if there is one."""
    if faults.any():
        yield int(faults.argmax())


def are_below(values: Floats, end: Any) -> Mask:
    return (values >= 0) & (values < end)
