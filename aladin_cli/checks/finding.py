"""A warning about a problem."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from aladin_cli.core.problem import Indices

WIDE_RANGE = 1e6
"""A ratio of magnitudes beyond which a problem counts as badly scaled."""

_NAMED = 3


@dataclass(frozen=True)
class Finding:
    cause: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.cause}\n{self.remedy}"


def listed(items: Sequence[int] | Indices, describe: Callable[[int], str]) -> str:
    """The first few items by name and the rest by count, however many there are."""
    named = ", ".join(describe(int(item)) for item in items[:_NAMED])
    return named + (f" and {len(items) - _NAMED:,} more" if len(items) > _NAMED else "")


def finding_about(
    items: Indices, describe: Callable[[int], str], cause: str, remedy: str
) -> Iterator[Finding]:
    """One finding for all the items, if there are any."""
    if len(items):
        yield Finding(f"{cause}: {listed(items, describe)}", remedy)
