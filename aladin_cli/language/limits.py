"""Limits on input, set above real use, so that a slip ends in a message and not in a hang."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from aladin_cli.core.errors import InputError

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
MAX_RECURSIVE_CALLS = 2_000
MAX_STEPS = 5_000_000
ENTRIES_PER_STEP = 1_000

_TRIAL_SHARE = 0.01
_TRIAL_PASSES = 3
_VECTOR_REMEDY = "Work on whole vectors in place of loops."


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
    open_calls: list[str] = field(default_factory=list)
    nested_calls: int = 0
    recursive_calls: int = 0

    def renew(self) -> None:
        self.steps = self.symbolic_entries = self.kept_entries = 0

    def spend_step(self, entries: int) -> None:
        self.steps += 1 + entries // ENTRIES_PER_STEP
        if self.steps > MAX_STEPS:
            check_limit(self.steps, MAX_STEPS, "evaluation steps", _VECTOR_REMEDY)

    @contextmanager
    def calling(self, name: str, certain_calls: int = 0) -> Iterator[None]:
        """Counts a call against the limits, which apply anew to each outermost call."""
        is_recursive, kept = name in self.open_calls, self.kept_entries
        if self.open_calls:
            self.nested_calls += 1
            self.recursive_calls += is_recursive
        else:
            self.nested_calls = self.recursive_calls = 0
        remedy = f"Check that the recursion through '{name}' ends." if is_recursive else ""
        check_limit(len(self.open_calls) + 1, MAX_CALL_DEPTH, "levels of function calls", remedy)
        check_limit(self.recursive_calls, MAX_RECURSIVE_CALLS, "recursive calls", remedy)
        check_limit(
            self.nested_calls + certain_calls,
            MAX_NESTED_CALLS,
            "calls within one call",
            _VECTOR_REMEDY,
        )
        self.open_calls.append(name)
        try:
            yield
        finally:
            self.open_calls.pop()
            self.kept_entries = kept

    def spend_symbolic(self, entries: int) -> None:
        self.symbolic_entries += entries
        check_limit(self.symbolic_entries, MAX_SYMBOLIC_ENTRIES, "operations on variables")

    def keep(self, entries: int) -> None:
        self.kept_entries += entries
        check_limit(self.kept_entries, MAX_KEPT_ENTRIES, "numbers held in named values")


class LoopForecast:
    """Refuses a loop as soon as its passes show that it cannot end within the budget.

    Once the loop has used a small share of a limit, every further pass is taken to cost as much
    as the cheapest so far.
    """

    def __init__(self, budget: Budget, remedy: str = _VECTOR_REMEDY) -> None:
        self._budget, self._remedy = budget, remedy
        self._first = self._last = (budget.steps, budget.symbolic_entries)
        self._cheapest = [math.inf, math.inf]
        self._passes = 0

    def end_pass(self, remaining: int) -> None:
        spent = (self._budget.steps, self._budget.symbolic_entries)
        limits = (MAX_STEPS, "evaluation steps"), (MAX_SYMBOLIC_ENTRIES, "operations on variables")
        self._passes += 1
        for k, (limit, what) in enumerate(limits):
            self._cheapest[k] = min(self._cheapest[k], spent[k] - self._last[k])
            if self._passes >= _TRIAL_PASSES and spent[k] - self._first[k] > _TRIAL_SHARE * limit:
                forecast = spent[k] + remaining * self._cheapest[k]
                check_limit(forecast, limit, f"{what} at the pace of this loop", self._remedy)
        self._last = spent
