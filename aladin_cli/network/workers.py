"""The back end for one machine: this process is rank 0, and the others are its children.

Ranks talk over authenticated local sockets. A child's standard input is its lifeline: when rank 0
ends, however it ends, the child reads the end of the file and exits. A child that cannot go on
leaves the cause on its standard output; rank 0 then ends all children, which wakes whoever waits.
"""

from __future__ import annotations

import os
import pickle
import signal
import sys
import tempfile
import threading
import weakref
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client, Connection, Listener, wait
from pathlib import Path
from select import select
from time import perf_counter
from typing import Any, NoReturn

from aladin_cli.core.errors import ProcessFailure, summary
from aladin_cli.core.machine import usable_cpus
from aladin_cli.network.communicator import Alarm, Communicator
from aladin_cli.network.processes import Process, end

_SPIN_SECONDS = 0.01
_READY = b"ready\n"
_ALARM = b"!"
"""No pickle reads so."""
_LONGEST_FOLDER = 80
"""A socket's whole address must fit in about 100 bytes."""


class _Linked(Communicator):
    """Rank 0 has a link to every rank; other links are made when `connect` names them."""

    def __init__(self, rank: int, addresses: list[str], key: bytes) -> None:
        self.rank, self.size = rank, len(addresses)
        self._addresses, self._key = addresses, key
        self._spins = sys.platform != "win32" and self.size <= usable_cpus()
        self._links: dict[int, Connection] = {}
        self._alarmed: set[Connection] = set()

    @property
    def name(self) -> str:
        return f"Worker {self.rank}" if self.rank else "The main process"

    @abstractmethod
    def _lost(self) -> NoReturn:
        """What to do when a link breaks."""

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError, AuthenticationError):
            self._lost()

    def _dial(self, peer: int) -> None:
        self._links[peer] = Client(self._addresses[peer], authkey=self._key)
        self._send(peer, self.rank)

    def _send(self, peer: int, item: Any) -> None:
        self._links[peer].send_bytes(pickle.dumps(item, pickle.HIGHEST_PROTOCOL))

    def _receive(self, peer: int) -> Any:
        link = self._links[peer]
        if self._spins:
            # Waking a sleeping process takes longer than most waits last.
            until = perf_counter() + _SPIN_SECONDS
            while not select([link], [], [], 0)[0] and perf_counter() < until:
                pass
        content = link.recv_bytes()
        if content == _ALARM:
            self._alarmed.add(link)
            raise Alarm
        return pickle.loads(content)

    def regroup(self) -> None:
        # Every link ends with an alarm each way. A peer may be stuck in a long send, so all links
        # are read at once, and while the alarms go out.
        links = list(self._links.values())
        senders = [threading.Thread(target=_alarm, args=[link], daemon=True) for link in links]
        for sender in senders:
            sender.start()
        with self._guarded():
            while waiting := [link for link in links if link not in self._alarmed]:
                ready = wait(waiting)
                self._alarmed.update(
                    link for link in waiting if link in ready and link.recv_bytes() == _ALARM
                )
        for sender in senders:
            sender.join()
        self._alarmed.clear()

    def gather(self, item: Any) -> list[Any]:
        self.hops += 1
        with self._guarded():
            if self.rank:
                self._send(0, item)
                return []
            return [item, *(self._receive(peer) for peer in range(1, self.size))]

    def scatter(self, items: Sequence[Any]) -> Any:
        self.hops += 1
        with self._guarded():
            if self.rank:
                return self._receive(0)
            for peer in range(1, self.size):
                self._send(peer, items[peer])
            return items[0]

    def exchange(
        self, outgoing: Mapping[int, Any], sources: Sequence[int] | None = None
    ) -> dict[int, Any]:
        # All take their pairs in one order, the lower rank sending first, so none can deadlock.
        incoming, awaited = {}, set(outgoing if sources is None else sources)
        self.hops += 1
        with self._guarded():
            for peer in sorted(awaited.union(outgoing)):
                if peer > self.rank and peer in outgoing:
                    self._send(peer, outgoing[peer])
                if peer in awaited:
                    incoming[peer] = self._receive(peer)
                if peer < self.rank and peer in outgoing:
                    self._send(peer, outgoing[peer])
        return incoming


def _alarm(link: Connection) -> None:
    with suppress(OSError):  # reading the link finds that it is broken
        link.send_bytes(_ALARM)


