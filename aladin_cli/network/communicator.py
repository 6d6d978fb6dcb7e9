"""What a back end must offer, and the back end of a single process."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Floats

Reduction = Literal["sum", "max"]


class SharedInputError(InputError):
    """An input error that every process raises at the same place, so they stay in step."""


class Communicator(ABC):
    """Messages between processes. Every process makes the same calls in the same order."""

    rank: int
    size: int

    @abstractmethod
    def gather(self, item: Any) -> list[Any]:
        """Every process's item on rank 0, and an empty list elsewhere."""

    @abstractmethod
    def scatter(self, items: Sequence[Any]) -> Any:
        """This process's entry of the items that rank 0 gives."""

    @abstractmethod
    def exchange(self, outgoing: Mapping[int, Any]) -> dict[int, Any]:
        """Sends one item to each of these ranks and receives one from each, point to point."""

    def connect(self, peers: Sequence[int]) -> None:  # noqa: B027 (most back ends need no links)
        """Announces the ranks that `exchange` will name."""

    def abandon(self, cause: BaseException | None = None) -> None:  # noqa: B027
        """Rank 0 will send no more, perhaps in mid-conversation; the others must not wait."""

    def broadcast(self, item: Any) -> Any:
        return self.scatter([item] * self.size)

    def reduce(self, values: Floats, reduction: Reduction) -> Floats:
        """The sum or maximum over the processes, entry by entry and the same on all."""
        parts = self.gather(values)
        combine = np.sum if reduction == "sum" else np.max
        return self.broadcast(combine(parts, axis=0) if parts else None)


class SingleProcess(Communicator):
    rank, size = 0, 1

    def gather(self, item: Any) -> list[Any]:
        return [item]

    def scatter(self, items: Sequence[Any]) -> Any:
        return items[0]

    def exchange(self, outgoing: Mapping[int, Any]) -> dict[int, Any]:
        return {}

    def reduce(self, values: Floats, reduction: Reduction) -> Floats:
        return values
