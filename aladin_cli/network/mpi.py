"""The back end for many machines, through mpi4py.

Every call is non-blocking and then polled. MPI's own waits spin, which starves ranks that share a
core, burns idle ranks' cores while rank 0 loads or draws, and keeps Python from seeing signals.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from time import perf_counter, sleep
from typing import Any, NoReturn

import numpy as np

from aladin_cli.core.errors import InputError, ProcessFailure
from aladin_cli.core.machine import usable_cpu_numbers
from aladin_cli.core.problem import Floats
from aladin_cli.network.communicator import Alarm, Communicator, Found, sums_and_maxima

_SPIN_SECONDS = 1e-3
_NAP_SHARE, _LONGEST_NAP = 0.01, 5e-3
"""A wait that outlasts the spinning naps for this share of its length so far."""
_CHUNK_BYTES = 2**30
"""MPI before version 4 counts in 32 bits, so a message must stay below 2 GiB."""
_LAST_CHUNK, _CHUNK, _ALARM = range(3)
"""The tags of messages."""


class MpiRanks(Communicator):
    def __init__(self) -> None:
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            remedy = "Install the mpi extra: pip install '.[mpi]' in the project's folder."
            raise InputError(f"MPI is not available: {error}".splitlines()[0], remedy) from None
        self._world = MPI.COMM_WORLD.Dup()
        self.rank, self.size = self._world.rank, self._world.size
        self.failure: BaseException | None = None
        """What made rank 0 leave the others in mid-conversation."""
        self._status = MPI.Status()
        self._any_source, self._any_tag = MPI.ANY_SOURCE, MPI.ANY_TAG
        self._pending: list[tuple[Any, object]] = []
        """Unfinished requests, each with the buffers that must outlive it."""
        self._in_passing: list[tuple[Any, object]] = []
        """Those of an exchange, which finish only after the collective call that it surrounds."""
        self._due: set[int] = set()
        """The ranks whose next message is of that exchange."""
        self._early: dict[int, bytearray] = {}
        self._last_reduction = (0, 0)
        """The serial number and the length of the last reduction."""
        machine = self._world.Split_type(MPI.COMM_TYPE_SHARED)
        # A launcher may bind each rank to a core of its own, so all ranks' CPUs count.
        cpus = frozenset().union(*machine.allgather(usable_cpu_numbers()))
        self._spin_seconds = _SPIN_SECONDS if machine.size <= len(cpus) else 0.0
        self.is_remote = machine.size < self.size
        machine.Free()

    def gather(self, item: Any) -> list[Any]:
        if self.rank:
            self._transfer({0: item}, ())
            return []
        return [item, *self._transfer({}, range(1, self.size)).values()]

    def scatter(self, items: Sequence[Any]) -> Any:
        if self.rank:
            return self._transfer({}, [0])[0]
        self._transfer({peer: items[peer] for peer in range(1, self.size)}, ())
        return items[0]

    def exchange(
        self, outgoing: Mapping[int, Any], sources: Sequence[int] | None = None
    ) -> dict[int, Any]:
        return self._transfer(outgoing, outgoing if sources is None else sources)

    def exchange_during(
        self, outgoing: Mapping[int, Any], sources: Sequence[int], collective: Callable[[], Found]
    ) -> tuple[dict[int, Any], Found]:
        for peer, item in outgoing.items():
            self._send(peer, _packed(item))
        self._in_passing, self._pending, self._due = self._pending, [], set(sources)
        before, found = self.hops, collective()
        for peer in sorted(self._due):
            self._take_due(peer)
        self._end_passing()
        self._complete()
        self.hops, early, self._early = max(self.hops, before + 1), self._early, {}
        return {peer: pickle.loads(early[peer]) for peer in sources}, found

    def broadcast(self, item: Any) -> Any:
        if self.failure:
            raise ProcessFailure("The MPI ranks are out of step after an earlier error.")
        # A binomial tree of plain messages: unlike MPI's own broadcast, `regroup` can drop them.
        span, self.hops = 1 << self.rank.bit_length(), self.hops + 1
        content = self._receive(self.rank - span // 2) if self.rank else _packed(item)
        while self.rank + span < self.size:
            self._send(self.rank + span, content)
            span *= 2
        self._complete()
        return pickle.loads(content) if self.rank else item

    def reduce(self, values: Floats, sums: int = 0) -> Floats:
        # No built-in operation sums some entries and maximises others, and the vectors are short.
        by_rank, self.hops = np.empty((self.size, values.size)), self.hops + 1
        self._pending.append((self._world.Iallgather(values, by_rank), (values, by_rank)))
        self._last_reduction = (self._last_reduction[0] + 1, values.size)
        self._complete()
        return sums_and_maxima(by_rank, sums)

    def regroup(self) -> None:
        self._end_passing()
        self._early = {}
        peers = [peer for peer in range(self.size) if peer != self.rank]
        note = _packed(self._last_reduction)
        self._pending += [(self._world.Isend(note, peer, _ALARM), note) for peer in peers]
        latest = self._last_reduction
        for peer in peers:
            tag = None
            while tag != _ALARM:
                tag, content = self._next_chunk(peer)
            latest = max(latest, pickle.loads(content))
        # A reduction cannot be cancelled, so those who have not joined the last one do so now.
        if latest > self._last_reduction:
            self.reduce(np.zeros(latest[1]))
        self._complete()

    def abandon(self, cause: BaseException | None = None) -> None:
        self.failure = self.failure or cause

    def abort(self, code: int) -> NoReturn:
        """Ends every rank."""
        self._world.Abort(code)
        raise SystemExit(code)

    def _transfer(self, outgoing: Mapping[int, Any], sources: Iterable[int]) -> dict[int, Any]:
        self.hops += 1
        for peer, item in outgoing.items():
            self._send(peer, _packed(item))
        incoming = {peer: pickle.loads(self._receive(peer)) for peer in sources}
        self._complete()
        return incoming

    def _send(self, peer: int, content: bytes | bytearray) -> None:
        for start in range(0, len(content), _CHUNK_BYTES):
            chunk = memoryview(content)[start : start + _CHUNK_BYTES]
            tag = _CHUNK if start + _CHUNK_BYTES < len(content) else _LAST_CHUNK
            self._pending.append((self._world.Isend(chunk, peer, tag), chunk))

    def _end_passing(self) -> None:
        self._pending, self._in_passing, self._due = self._pending + self._in_passing, [], set()

    def _take_due(self, peer: int) -> None:
        if peer in self._due:
            self._due.remove(peer)
            self._early[peer] = self._receive(peer)

    def _receive(self, peer: int) -> bytearray:
        self._take_due(peer)
        tag, content = self._next_chunk(peer)
        while tag == _CHUNK:
            tag, chunk = self._next_chunk(peer)
            content += chunk
        return content

    def _next_chunk(self, peer: int) -> tuple[int, bytearray]:
        status = self._status
        self._wait(lambda: self._world.Iprobe(peer, self._any_tag, status))
        tag, content = status.Get_tag(), bytearray(status.Get_count())
        if tag == _ALARM and self._heeds_alarms:
            raise Alarm
        request = self._world.Irecv(content, peer, tag)
        self._pending.append((request, content))
        self._wait(request.Test)
        self._pending.pop()
        return tag, content

    def _complete(self) -> None:
        while self._pending:
            self._wait(self._pending[-1][0].Test)
            self._pending.pop()

    def _wait(self, done: Callable[[], bool]) -> None:
        began = perf_counter()
        while not done():
            waited = perf_counter() - began
            if waited >= self._spin_seconds:
                if self._heeds_alarms and self._world.Iprobe(self._any_source, _ALARM):
                    raise Alarm
                sleep(min(_NAP_SHARE * waited, _LONGEST_NAP))


def _packed(item: Any) -> bytes:
    return pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
