"""The coupling as one process sees it, and all communication while iterating.

A *slot* is one subproblem's place in one coupling row. A vector over the rows, such as λ, is held
per slot, so each subproblem has a copy of just its own rows. The lowest-numbered subproblem of a
row leads it.

Traffic is counted as if every subproblem were a machine of its own, whatever the processes.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from aladin_cli.core.deadline import Deadline
from aladin_cli.core.local_problem import LocalCoupling
from aladin_cli.core.problem import Floats, Indices
from aladin_cli.network.communicator import Communicator
from aladin_cli.network.rounds import Later, Rounds, Routes, Scalars, Service, Value

TRAFFIC = ("global", "neighbor", "global_messages", "neighbor_messages", "round_trips")
"""A solve adds the last to those of the solve that it resumes, as it ends."""


def pair_keys(first: Indices, second: Indices) -> Indices:
    """One number for each pair of rows or subproblems, in their order."""
    return (first.astype(np.int64) << 32) + second


class Network:
    def __init__(self, communicator: Communicator, coupling: LocalCoupling) -> None:
        self.communicator, self.subproblems = communicator, coupling.subproblems
        self.matrix, self.b = coupling.matrix, coupling.b
        self.slot_row, self.slot_owner = coupling.slot_row, coupling.slot_owner
        self.slots, self.all_subproblems = self.slot_row.size, coupling.holders.shape[1]
        self.waits = communicator.size > 1
        """Whether reading a result takes a round trip."""
        self.is_cut_off = False
        self.deadline = Deadline()
        self.rounds = Rounds(communicator, self.deadline)
        self._traffic: Counter[str] = Counter()
        self._holders = holders = coupling.holders
        self._held_row = np.searchsorted(coupling.rows, self.slot_row)
        first = holders.indptr[self._held_row]
        self.holders = holders.indptr[self._held_row + 1] - first
        self.shares = 1 / self.holders
        self.leader = holders.indices[first].astype(np.intp)
        self._find_peers(holders.data[first] - 1)
        communicator.connect(sorted(self.routes_by_slot))
        self.sum_rows = SharedSum(self, self.slot_row)

    def _find_peers(self, leader_rank: Indices) -> None:
        own, size = self.communicator.rank, self.communicator.size
        self.routes_by_slot: dict[int, list[Indices]] = {}
        """For each peer, the slots that go each of the ways of `Routes`."""
        self.is_crossing = np.zeros(self.slots, bool)
        """Which slots' rows another process holds too."""
        if not self.waits:
            return
        entries = self._holders.tocoo()
        is_other = entries.data - 1 != own
        links = np.unique(
            entries.row[is_other].astype(np.int64) * size + entries.data[is_other] - 1
        )
        row, rank = np.divmod(links, size)
        others = np.bincount(row, minlength=self._holders.shape[0])[self._held_row]
        self.is_crossing = others > 0
        crossing = np.flatnonzero(self.is_crossing)
        for peer in np.unique(rank).tolist():
            slots = crossing[np.isin(self._held_row[crossing], row[rank == peer])]
            is_led, leader = others[slots] > 1, leader_rank[slots]
            ways = [
                slots[~is_led],
                slots[is_led & (leader == peer)],
                slots[is_led & (leader == own)],
            ]
            if any(way.size for way in ways):
                self.routes_by_slot[peer] = ways

    @cached_property
    def holder_set(self) -> Indices:
        """A number for each slot that rows with the same holders share: a sum of random tags."""
        tags = np.random.default_rng(0).integers(2**62, size=self._holders.shape[1])
        return (self._holders.astype(bool).astype(np.int64) @ tags)[self._held_row]

    @property
    def traffic(self) -> Counter[str]:
        self._traffic["global_messages"] += 2 * self.rounds.reductions * self.subproblems.size
        self.rounds.reductions = 0
        return self._traffic

    def post_residuals(self, x: Floats) -> Later[Floats]:
        """Σ A_i x_i − b on each slot, in the user's units."""
        sums = self.sum_rows.post(self.matrix @ x)
        return lambda: sums() - self.b

    def mean_rows(self, values: Floats) -> Floats:
        return self.sum_rows(values) / self.holders

    def own_part(self, row_values: Floats) -> float:
        """This process's part of a sum over the rows, each row being shared equally."""
        return row_values.dot(self.shares)

    def post(self, batch: Scalars) -> Later[Scalars]:
        """Over all processes."""
        self._traffic["global"] += 2 * (len(batch.sums) + len(batch.maxima)) * self.subproblems.size
        return self.rounds.post_scalars(batch)

    def post_sum(self, *values: Any) -> Later[Sequence[float]]:
        found = self.post(Scalars(sums=values))
        return lambda: found().sums

    def post_max(self, *values: Any) -> Later[Sequence[float]]:
        found = self.post(Scalars(maxima=values))
        return lambda: found().maxima

    def post_any(self, flag: Any) -> Later[bool]:
        found = self.post(Scalars(maxima=[flag]))
        return lambda: found().maxima[0] > 0

    def sum(self, *values: Any) -> Sequence[float]:
        return self.post(Scalars(sums=values))().sums

    def max(self, *values: Any) -> Sequence[float]:
        return self.post(Scalars(maxima=values))().maxima

    def any(self, flag: Any) -> bool:
        return self.max(flag)[0] > 0

    def ahead(self, post: Callable[[], Later[Value]]) -> Later[Value]:
        """Posts what may never be read: at once if that can save a wait, or else when it is."""
        return post() if self.waits else lambda: post()()

    def post_request(self, request: Floats, service: Service, size: int) -> Later[Floats]:
        """To the coordinator, rank 0, whose `service` gives each rank a reply of its `size`."""
        self._traffic["global"] += request.size + size
        self._traffic["global_messages"] += (1 + bool(size)) * self.subproblems.size
        if self.waits:
            return self.rounds.post_request(request, service, size)
        (reply,) = service([request])
        return lambda: reply

    @contextmanager
    def cut_off(self, is_cut: bool = True) -> Iterator[None]:
        """Within, a sum or maximum over a row has only this process's terms, and sends nothing."""
        before, self.is_cut_off = self.is_cut_off, self.is_cut_off or is_cut
        try:
            yield
        finally:
            self.is_cut_off = before

    def check_deadline(self) -> None:
        """Agrees on whether time is up, for long loops that have no reduction of their own."""
        if self.deadline.is_set:
            self.max()

    def worst(self, size: float, description: str, of_another: str) -> str:
        """The description of the process with the largest size, for a closing message.

        One that is private stays so: the others get `of_another`, with its name in place of {}.
        """
        return self.worst_of_each([(size, description, of_another)])[0][1]

    def worst_of_each(self, findings: Sequence[tuple[float, str, str]]) -> list[tuple[float, str]]:
        """For the arguments of several calls of `worst`, the sizes and texts in one round trip."""
        communicator = self.communicator
        if not communicator.is_private:
            found = communicator.gather([finding[:2] for finding in findings])
            return communicator.broadcast([*map(max, zip(*found, strict=True))])
        sizes = np.full((len(findings), communicator.size), -np.inf)
        sizes[:, communicator.rank] = [size for size, *_ in findings]
        sizes = communicator.reduce(sizes.ravel()).reshape(sizes.shape)
        return [
            (most, of_another.replace("{}", communicator.name_of(rank)) if own < most else text)
            for (own, text, of_another), rank, most in zip(
                findings, sizes.argmax(axis=1).tolist(), sizes.max(axis=1).tolist(), strict=True
            )
        ]


