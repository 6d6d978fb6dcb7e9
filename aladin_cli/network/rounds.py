"""Lets all that does not depend on one another travel in one round trip.

A sum is *posted*, which gives a function for its result. Nothing is sent until one of those is
called. Then all that has been posted goes out together: terms to the neighbours, and scalars and
requests to rank 0. So post early, and read late.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from aladin_cli.core.deadline import Deadline, OutOfTime
from aladin_cli.core.problem import Floats, Indices
from aladin_cli.network.communicator import Communicator, sums_and_maxima

Value = TypeVar("Value")
Later = Callable[[], Value]
"""Gives the result of something posted. All processes must call it at the same place."""
Service = Callable[[list[Floats]], Sequence[Floats]]
"""On rank 0, from each rank's request, its reply."""


class Scalars(NamedTuple):
    """A batch for an all-reduce: values to be summed, and values to be maximised."""

    sums: Sequence[Any] = ()
    maxima: Sequence[Any] = ()


class Routes(NamedTuple):
    """By peer, the places in a vector of partial sums that are completed with it.

    Two processes that alone hold a row swap their terms, which takes one message. A row of more
    processes has a leader, which collects the terms and returns the sum.
    """

    swapped: dict[int, Indices]
    led_there: dict[int, Indices]
    led_here: dict[int, Indices]


class _Pending(Generic[Value]):
    __slots__ = ("_flush", "_value")

    def __init__(self, flush: Callable[[], None]) -> None:
        self._flush: Callable[[], None] | None = flush

    def resolve(self, value: Value) -> None:
        self._flush, self._value = None, value

    def __call__(self) -> Value:
        if self._flush:
            self._flush()
        return self._value


@dataclass
class _Terms:
    routes: Routes
    own: Floats
    combine: np.ufunc
    others: Floats
    """What the other processes add; at a leader's followers, the whole result."""
    pending: _Pending[tuple[Floats, Floats]]


