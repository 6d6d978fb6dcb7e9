"""A party's dealings with the others: who has come, who has other terms, and who is lost."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from time import monotonic
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from aladin_cli.core.errors import InputError, ProcessFailure
from aladin_cli.network.parties.links import Links
from aladin_cli.network.parties.roster import COORDINATOR, Address, Roster
from aladin_cli.network.parties.streams import Message, Stream, Streams
from aladin_cli.network.parties.transcript import Transcript
from aladin_cli.network.parties.wire import Kind, Malformed, OtherVersion

Terms = Mapping[str, str]
"""All that parties must have alike, by names for messages. A digest begins with `DIGEST`."""
DIGEST = "#"

_LONGEST_TEXT = 2000
_MOST_DIFFERENCES = 4
_PARTING_SECONDS = 2.0
"""How long a party that ends waits for its last word to be acknowledged."""
_AGREE = "All parties need the same problem file, roster, options and version of aladin."


class Record(BaseModel):
    """The content of a message that is no plain array."""

    model_config = ConfigDict(
        strict=True, extra="forbid", frozen=True, arbitrary_types_allowed=True
    )


SomeRecord = TypeVar("SomeRecord", bound=Record)
Found = TypeVar("Found")


class Hello(Record):
    terms: dict[str, str]


class End(Record):
    verdict: Literal["done", "failed", "refused"]
    reason: str = Field(default="", max_length=_LONGEST_TEXT)
    """A sentence that names a party, and holds nothing of any model."""


class PartyLost(ProcessFailure):
    """A party has failed, left or fallen silent."""

    def __init__(self, reason: str, accused: int | None = None) -> None:
        super().__init__(reason)
        self.accused = accused
        """The party from which this one has had a malformed message."""


class Disagreement(InputError):
    def __init__(self, cause: str) -> None:
        super().__init__(cause, _AGREE)


class Interrupted(BaseException):
    """This party has been told to stop. No handler of errors may swallow that."""


def difference(names: tuple[str, str], first: Terms, second: Terms) -> Disagreement | None:
    """Names the terms in which two parties differ."""

    def described(name: str) -> str:
        values = first.get(name, "not given"), second.get(name, "not given")
        if any(value.startswith(DIGEST) for value in values):
            return name
        return f"{name} ({values[0]:.40} against {values[1]:.40})"

    differing = [name for name in {**first, **second} if first.get(name) != second.get(name)]
    listed = "; ".join(described(name)[:200] for name in differing[:_MOST_DIFFERENCES])
    more = "; and more" if len(differing) > _MOST_DIFFERENCES else ""
    cause = f"the parties '{names[0]}' and '{names[1]}' differ in {listed}{more}"
    return Disagreement(cause) if differing else None


class Session:
    def __init__(
        self,
        roster: Roster,
        own: int,
        secret: bytes,
        listen: Address | None,
        wait: float,
        transcript: Path | None,
    ) -> None:
        self.roster, self.own, self.wait = roster, own, wait
        links = Links(roster, own, secret, listen)
        try:
            record = Transcript(transcript) if transcript else None
        except InputError:
            links.close()
            raise
        self.streams = Streams(links, roster, own, wait, record)
        self.epoch, self.is_open = 0, True
        self.interrupted: Callable[[], bool] = lambda: False
        self._terms: Terms | None = None
        self._agreed: set[Stream] = set()
        self._began = monotonic()

    def greet(self, terms: Terms) -> None:
        """States this party's terms, once. The time for the others to come runs from now."""
        if self._terms is None:
            self._terms, self._began = terms, monotonic()
            self.streams.greet(Hello(terms=dict(terms)).model_dump())

    def has_come(self, stream: Stream) -> bool:
        return stream in self._agreed

    def wait_for(self, find: Callable[[], Found | None], watch: Callable[[], None]) -> Found:
        """The first that `find` gives. `watch` raises if it is not worth waiting for."""
        # Nothing arrives between a look by `find` and one by `watch`.
        with self.streams.lock:
            while (found := find()) is None:
                self.streams.poll()
                if (found := find()) is not None:
                    break
                if self.interrupted():
                    raise Interrupted
                watch()
        return found

    def refusal(self) -> Disagreement | None:
        """Whether a party has turned this one's key away."""
        for peer in self.streams.links.refusing.copy():
            names = f"{self.roster[peer]} does not have the key of '{self.roster[self.own].name}'"
            return Disagreement(f"{names} on its roster")
        return None

    def trouble(self, stream: Stream) -> PartyLost | Disagreement | None:
        """Why the process of a stream cannot be counted on, unless it has ended in good order."""
        try:
            self._check(stream)
        except (PartyLost, Disagreement) as found:
            return found
        return None

    def watch_all(self) -> None:
        """Raises the trouble of any party. The coordinator's comes first: it may explain others."""
        if refusal := self.refusal():
            raise refusal
        for stream in self.streams.open_streams():
            self._check(stream)

    def parse(self, kind: type[SomeRecord], peer: int, content: Any) -> SomeRecord:
        try:
            return kind.model_validate(content)
        except ValidationError:
            raise self.rejected(peer, f"it is no valid {kind.__name__.lower()}") from None

    def read(self, kind: type[SomeRecord], stream: Stream, message: Message) -> SomeRecord:
        return self.parse(kind, stream.peer, self.streams.read(message))

    def rejected(self, peer: int, why: str) -> PartyLost:
        """Counts a malformed message as its sender's failure."""
        stream = self.streams[peer]
        stream.fault = stream.fault or Malformed(why)
        return PartyLost(str(self.lost(peer, f"sent a malformed message: {why}")), peer)

    def lost(self, peer: int, predicate: str) -> PartyLost:
        return PartyLost(f"Party '{self.roster[peer].name}' {predicate}.")

    def dismiss(self, stream: Stream, end: End) -> None:
        self.streams.send(stream, Kind.END, end.model_dump())

    def close(self, cause: PartyLost | Disagreement | None = None) -> None:
        """Tells the others why this party ends, and stays until they have all that they need."""
        if not self.is_open:
            return
        self.is_open, end, awaited = False, End(verdict="done"), []
        if isinstance(cause, Disagreement):
            end = End(verdict="refused", reason=cause.cause[:_LONGEST_TEXT])
            # The coordinator tells everybody, also those who start late.
            others = range(1, len(self.roster)) if self.own == COORDINATOR else [COORDINATOR]
            awaited = [self.streams[peer] for peer in others]
        elif cause:
            end = End(verdict="failed", reason=str(cause)[:_LONGEST_TEXT])
        try:
            if self._terms is not None:
                with self.streams.lock:
                    self._part(end, awaited)
        finally:
            self.streams.close()

    def _part(self, end: End, awaited: list[Stream]) -> None:
        began, links = monotonic(), self.streams.links

        def needs_more(stream: Stream) -> bool:
            self.dismiss(stream, end)
            now, unsent = monotonic(), [message.kind for _, message in stream.unacknowledged]
            if Kind.END in stream.latest or stream.peer in links.refusing:
                return False
            if stream in awaited and not stream.process and not stream.fault:
                return now - self._began < self.wait
            has_way = (
                self.streams.is_direct(stream) or Kind.END not in self.streams[COORDINATOR].latest
            )
            if now - stream.heard > self.wait or not has_way:
                return False
            if end.verdict == "done" and any(kind is not Kind.END for kind in unsent):
                return now - began < self.wait
            # The coordinator may still have the others' last messages to pass on.
            has_duty = self.own == COORDINATOR if end.verdict == "done" else bool(unsent)
            return has_duty and now - began < _PARTING_SECONDS

        # The coordinator is told last, when it has passed on the words to the others.
        while any([*map(needs_more, reversed(self.streams.open_streams()))]):
            self.streams.poll()
            if self.interrupted():
                return

    def _check(self, stream: Stream) -> None:
        peer, name = stream.peer, self.roster[stream.peer].name
        if isinstance(stream.fault, OtherVersion):
            raise Disagreement(f"party '{name}' has an incompatible version: {stream.fault}")
        if stream.fault:
            raise self.rejected(peer, str(stream.fault))
        if stream not in self._agreed and (hello := stream.latest.get(Kind.HELLO)):
            terms = self.parse(Hello, peer, hello.content).terms
            if found := difference((self.roster[self.own].name, name), self._terms or {}, terms):
                raise found
            self._agreed.add(stream)
        if message := stream.latest.get(Kind.END):
            end = self.parse(End, peer, message.content)
            if end.verdict == "done":
                return
            raise Disagreement(end.reason) if end.verdict == "refused" else PartyLost(end.reason)
        if stream.is_replaced:
            raise self.lost(peer, "has been restarted")
        now = monotonic()
        if stream in self._agreed and now - stream.heard > self.wait:
            raise self.lost(peer, f"has been silent for {self.wait:g} s")
        if stream not in self._agreed and now - max(stream.opened, self._began) > self.wait:
            raise self.lost(peer, f"has not come within {self.wait:g} s{self._hint(peer)}")

    def _hint(self, peer: int) -> str:
        address = self.roster[peer].address
        if peer in self.streams.links.mistaken:
            return f": what answers at {address} does not have its key"
        return f", at {address}" if address else ""
