"""Runs parties as real processes on loopback, each in a folder of its own.

They are forked from a server that has loaded the libraries, which saves a second for each.
"""

import json
import multiprocessing
import os
import re
import shlex
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue

from aladin_cli.cli import main
from aladin_cli.solving.parties.deployment import deploy, free_ports

TIMEOUT = 90
CONTEXT = multiprocessing.get_context("forkserver" if sys.platform != "win32" else "spawn")
CONTEXT.set_forkserver_preload(
    [
        "aladin_cli.cli.app",
        "aladin_cli.cli.job",
        "aladin_cli.algorithms.barrier.loop",
        "aladin_cli.inputs.models.assembly",
        "aladin_cli.solving.series.party_controller",
        "pytest",
    ]
)


def wait_until(condition, what):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, f"timed out waiting until {what}"
        time.sleep(0.02)


def _run(folder, words, prepare):
    os.chdir(folder)
    with open("log.txt", "w", encoding="utf-8") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    if prepare:
        prepare()
    sys.exit(words() if callable(words) else main(words))


class Party:
    def __init__(self, deployed):
        self.name, self.folder, self.command = deployed.name, deployed.folder, deployed.command
        self.process = None

    def start(self, flags="", command="solve", prepare=None):
        """`prepare` runs in the new process first. A function as `command` replaces `aladin`."""
        words = command
        if not callable(command):
            words = [command, *shlex.split(self.command)[2:], *shlex.split(flags)]
        self.process = CONTEXT.Process(target=_run, args=(self.folder, words, prepare))
        self.process.start()

    def finish(self):
        """The exit code."""
        self.process.join(TIMEOUT)
        assert self.process.exitcode is not None, f"{self.name} hangs:\n{self.log}"
        assert "Traceback" not in self.log and "unexpected" not in self.log, self.log
        return self.process.exitcode

    def signal(self, number):
        os.kill(self.process.pid, number)

    def edit(self, file, old, new):
        text = (self.folder / file).read_text(encoding="utf-8")
        assert re.search(old, text)
        (self.folder / file).write_text(re.sub(old, new, text, count=1), encoding="utf-8")

    @property
    def log(self):
        path = self.folder / "log.txt"
        return path.read_text(encoding="utf-8") if path.exists() else ""

    @property
    def results(self):
        return json.loads((self.folder / "results.json").read_bytes())

    @property
    def transcript(self):
        return [*map(json.loads, (self.folder / "sent.jsonl").read_bytes().splitlines())]


class Parties:
    def __init__(self, problem, folder, only_first_listens=False, data=None):
        flags = [f"--data={name}={value}" for name, value in (data or {}).items()]
        found = deploy(Path(problem), Path(folder), {}, data or {}, flags)
        self.all = [Party(one) for one in found]
        for one in self.all if only_first_listens else ():
            first, *others = (one.folder / "peers.yaml").read_text().splitlines(True)[1:]
            others = [re.sub(r', address: "[^"]*"', "", line) for line in others]
            (one.folder / "peers.yaml").write_text("".join([first, *others]))

    def __iter__(self):
        return iter(self.all)

    def __getitem__(self, name):
        return next(one for one in self.all if one.name == name)

    def port(self, name):
        roster = (self[name].folder / "peers.yaml").read_text(encoding="utf-8")
        return int(re.search(rf'(?m)^{name}: .*:(\d+)"', roster)[1])

    def start(self, flags="", command="solve", but=()):
        for one in self.all:
            if one.name not in but:
                one.start(flags, command)

    def finish(self):
        return [one.finish() for one in self.all]

    def solve(self, flags="", command="solve"):
        """Each party's results."""
        self.start(flags, command)
        assert self.finish() == [0] * len(self.all), [one.log for one in self.all]
        return [one.results for one in self.all]

    def stop(self):
        for one in self.all:
            if one.process and one.process.is_alive():
                one.process.kill()
                one.process.join(TIMEOUT)


def at_iteration(count, action):
    """As `prepare`: calls `action` when a party has finished so many iterations in all."""
    from aladin_cli.algorithms.driver import Run

    original, calls = Run._record, []

    def record(*arguments):
        calls.append(None)
        if len(calls) == count + 1:
            action()
        return original(*arguments)

    Run._record = record


def raise_signal(number=signal.SIGTERM):
    os.kill(os.getpid(), number)


def pause_until(path):
    Path(f"{path}.reached").touch()
    wait_until(Path(path).exists, f"{path} exists")


class Forwarder:
    """Forwards one loopback port to another, with a delay each way. Its links can be cut."""

    def __init__(self, port, delay=0.0):
        self.target, self._delay, self.is_open = next(free_ports([port])), delay, True
        self._listener, self._links = socket.create_server(("127.0.0.1", port)), []
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        self.is_open = False
        while self._links:
            _shut(self._links.pop())

    def close(self):
        self.cut()
        _shut(self._listener)

    def _accept(self):
        with suppress(OSError):
            while caller := self._listener.accept()[0]:
                try:
                    ends = [caller, socket.create_connection(("127.0.0.1", self.target))]
                except OSError:
                    caller.close()
                    continue
                self._links += ends
                for source, sink in (ends, ends[::-1]):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    queue = SimpleQueue()
                    for job, end in ((self._read, source), (self._write, sink)):
                        threading.Thread(target=job, args=(end, queue), daemon=True).start()

    def _read(self, source, queue):
        with suppress(OSError):
            while self.is_open and (chunk := source.recv(2**16)):
                queue.put((time.monotonic() + self._delay, chunk))
        queue.put(None)

    def _write(self, sink, queue):
        with suppress(OSError):
            for due, chunk in iter(queue.get, None):
                time.sleep(max(due - time.monotonic(), 0.0))
                sink.sendall(chunk)
        _shut(sink)


def _shut(link):
    with suppress(OSError):
        link.shutdown(socket.SHUT_RDWR)
    link.close()
