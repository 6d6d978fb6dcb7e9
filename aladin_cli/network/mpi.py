"""The back end for many machines, through mpi4py."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from aladin_cli.errors import InputError
from aladin_cli.network.communicator import Communicator, Reduction
from aladin_cli.problem import Floats


class MpiRanks(Communicator):
    def __init__(self) -> None:
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            remedy = "Install the mpi extra: pip install '.[mpi]' in the project's folder."
            raise InputError(f"MPI is not available: {error}".splitlines()[0], remedy) from None
        self._world = MPI.COMM_WORLD.Dup()
        self._operations = {"sum": MPI.SUM, "max": MPI.MAX}
        self.rank, self.size = self._world.rank, self._world.size
        self.abandoned = False

    def gather(self, item: Any) -> list[Any]:
        # mpi4py would pickle rank 0's own item too.
        others = self._world.gather(item if self.rank else None)
        return [] if self.rank else [item, *others[1:]]

    def scatter(self, items: Sequence[Any]) -> Any:
        if self.rank:
            return self._world.scatter(None)
        self._world.scatter([None, *items[1:]])
        return items[0]

    def broadcast(self, item: Any) -> Any:
        return self._world.bcast(item)

    def reduce(self, values: Floats, reduction: Reduction) -> Floats:
        reduced = np.empty(values.size)
        self._world.Allreduce(values, reduced, self._operations[reduction])
        return reduced

    def exchange(self, outgoing: Mapping[int, Any]) -> dict[int, Any]:
        sends = [self._world.isend(item, peer) for peer, item in outgoing.items()]
        incoming = {peer: self._world.recv(source=peer) for peer in outgoing}
        for send in sends:
            send.wait()
        return incoming

    def abandon(self) -> None:
        self.abandoned = True

    def abort(self, code: int) -> NoReturn:
        """Ends every rank."""
        self._world.Abort(code)
        raise SystemExit(code)
