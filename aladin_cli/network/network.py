"""The coupling as one process sees it, and all communication while iterating.

A *slot* is one subproblem's place in one coupling row. A vector over the rows, such as λ, is held
per slot, so each subproblem has a copy of just its own rows. The lowest-numbered subproblem of a
row leads it: it adds up the others' terms and returns the sum.

Traffic is counted as if every subproblem were a machine of its own, whatever the processes.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from aladin_cli.core.deadline import Deadline, OutOfTime
from aladin_cli.core.local_problem import LocalCoupling
from aladin_cli.core.problem import Floats, Indices
from aladin_cli.network.communicator import Communicator

TRAFFIC = ("global", "neighbor", "global_messages", "neighbor_messages")


def pair_keys(first: Indices, second: Indices) -> Indices:
    """One number for each pair of rows or subproblems, in their order."""
    return (first.astype(np.int64) << 32) + second


class Scalars(NamedTuple):
    """A batch for an all-reduce: values to be summed, and values to be maximised."""

    sums: Sequence[Any] = ()
    maxima: Sequence[Any] = ()


class Network:
    def __init__(self, communicator: Communicator, coupling: LocalCoupling) -> None:
        self.communicator, self.subproblems = communicator, coupling.subproblems
        self.matrix, self.b = coupling.matrix, coupling.b
        self.slot_row, self.slot_owner = coupling.slot_row, coupling.slot_owner
        self.slots = self.slot_row.size
        self.traffic: Counter[str] = Counter()
        self.deadline = Deadline()
        self._holders = holders = coupling.holders
        self._held_row = np.searchsorted(coupling.rows, self.slot_row)
        first = holders.indptr[self._held_row]
        self.holders = holders.indptr[self._held_row + 1] - first
        self.shares = 1 / self.holders
        self.leader = holders.indices[first].astype(np.intp)
        self.leader_rank = holders.data[first] - 1
        led = holders[np.flatnonzero(holders.data[holders.indptr[:-1]] == communicator.rank + 1)]
        ranks = np.flatnonzero(np.bincount(np.append(self.leader_rank, led.data - 1))).tolist()
        self.peers = [rank for rank in ranks if rank != communicator.rank]
        """The processes that lead a row of this one, or hold one that it leads."""
        self.is_cut_off = False
        communicator.connect(self.peers)
        self.sum_rows = SharedSum(self, self.slot_row, np.arange(self.slots))

    @cached_property
    def holder_set(self) -> Indices:
        """A number for each slot that rows with the same holders share: a sum of random tags."""
        tags = np.random.default_rng(0).integers(2**62, size=self._holders.shape[1])
        return (self._holders.astype(bool).astype(np.int64) @ tags)[self._held_row]

    def row_residuals(self, x: Floats) -> Floats:
        """Σ A_i x_i − b on each slot, in the user's units."""
        return self.sum_rows(self.matrix @ x) - self.b

    def mean_rows(self, values: Floats) -> Floats:
        return self.sum_rows(values) / self.holders

    def max_rows(self, values: Floats) -> Floats:
        return self.sum_rows.maxima(values)

    def own_part(self, row_values: Floats) -> float:
        """This process's part of a sum over the rows, each row being shared equally."""
        return row_values.dot(self.shares)

    def sum(self, *values: Any) -> Sequence[float]:
        return self.allreduce(Scalars(sums=values))[0].sums

    def max(self, *values: Any) -> Sequence[float]:
        return self.allreduce(Scalars(maxima=values))[0].maxima

    def any(self, flag: Any) -> bool:
        return self.max(flag)[0] > 0

    def allreduce(self, *batches: Scalars) -> list[Scalars]:
        """Over all processes, in one message. A maximum of NaN is infinite.

        The clock goes along, so that every reduction is a place where all can stop together.
        """
        sums = [float(value) for batch in batches for value in batch.sums]
        maxima = [float(v) if v == v else math.inf for batch in batches for v in batch.maxima]
        self.count_global(2 * (len(sums) + len(maxima)) * self.subproblems.size, rounds=2)
        is_late = self.deadline.passed
        if self.communicator.size > 1:
            values = np.array([*sums, *maxima, is_late])
            *found, is_late = self.communicator.reduce(values, len(sums)).tolist()
            sums, maxima = found[: len(sums)], found[len(sums) :]
        if is_late:
            raise OutOfTime
        if len(batches) == 1:
            return [Scalars(sums, maxima)]
        summed, greatest = iter(sums), iter(maxima)
        return [
            Scalars([*islice(summed, len(one.sums))], [*islice(greatest, len(one.maxima))])
            for one in batches
        ]

    @contextmanager
    def cut_off(self) -> Iterator[None]:
        """Within, a sum or maximum over a row has only this process's terms, and sends nothing."""
        self.is_cut_off = True
        try:
            yield
        finally:
            self.is_cut_off = False

    def check_deadline(self) -> None:
        """Agrees on whether time is up, for long loops that have no reduction of their own."""
        if self.deadline.is_set:
            self.max()

    def to_coordinator(self, values: Floats) -> list[Floats]:
        self.count_global(values.size)
        return self.communicator.gather(values)

    def from_coordinator(self, parts: Sequence[Floats], size: int) -> Floats:
        self.count_global(size)
        return self.communicator.floats_from(0, self.communicator.scatter(parts), size)

    def count_global(self, floats: int, rounds: int = 1) -> None:
        self.traffic["global"] += floats
        self.traffic["global_messages"] += rounds * self.subproblems.size

    def worst(self, size: float, description: str, of_another: str) -> str:
        """The description of the process with the largest size, for a closing message.

        One that is private stays so: the others get `of_another`, with its name in place of {}.
        """
        communicator = self.communicator
        if not communicator.is_private:
            found = communicator.gather((size, description))
            return communicator.broadcast(max(found)[1] if found else None)
        sizes = np.full(communicator.size, -np.inf)
        sizes[communicator.rank] = size
        sizes = communicator.reduce(sizes)
        if not size < sizes.max():
            return description
        return of_another.replace("{}", communicator.name_of(int(sizes.argmax())))


