"""Limits on input, set above real use, so that a slip ends in a message and not in a hang."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from aladin_cli.errors import InputError

MAX_YAML_BYTES = 16 * 2**20
MAX_DATA_BYTES = 256 * 2**20
MAX_YAML_DEPTH = 40
MAX_YAML_VALUES = 5_000_000
MAX_NESTING = 60
MAX_AXES = 8
MAX_ENTRIES = 20_000_000
MAX_KEPT_ENTRIES = 200_000_000
MAX_SYMBOLIC_ENTRIES = 20_000_000
MAX_REPEATS = 1_000_000
MAX_CALL_DEPTH = 32
MAX_NESTED_CALLS = 50_000
MAX_STEPS = 5_000_000
ENTRIES_PER_STEP = 1_000


class LimitError(InputError):
    """Input that is too large as a whole, so that no one member of a loop is to blame."""


def check_limit(amount: float, limit: int, what: str, remedy: str = "") -> None:
    if amount > limit:
        raise LimitError(f"too many {what}: the limit is {limit:,}", remedy)


def check_shape(shape: Sequence[int]) -> None:
    """Refuses an array before it is allocated."""
    check_limit(len(shape), MAX_AXES, "axes in one array")
    if math.prod(length or 1 for length in shape) > MAX_ENTRIES:
        lengths = " × ".join(f"{length:,}" for length in shape)
        raise LimitError(f"an array of {lengths} entries is past the limit of {MAX_ENTRIES:,}")


@dataclass
class Budget:
    """The work spent on one load, build or evaluation."""

    steps: int = 0
    symbolic_entries: int = 0
    kept_entries: int = 0
    call_depth: int = 0
    nested_calls: int = 0

    def renew(self) -> None:
        self.steps = self.symbolic_entries = self.kept_entries = 0

    def spend_step(self, entries: int) -> None:
        self.steps += 1 + entries // ENTRIES_PER_STEP
        if self.steps > MAX_STEPS:
            remedy = "Work on whole vectors in place of loops."
            check_limit(self.steps, MAX_STEPS, "evaluation steps", remedy)

    def spend_symbolic(self, entries: int) -> None:
        self.symbolic_entries += entries
        check_limit(self.symbolic_entries, MAX_SYMBOLIC_ENTRIES, "operations on variables")

    def keep(self, entries: int) -> None:
        self.kept_entries += entries
        check_limit(self.kept_entries, MAX_KEPT_ENTRIES, "numbers held in named values")
