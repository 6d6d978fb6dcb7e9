"""What the text and the binary form of an .nl file's body have in common."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from aladin_cli.core.errors import InputError
from aladin_cli.inputs.ampl.header import WRITE_AGAIN

COMPLEMENTS = "5"
LIMIT_FIELDS = {"0": "dd", "1": "d", "2": "d", "3": "", "4": "d", COMPLEMENTS: "ii"}
"""The kinds of bounds: a range, an upper one, a lower one, none, an equality, complementarity."""
NODE_FIELDS = {"o": "i", "v": "i", "n": "d", "l": "i", "s": "h"}
"""An operator, a variable and three kinds of constants."""


class Tokens(ABC):
    """Reads records: a key of one character, then fields.

    Fields are named as in `struct`: i and h are integers and d is a float. s is a name.
    """

    nodes: Iterator[bytes]
    """Yields the undecoded records of expressions, so that a repeated one is decoded only once."""

    @abstractmethod
    def node(self, record: bytes) -> tuple[str, Any]:
        """The key and the field of what `nodes` has just given."""

    @abstractmethod
    def record(self, fields: dict[str, str], what: str) -> tuple[str, list[Any]] | None:
        """The next record, whose key is one of `fields`; None at the end of the file."""

    @abstractmethod
    def integers(self, count: int) -> list[int]:
        """The next `count` records of one integer and no key."""

    @abstractmethod
    def error(self, cause: str, remedy: str = WRITE_AGAIN, back: int = 0) -> InputError:
        """An error at the last record read, or so many before it."""

    @abstractmethod
    def _pairs(self, count: int, field: str) -> tuple[list[int], list[float]]: ...

    def pairs(self, count: int, size: int, field: str = "d") -> tuple[list[int], list[float]]:
        """The next `count` records of a position below `size` and a finite value."""
        if not 0 <= count <= size:
            raise self.error(f"{count:,} entries are announced where at most {size:,} fit")
        positions, values = self._pairs(count, field)
        if count and (min(positions) < 0 or max(positions) >= size or sum(values) * 0 != 0):
            for back, position, value in zip(range(count)[::-1], positions, values, strict=True):
                if not 0 <= position < size:
                    raise self.error(f"the index {position} is not in 0 to {size - 1}", back=back)
                if not math.isfinite(value):
                    remedy = "Check the model's data and starting values."
                    raise self.error(f"the value {value} is not a finite number", remedy, back)
        return positions, values

    def early_end(self) -> InputError:
        return self.error("the file ends in the middle of a segment")
