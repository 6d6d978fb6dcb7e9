"""The `Communicator` of the parties that are present. Collectives travel along a tree."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from aladin_cli.core.errors import ProcessFailure
from aladin_cli.core.problem import Floats
from aladin_cli.network.communicator import Communicator, Found, sums_and_maxima
from aladin_cli.network.parties.session import Session
from aladin_cli.network.parties.streams import Message, Stream
from aladin_cli.network.parties.wire import Kind


class PartyRanks(Communicator):
    is_private = is_remote = True

    def __init__(
        self,
        session: Session,
        members: Sequence[int],
        parents: Sequence[int],
        watch: Callable[[Stream], None],
    ) -> None:
        """Rank k is the party `members[k]`, and hangs on the rank `parents[k]`.

        `watch` is called during a wait for a stream, and raises if that is in vain.
        """
        self._session, self._members, self._watch = session, members, watch
        self.rank, self.size = members.index(session.own), len(members)
        self._parent = parents[self.rank] if self.rank else None
        self._subtrees: dict[int, list[int]] = {}
        """For each child, the ranks at and below it, ascending."""
        for rank in range(1, self.size):
            above = rank
            while above and parents[above] != self.rank:
                above = parents[above]
            if above:
                self._subtrees.setdefault(above, []).append(rank)
        self._below = sorted([self.rank, *(k for own in self._subtrees.values() for k in own)])
        self._streams: dict[int, Stream] = {}
        self._due: set[int] = set()
        """The ranks whose next message is of an exchange that surrounds a collective call."""
        self._early: dict[int, Any] = {}
        self.connect([*self._subtrees, *([] if self._parent is None else [self._parent])])

    def name_of(self, rank: int) -> str:
        return str(self._session.roster[self._members[rank]])

    def rejected(self, rank: int, why: str) -> ProcessFailure:
        return self._session.rejected(self._members[rank], why)

    def connect(self, peers: Sequence[int]) -> None:
        for rank in peers:
            if rank not in self._streams:
                self._streams[rank] = self._session.streams[self._members[rank]]

    @contextmanager
    def sharing_input_errors(self) -> Iterator[None]:
        """An error's text tells of the model, so it stays with its party."""
        yield

    def gather(self, item: Any) -> list[Any]:
        items = {self.rank: item}
        for child, ranks in self._subtrees.items():
            items.update(zip(ranks, self._receive_list(child, Kind.GATHER, ranks), strict=True))
        ordered = [items[rank] for rank in self._below]
        if self._parent is None:
            return ordered
        self._send(self._parent, Kind.GATHER, ordered)
        return []

    def scatter(self, items: Sequence[Any]) -> Any:
        if self._parent is not None:
            items = self._receive_list(self._parent, Kind.SCATTER, self._below)
        by_rank = dict(zip(self._below, items, strict=True))
        for child, ranks in self._subtrees.items():
            self._send(child, Kind.SCATTER, [by_rank[rank] for rank in ranks])
        return by_rank[self.rank]

    def broadcast(self, item: Any) -> Any:
        return self._passed_down(Kind.SCATTER, item, lambda _, found: found)

    def reduce(self, values: Floats, sums: int = 0) -> Floats:
        def checked(rank: int, found: Any) -> Floats:
            return self.floats_from(rank, found, values.size)

        below = (checked(child, self._receive(child, Kind.REDUCE)) for child in self._subtrees)
        partial = sums_and_maxima(np.array([values, *below]), sums)
        if self._parent is not None:
            self._send(self._parent, Kind.REDUCE, partial)
        return self._passed_down(Kind.REDUCE, partial, checked)

    def exchange(
        self, outgoing: Mapping[int, Any], sources: Sequence[int] | None = None
    ) -> dict[int, Any]:
        awaited = list(outgoing) if sources is None else sources
        return self.exchange_during(outgoing, awaited, lambda: None)[0]

    def exchange_during(
        self, outgoing: Mapping[int, Any], sources: Sequence[int], collective: Callable[[], Found]
    ) -> tuple[dict[int, Any], Found]:
        self.connect([*outgoing, *sources])
        for rank, item in outgoing.items():
            self._send(rank, Kind.EXCHANGE, item)
        self._due, self._early = set(sources), {}
        found = collective()
        for rank in sources:
            self._take_due(rank)
        return {rank: self._early[rank] for rank in sources}, found

    def _take_due(self, rank: int) -> None:
        if rank in self._due:
            self._due.remove(rank)
            self._early[rank] = self._receive(rank, Kind.EXCHANGE)

    def _passed_down(self, kind: Kind, item: Any, checked: Callable[[int, Any], Any]) -> Any:
        if self._parent is not None:
            item = checked(self._parent, self._receive(self._parent, kind))
        for child in self._subtrees:
            self._send(child, kind, item)
        return item

    def _send(self, rank: int, kind: Kind, content: Any) -> None:
        self._session.streams.send(self._streams[rank], kind, content, self._session.epoch)

    def _receive_list(self, rank: int, kind: Kind, ranks: list[int]) -> list[Any]:
        return self.parts_from(rank, self._receive(rank, kind), len(ranks))

    def _receive(self, rank: int, kind: Kind) -> Any:
        self._take_due(rank)
        session, stream = self._session, self._streams[rank]

        def find() -> Message | None:
            while stream.inbox and stream.inbox[0].epoch < session.epoch:
                stream.inbox.popleft()  # it is left from an attempt that was broken off
            if not session.has_come(stream) and session.trouble(stream):
                return None
            is_due = stream.inbox and stream.inbox[0].epoch == session.epoch
            return stream.inbox.popleft() if is_due else None

        def watch() -> None:
            self._watch(stream)
            if Kind.END in stream.latest or stream.is_replaced:
                raise session.trouble(stream) or session.lost(stream.peer, "has left")

        message = session.wait_for(find, watch)
        if message.kind is not kind:
            raise self.rejected(rank, f"a {kind.name.lower()} was due")
        return session.streams.read(message)
