"""Names for the entries of a vector, made only when a message needs one."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from aladin_cli.core.problem import Indices


@dataclass(frozen=True)
class Labels(Sequence[str]):
    size: int
    describe: Callable[[int], str]
    """The name of an entry. This callable must pickle, as a problem does."""

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, position: Any) -> Any:
        chosen = range(self.size)[position]
        return self.describe(chosen) if isinstance(chosen, int) else [*map(self.describe, chosen)]


@dataclass(frozen=True)
class Selection:
    """Describes entry k as `labels[rows[k]]`."""

    labels: Sequence[str]
    rows: Indices

    def __call__(self, position: int) -> str:
        return self.labels[int(self.rows[position])]


@dataclass(frozen=True)
class Runs:
    """Describes an entry by the named vector or matrix in which it lies."""

    starts: Sequence[int]
    names: Sequence[str]
    shapes: Sequence[tuple[int, int]]

    def __call__(self, position: int) -> str:
        run = bisect_right(self.starts, position) - 1
        entry, (rows, columns) = position - self.starts[run], self.shapes[run]
        if rows * columns == 1:
            return self.names[run]
        index = [entry] if 1 in (rows, columns) else [entry % rows, entry // rows]
        return f"entry {index} of {self.names[run]}"
