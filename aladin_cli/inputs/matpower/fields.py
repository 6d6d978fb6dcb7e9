"""A field of a case, as either kind of file gives it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.problem import Indices

SAVE_AS_DATA = "Save the finished case from MATLAB or Octave: savecase('plain.m', loadcase(...))."


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    value: np.ndarray | str | InputError
    """A matrix, a text, or why it is neither. That is a fault only if the value is needed."""
    location: Location
    row_lines: Indices | None = None
    """The line on which each row begins, if the rows are written out."""

    @property
    def is_empty(self) -> bool:
        return isinstance(self.value, np.ndarray) and not self.value.size

    def matrix(self) -> np.ndarray:
        if isinstance(self.value, InputError):
            raise self.value
        if isinstance(self.value, str):
            raise not_numbers(self.name, self.location)
        return self.value

    def lines(self) -> Indices:
        """The line of each row; 0 in a file without lines."""
        if self.row_lines is None:
            return np.full(len(self.matrix()), self.location.line or 0)
        return self.row_lines


def not_numbers(name: str, location: Location) -> InputError:
    return InputError(f"{name} is not a matrix of real numbers", "Give it as one.", location)
