"""Processes that live for many tests and run any function of `rank_jobs` together.

Run as a script, this is one of those processes. Rank 0 is not pytest itself, so that a deadlock
ends in a timeout.
"""

import os
import subprocess
import sys
from multiprocessing.connection import Connection
from pathlib import Path
from socket import AF_UNIX, socket
from tempfile import TemporaryDirectory

from launching import ENVIRONMENT, TIMEOUT, mpiexec, stop


class Ranks:
    def __init__(self, back_end, size):
        self.back_end, self.size, self._link = back_end, size, None

    def run(self, job, *arguments):
        """What `job(communicator, *arguments)` returns on each rank."""
        if self._link is None:
            self._start()
        try:
            self._link.send((job, arguments))
            assert self._link.poll(TIMEOUT), f"{job.__name__} hangs"
            return self._link.recv()
        except BaseException:
            stop(self._process)
            self.close()
            raise

    def _start(self):
        launcher = mpiexec(self.size) if self.back_end == "mpi" else []
        with TemporaryDirectory() as folder, socket(AF_UNIX) as listener:
            address = str(Path(folder, "link"))
            listener.bind(address)
            listener.listen()
            listener.settimeout(TIMEOUT)
            command = [*launcher, sys.executable, __file__, self.back_end, str(self.size), address]
            self._process = subprocess.Popen(command, env=ENVIRONMENT, stdin=subprocess.DEVNULL)
            self._link = Connection(listener.accept()[0].detach())

    def close(self):
        if self._link is not None:
            self._link.close()
            self._link = None
            try:
                self._process.wait(TIMEOUT)
            finally:
                stop(self._process)


def _join(back_end, size):
    from aladin_cli.network import communicator, mpi, workers

    if back_end == "workers":
        command = [sys.executable, __file__, "child", "0", ""]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        parent = workers.Parent([subprocess.Popen(command, **pipes) for _ in range(size - 1)])
        parent.introduce()
        return parent
    kinds = {"single": communicator.SingleProcess, "child": workers.Child, "mpi": mpi.MpiRanks}
    return kinds[back_end]()


def _calls(link):
    try:
        while True:
            yield link.recv()
    except EOFError:
        yield None


def _serve(communicator, address):
    if communicator.rank:
        while call := communicator.broadcast(None):
            communicator.gather(call[0](communicator, *call[1]))
        return
    with socket(AF_UNIX) as client:
        client.connect(address)
        link = Connection(client.detach())
    for call in _calls(link):
        if communicator.broadcast(call):
            link.send(communicator.gather(call[0](communicator, *call[1])))


if __name__ == "__main__":
    own = _join(sys.argv[1], int(sys.argv[2]))
    try:
        _serve(own, sys.argv[3])
    except Exception:
        sys.excepthook(*sys.exc_info())
        os._exit(1)  # MPI would wait for the other ranks