class SharedSum:
    """Adds up values of equal key among neighbours."""

    def __init__(self, network: Network, keys: Indices, slots: Indices | None = None) -> None:
        """Entry k has the key `keys[k]`, and goes the way of `slots[k]`, as do all of that key.

        Without `slots` the keys are the slots' rows, which all holders know without asking.
        """
        self._network, own = network, np.arange(keys.size) if slots is None else slots
        leader, holder = network.leader[own], network.subproblems[network.slot_owner[own]]
        links = np.sort(pair_keys(holder, leader)[holder != leader])
        messages = int(np.count_nonzero(np.diff(links, prepend=-1)))
        self._traffic = {"neighbor": 2 * links.size, "neighbor_messages": 2 * messages}
        by_peer = {
            peer: [np.unique(keys[np.isin(own, way)]) for way in ways]
            for peer, ways in network.routes_by_slot.items()
        }
        if slots is not None and network.waits:
            by_peer = _as_agreed(network.communicator, by_peer)
        led = (ways[2] for ways in by_peer.values())
        table, position = np.unique(np.concatenate([keys, *led]), return_inverse=True)
        self._size, self._position = table.size, position[: keys.size]
        self._routes = Routes(
            *(
                {
                    k: np.searchsorted(table, ways[way])
                    for k, ways in by_peer.items()
                    if ways[way].size
                }
                for way in range(len(Routes._fields))
            )
        )

    def __call__(self, values: Floats) -> Floats:
        return self.post(values)()

    def post(self, values: Floats) -> Later[Floats]:
        return self._post(self._own_sums(values), np.add, 0)

    def post_others(self, values: Floats) -> Later[Floats]:
        """What the other processes add to each sum."""
        return self._post(self._own_sums(values), np.add, 1)

    def maxima(self, values: Floats) -> Floats:
        """The largest value of each key, in place of their sum."""
        maxima = np.full(self._size, -np.inf)
        np.maximum.at(maxima, self._position, values)
        return self._post(maxima, np.maximum, 0)()

    def within(self, values: Floats) -> Floats:
        """The sums of this process's terms alone."""
        return self._own_sums(values).take(self._position)

    def _own_sums(self, values: Floats) -> Floats:
        return np.bincount(self._position, values, self._size).astype(float, copy=False)

    def _post(self, own: Floats, combine: np.ufunc, part: int) -> Later[Floats]:
        network = self._network
        if not network.is_cut_off:
            network._traffic.update(self._traffic)
        if network.waits and not network.is_cut_off:
            # Also a process without neighbours reads it in a round, to stay in step.
            found = network.rounds.post_terms(self._routes, own, combine)
            return lambda: found()[part].take(self._position)
        values = (0 * own if part else own).take(self._position)
        return lambda: values


def _as_agreed(
    communicator: Communicator, by_peer: dict[int, list[Indices]]
) -> dict[int, list[Indices]]:
    """Two swap the keys that both have, and a leader takes all that its followers bring."""
    agreed = {}
    for peer, item in communicator.exchange({k: ways[:2] for k, ways in by_peer.items()}).items():
        swapped, led = (
            communicator.indices_from(peer, one) for one in communicator.parts_from(peer, item, 2)
        )
        agreed[peer] = [np.intersect1d(by_peer[peer][0], swapped), by_peer[peer][1], led]
    return agreed
