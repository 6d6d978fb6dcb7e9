"""What a back end must offer, and the back end of a single process."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from aladin_cli.core.errors import InputError, ProcessFailure
from aladin_cli.core.problem import Floats, Indices

Found = TypeVar("Found")


class SharedInputError(InputError):
    """An input error that every process raises at the same place, so they stay in step."""


class Alarm(BaseException):
    """Another process has met an exception and waits in `regroup`. No handler of errors may
    swallow this, so it is not an Exception."""


class Communicator(ABC):
    """Messages between processes. Every process makes the same calls in the same order."""

    rank: int
    size: int
    is_private = False
    """Whether the others must learn nothing of this process's model but the method's numbers."""
    is_remote = False
    """Whether a message may have to cross a network, so that work is cheap beside a wait."""
    hops = 0
    """The messages so far of which each has waited for the one before. Two make a round trip."""
    _heeds_alarms = False

    @property
    def name(self) -> str:
        """This process, as the subject of a sentence."""
        return f"Rank {self.rank}" if self.size > 1 else "The solve"

    def name_of(self, rank: int) -> str:
        return f"rank {rank}"

    def rejected(self, rank: int, why: str) -> ProcessFailure:
        """The error for a message that is not what was due."""
        return ProcessFailure(f"A message of {self.name_of(rank)} is malformed: {why}.")

    def parts_from(self, rank: int, item: Any, count: int) -> list[Any]:
        """A received item, if it is a list of so many."""
        if not isinstance(item, list | tuple) or len(item) != count:
            raise self.rejected(rank, "it has the wrong number of parts")
        return list(item)

    def floats_from(self, rank: int, item: Any, size: int) -> Floats:
        """A received item, if it is a vector of this size."""
        if not isinstance(item, np.ndarray) or item.shape != (size,) or item.dtype.kind != "f":
            raise self.rejected(rank, f"{size} numbers were due")
        return item

    def indices_from(self, rank: int, item: Any, end: int | None = None) -> Indices:
        """A received item, if it is a vector of integers, and if these count from 0 up to `end`."""
        if not isinstance(item, np.ndarray) or item.ndim != 1 or item.dtype.kind != "i":
            raise self.rejected(rank, "indices were due")
        if end is not None and item.size and not 0 <= item.min() <= item.max() < end:
            raise self.rejected(rank, "an index is out of range")
        return item

    @abstractmethod
    def gather(self, item: Any) -> list[Any]:
        """Every process's item on rank 0, and an empty list elsewhere."""

    @abstractmethod
    def scatter(self, items: Sequence[Any]) -> Any:
        """This process's entry of the items that rank 0 gives."""

    @abstractmethod
    def exchange(
        self, outgoing: Mapping[int, Any], sources: Sequence[int] | None = None
    ) -> dict[int, Any]:
        """Sends an item to each of some ranks, and receives one from each of these or `sources`."""

    def exchange_during(
        self, outgoing: Mapping[int, Any], sources: Sequence[int], collective: Callable[[], Found]
    ) -> tuple[dict[int, Any], Found]:
        """An exchange and a collective call, neither of which needs to wait for the other."""
        before = self.hops
        incoming = self.exchange(outgoing, sources)
        exchanged, self.hops = self.hops, before
        found = collective()
        self.hops = max(self.hops, exchanged)
        return incoming, found

    def connect(self, peers: Sequence[int]) -> None:  # noqa: B027 (most back ends need no links)
        """Announces the ranks that `exchange` will name."""

    def abandon(self, cause: BaseException | None = None) -> None:  # noqa: B027
        """Rank 0 will send no more, perhaps in mid-conversation; the others must not wait."""

    @contextmanager
    def heeding_alarms(self) -> Iterator[None]:
        """A process that leaves this by an exception may `regroup`; the others then get `Alarm`."""
        self._heeds_alarms = True
        try:
            yield
            self.reduce(np.zeros(1))  # none leaves while another may still fail
        finally:
            self._heeds_alarms = False

    @contextmanager
    def sharing_input_errors(self) -> Iterator[None]:
        """Raises on every process the input error that any one of them meets."""
        own = None
        try:
            yield
        except InputError as error:
            own = error
        errors = [error for error in self.gather(own) if error]
        if first := self.broadcast(errors[0] if errors else None):
            raise SharedInputError(first.cause, first.remedy, first.location, first.excerpt)

    def regroup(self) -> None:  # noqa: B027 (one process is always in step)
        """Alarms the others and drops all messages under way. On return, all are in step again."""

    def broadcast(self, item: Any) -> Any:
        return self.scatter([item] * self.size)

    def reduce(self, values: Floats, sums: int = 0) -> Floats:
        """Over the processes, the sums of so many first values and the maxima of the others."""
        parts = self.gather(values)
        return self.broadcast(sums_and_maxima(np.array(parts), sums) if parts else None)


def sums_and_maxima(by_process: Floats, sums: int) -> Floats:
    return np.concatenate([by_process[:, :sums].sum(axis=0), by_process[:, sums:].max(axis=0)])


class SingleProcess(Communicator):
    rank, size = 0, 1

    def gather(self, item: Any) -> list[Any]:
        return [item]

    def scatter(self, items: Sequence[Any]) -> Any:
        return items[0]

    def exchange(
        self, outgoing: Mapping[int, Any], sources: Sequence[int] | None = None
    ) -> dict[int, Any]:
        return {}

    def reduce(self, values: Floats, sums: int = 0) -> Floats:
        return values
