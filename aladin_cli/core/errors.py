"""The errors: bad input, with what it needs to point at the cause, and a failed process."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

_EXCERPT_RADIUS = 45


@dataclass(frozen=True)
class Location:
    """A place in a user's input: a file or a flag, and the line counted from 1."""

    source: str
    line: int | None = None

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}:{self.line}"


@dataclass(frozen=True)
class Excerpt:
    """The characters `start:end` of an expression, shown with carets beneath."""

    text: str
    start: int
    end: int

    def __str__(self) -> str:
        first = max(0, self.start - _EXCERPT_RADIUS)
        end = min(max(self.end, self.start + 1), self.start + _EXCERPT_RADIUS)
        last = end + _EXCERPT_RADIUS
        lead = "... " if first else ""
        shown = "".join(" " if letter.isspace() else letter for letter in self.text[first:last])
        tail = " ..." if last < len(self.text) else ""
        carets = " " * (len(lead) + self.start - first) + "^" * (end - self.start)
        return f"    {lead}{shown}{tail}\n    {carets}"


class InputError(Exception):
    """Input that cannot be used: what is wrong, how to mend it and where it stands."""

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        location: Location | None = None,
        excerpt: Excerpt | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.remedy = remedy
        self.location = location
        self.excerpt = excerpt

    def __str__(self) -> str:
        headline = f"{self.location}: {self.cause}" if self.location else self.cause
        return "\n".join(str(part) for part in (headline, self.excerpt, self.remedy) if part)


class ProcessFailure(Exception):
    """One of a solver's processes died or met an error."""


def summary(error: BaseException) -> str:
    """An unexpected error on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence naming the closest known name, or "" when none is close."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    closest = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return f"Did you mean '{by_folded[closest[0]]}'?" if closest else ""