class SharedSum:
    """Adds up values of equal key among neighbours, through the leaders of the slots' rows."""

    def __init__(self, network: Network, keys: Indices, slots: Indices) -> None:
        """Entry k has the key `keys[k]` and belongs to `slots[k]`; equal keys have one leader."""
        self._network = network
        leader = network.leader[slots]
        holder = network.subproblems[network.slot_owner[slots]]
        links = np.sort(pair_keys(holder, leader)[holder != leader])
        self._floats = 2 * links.size
        self._messages = 2 * int(np.count_nonzero(np.diff(links, prepend=-1)))
        sent = {peer: np.unique(keys[network.leader_rank[slots] == peer]) for peer in network.peers}
        received = {
            peer: network.communicator.indices_from(peer, found)
            for peer, found in network.communicator.exchange(sent).items()
        }
        table, position = np.unique(np.concatenate([keys, *received.values()]), return_inverse=True)
        self._size, self._position = table.size, position[: keys.size]
        peers = [peer for peer in network.peers if sent[peer].size or received[peer].size]
        self._led_there = {peer: np.searchsorted(table, sent[peer]) for peer in peers}
        self._led_here = {peer: np.searchsorted(table, received[peer]) for peer in peers}

    def __call__(self, values: Floats) -> Floats:
        sums = np.bincount(self._position, values, self._size).astype(float, copy=False)
        return self._completed(sums, np.add)

    def maxima(self, values: Floats) -> Floats:
        """The largest value of each key, in place of their sum."""
        maxima = np.full(self._size, -np.inf)
        np.maximum.at(maxima, self._position, values)
        return self._completed(maxima, np.maximum)

    def _completed(self, own: Floats, combine: np.ufunc) -> Floats:
        network = self._network
        if network.is_cut_off:
            return own.take(self._position)
        network.traffic["neighbor"] += self._floats
        network.traffic["neighbor_messages"] += self._messages
        if self._led_here:
            exchange, checked = network.communicator.exchange, network.communicator.floats_from
            terms = exchange({peer: own[keys] for peer, keys in self._led_there.items()})
            for peer, keys in self._led_here.items():
                own[keys] = combine(own[keys], checked(peer, terms[peer], keys.size))
            totals = exchange({peer: own[keys] for peer, keys in self._led_here.items()})
            for peer, keys in self._led_there.items():
                own[keys] = checked(peer, totals[peer], keys.size)
        return own.take(self._position)
