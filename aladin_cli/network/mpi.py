"""The back end for many machines, through mpi4py.

Every call is non-blocking and then polled. MPI's own waits spin, which starves ranks that share a
core, burns idle ranks' cores while rank 0 loads or draws, and keeps Python from seeing signals.
"""

from __future__ import annotations

import os
import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from time import perf_counter, sleep
from typing import Any, NoReturn

import numpy as np

from aladin_cli.core.errors import InputError, ProcessFailure
from aladin_cli.core.problem import Floats
from aladin_cli.network.communicator import Communicator, Reduction

_SPIN_SECONDS = 1e-3
_NAP_SHARE, _LONGEST_NAP = 0.01, 5e-3
"""A wait that outlasts the spinning naps for this share of its length so far."""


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
        self.failure: BaseException | None = None
        """What made rank 0 leave the others in mid-conversation."""
        self._status = MPI.Status()
        machine = self._world.Split_type(MPI.COMM_TYPE_SHARED)
        self._spin_seconds = _SPIN_SECONDS if machine.size <= (os.cpu_count() or 1) else 0.0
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

    def exchange(self, outgoing: Mapping[int, Any]) -> dict[int, Any]:
        return self._transfer(outgoing, outgoing)

    def broadcast(self, item: Any) -> Any:
        if self.failure:
            raise ProcessFailure("The MPI ranks are out of step after an earlier error.")
        content = bytearray() if self.rank else bytearray(_packed(item))
        length = np.array([len(content)], np.int64)
        self._wait(self._world.Ibcast(length).Test)
        if self.rank:
            content = bytearray(int(length[0]))
        self._wait(self._world.Ibcast(content).Test)
        return pickle.loads(content) if self.rank else item

    def reduce(self, values: Floats, reduction: Reduction) -> Floats:
        reduced = np.empty(values.size)
        self._wait(self._world.Iallreduce(values, reduced, self._operations[reduction]).Test)
        return reduced

    def abandon(self, cause: BaseException | None = None) -> None:
        self.failure = self.failure or cause

    def abort(self, code: int) -> NoReturn:
        """Ends every rank."""
        self._world.Abort(code)
        raise SystemExit(code)

    def _transfer(self, outgoing: Mapping[int, Any], sources: Iterable[int]) -> dict[int, Any]:
        sends = [self._world.Isend(_packed(item), peer) for peer, item in outgoing.items()]
        incoming = {peer: self._receive(peer) for peer in sources}
        for send in sends:
            self._wait(send.Test)
        return incoming

    def _receive(self, peer: int) -> Any:
        status = self._status
        self._wait(lambda: self._world.Iprobe(peer, status=status))
        content = bytearray(status.Get_count())
        self._wait(self._world.Irecv(content, peer).Test)
        return pickle.loads(content)

    def _wait(self, done: Callable[[], bool]) -> None:
        began = perf_counter()
        while not done():
            waited = perf_counter() - began
            if waited >= self._spin_seconds:
                sleep(min(_NAP_SHARE * waited, _LONGEST_NAP))


def _packed(item: Any) -> bytes:
    return pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