class Parent(_Linked):
    def __init__(self, processes: list[Process]) -> None:
        """`processes` will each make a `Child`."""
        self.processes, size = processes, len(processes) + 1
        too_long = len(os.fsencode(tempfile.gettempdir())) > _LONGEST_FOLDER
        place = "/tmp" if too_long and sys.platform != "win32" else None
        folder = tempfile.TemporaryDirectory(prefix="aladin-", dir=place)
        stem = rf"\\.\pipe\{Path(folder.name).name}" if sys.platform == "win32" else folder.name
        super().__init__(0, [os.path.join(stem, str(rank)) for rank in range(size)], os.urandom(32))
        self._deaths: list[int] = []
        self._death = threading.Event()
        self._finalizer = weakref.finalize(self, _shut_down, self.processes, self._links, folder)

    def introduce(self) -> None:
        """Waits for the children to start, and links to them."""
        for rank, process in enumerate(self.processes, start=1):
            watch = (rank, self.processes, self._deaths, self._death)
            threading.Thread(target=_watch, args=watch, daemon=True).start()
            with self._guarded():
                assert process.stdin
                pickle.dump((rank, self._addresses, self._key), process.stdin)
                process.stdin.flush()
        for rank, process in enumerate(self.processes, start=1):
            with self._guarded():
                assert process.stdout
                # Anything before the word is noise from libraries that print as they load.
                if _READY not in iter(process.stdout.readline, b""):
                    raise EOFError
                self._dial(rank)

    def abandon(self, cause: BaseException | None = None) -> None:
        self._finalizer()

    def _lost(self) -> NoReturn:
        cause = "The link to a worker process broke"
        if self._death.wait(timeout=5):
            rank = self._deaths[0]
            cause = f"Worker {rank} {_fate(self.processes[rank - 1])}"
        self.abandon()
        raise ProcessFailure(f"{cause}.")


def _watch(rank: int, processes: list[Process], deaths: list[int], death: threading.Event) -> None:
    processes[rank - 1].wait()
    deaths.append(rank)
    death.set()
    for process in processes:
        process.kill()


def _fate(process: Process) -> str:
    assert process.stdout
    if process.returncode < 0:
        hint = ", perhaps for lack of memory" if process.returncode == -9 else ""
        names = {number.value: number.name for number in signal.Signals}
        number = -process.returncode
        return f"was killed by {names.get(number, f'signal {number}')}{hint}"
    cause = process.stdout.read().decode(errors="replace").strip()
    return f"failed with {cause}" if cause else f"exited with code {process.returncode}"


def _shut_down(
    processes: list[Process], links: dict[int, Connection], folder: tempfile.TemporaryDirectory[str]
) -> None:
    for process in processes:
        end(process)
    for link in links.values():
        link.close()
    folder.cleanup()


class Child(_Linked):
    def __init__(self) -> None:
        self._to_parent = os.fdopen(os.dup(1), "wb", buffering=0)
        os.dup2(2, 1)
        # On Windows, libgfortran inspects standard input as it loads with IPOPT, and hangs if a
        # thread is reading that pipe. So the lifeline moves to a descriptor of its own.
        self._lifeline = os.fdopen(os.dup(0), "rb")
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        try:
            super().__init__(*pickle.load(self._lifeline))
            address = self._addresses[self.rank]
            self._listener = Listener(address, backlog=self.size, authkey=self._key)
        except (EOFError, FileNotFoundError):
            os._exit(0)  # rank 0 has ended already, and a sibling may have removed the folder
        threading.Thread(target=self._lost, daemon=True).start()
        with self._guarded():
            self._to_parent.write(_READY)
        self.connect([0])

    def connect(self, peers: Sequence[int]) -> None:
        with self._guarded():
            while any(peer < self.rank and peer not in self._links for peer in peers):
                link = self._listener.accept()
                self._links[link.recv()] = link
            for peer in peers:
                if peer not in self._links:
                    self._dial(peer)

    def fail(self, error: BaseException) -> NoReturn:
        with suppress(OSError):
            self._to_parent.write(summary(error)[:1000].encode(errors="replace"))
        os._exit(1)

    def _lost(self) -> NoReturn:
        """Waits to be ended, so that the rank that really failed is the first to exit."""
        while os.read(self._lifeline.fileno(), 1):
            pass
        if sys.platform != "win32":
            with suppress(OSError):
                address = Path(self._addresses[self.rank])
                # Two threads come here at once, and whichever exits first ends the other.
                address.unlink(missing_ok=True)
                address.parent.rmdir()
        os._exit(0)
