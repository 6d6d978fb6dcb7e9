"""Names for the entries of a vector, made only when a message needs one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from aladin_cli.core.problem import Indices


@dataclass(frozen=True, eq=False)
class Labels(Sequence[str]):
    entries: range | Indices
    describe: Callable[[int], str]
    """The name of an entry. This callable must pickle, as a problem does."""

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, position: Any) -> Any:
        chosen = self.entries[position]
        if isinstance(position, slice):
            return [self.describe(int(entry)) for entry in chosen]
        return self.describe(int(chosen))