class Rounds:
    def __init__(self, communicator: Communicator, deadline: Deadline) -> None:
        self._communicator, self._deadline = communicator, deadline
        self.reductions = 0
        """How many rounds have carried scalars."""
        self.discard()

    def discard(self) -> None:
        """Forgets what has been posted."""
        self._batches: list[tuple[Scalars, _Pending[Scalars]]] = []
        self._terms: list[_Terms] = []
        self._requests: list[tuple[Floats, Service, int, _Pending[Floats]]] = []

    def post_scalars(self, batch: Scalars) -> Later[Scalars]:
        """A maximum of NaN is infinite."""
        own = Scalars(
            [float(value) for value in batch.sums],
            [float(value) if value == value else math.inf for value in batch.maxima],
        )
        self._batches.append((own, pending := _Pending[Scalars](self._flush)))
        return pending

    def post_terms(
        self, routes: Routes, own: Floats, combine: np.ufunc
    ) -> Later[tuple[Floats, Floats]]:
        """Gives the completed values, and for a sum what the other processes have added."""
        others = np.full(own.size, 0.0 if combine is np.add else -np.inf)
        self._terms.append(_Terms(routes, own, combine, others, _Pending(self._flush)))
        return self._terms[-1].pending

    def post_request(self, request: Floats, service: Service, size: int) -> Later[Floats]:
        """Rank 0 serves requests in the order of their posting. The reply has this size."""
        self._requests.append((request, service, size, pending := _Pending[Floats](self._flush)))
        return pending

    def _flush(self) -> None:
        batches, terms, requests = self._batches, self._terms, self._requests
        self.discard()
        # The clock goes along, so that every reduction is a place where all can stop together.
        is_late = bool(batches) and self._deadline.passed
        self.reductions += bool(batches)
        if self._communicator.size == 1:
            for batch, pending in batches:
                pending.resolve(batch)
        else:
            sums = [value for batch, _ in batches for value in batch.sums]
            maxima = [value for batch, _ in batches for value in batch.maxima]
            scalars = np.array([*sums, *maxima, is_late], float)

            def collective() -> Floats:
                if requests:
                    return self._served(scalars, len(sums), requests)
                return self._communicator.reduce(scalars, len(sums)) if batches else scalars

            *found, is_late = self._with_terms(terms, collective).tolist()
            summed, greatest = iter(found[: len(sums)]), iter(found[len(sums) :])
            for (own_sums, own_maxima), pending in batches:
                parts = islice(summed, len(own_sums)), islice(greatest, len(own_maxima))
                pending.resolve(Scalars(*map(list, parts)))
        if is_late:
            raise OutOfTime

    def _served(
        self,
        scalars: Floats,
        sums: int,
        requests: list[tuple[Floats, Service, int, _Pending[Floats]]],
    ) -> Floats:
        """The reduced scalars, in the same messages as the requests and their replies."""
        communicator, replies = self._communicator, list[Any]()
        if found := communicator.gather([scalars, *(request for request, *_ in requests)]):
            each = [communicator.parts_from(*one, 1 + len(requests)) for one in enumerate(found)]
            own, *by_request = map(list, zip(*each, strict=True))
            checked = [communicator.floats_from(*one, scalars.size) for one in enumerate(own)]
            reduced = sums_and_maxima(np.array(checked), sums)
            served = [one[1](parts) for one, parts in zip(requests, by_request, strict=True)]
            replies = [[reduced, *parts] for parts in zip(*served, strict=True)]
        reduced, *parts = communicator.parts_from(
            0, communicator.scatter(replies), 1 + len(requests)
        )
        for (_, _, size, pending), reply in zip(requests, parts, strict=True):
            pending.resolve(communicator.floats_from(0, reply, size))
        return communicator.floats_from(0, reduced, scalars.size)

    def _with_terms(self, terms: list[_Terms], collective: Callable[[], Floats]) -> Floats:
        communicator = self._communicator
        sent = _by_peer(terms, lambda routes: (routes.swapped, routes.led_there))
        due = _by_peer(terms, lambda routes: (routes.swapped, routes.led_here))
        outgoing = {peer: _joined((one.own[at] for one, at in sent[peer])) for peer in sent}
        incoming, reduced = communicator.exchange_during(outgoing, sorted(due), collective)
        for peer, item in incoming.items():
            for one, places, values in self._split(peer, item, due[peer]):
                one.others[places] = one.combine(one.others[places], values)
        totals = {id(one): one.combine(one.own, one.others) for one in terms}
        sent = _by_peer(terms, lambda routes: (routes.led_here,))
        due = _by_peer(terms, lambda routes: (routes.led_there,))
        if sent or due:
            outgoing = {k: _joined(totals[id(one)][at] for one, at in sent[k]) for k in sent}
            for peer, item in communicator.exchange(outgoing, sorted(due)).items():
                for one, places, values in self._split(peer, item, due[peer]):
                    totals[id(one)][places], one.others[places] = values, values - one.own[places]
        for one in terms:
            one.pending.resolve((totals[id(one)], one.others))
        return reduced

    def _split(
        self, peer: int, item: Any, due: list[tuple[_Terms, Indices]]
    ) -> list[tuple[_Terms, Indices, Floats]]:
        ends = np.cumsum([places.size for _, places in due]).tolist()
        values = self._communicator.floats_from(peer, item, ends[-1])
        return [
            (one, at, values[end - at.size : end]) for (one, at), end in zip(due, ends, strict=True)
        ]


def _by_peer(
    terms: list[_Terms], chosen: Callable[[Routes], Sequence[dict[int, Indices]]]
) -> dict[int, list[tuple[_Terms, Indices]]]:
    found: dict[int, list[tuple[_Terms, Indices]]] = {}
    for one in terms:
        for routes in chosen(one.routes):
            for peer, places in routes.items():
                found.setdefault(peer, []).append((one, places))
    return found


def _joined(parts: Any) -> Floats:
    return np.concatenate(list(parts))
