"""Workers as threads that take turns: the messages of several processes, without their start."""

import pickle
import threading
from collections import defaultdict
from contextlib import contextmanager, nullcontext, suppress
from functools import cached_property
from queue import SimpleQueue
from unittest.mock import patch

from aladin_cli.network.communicator import Communicator
from aladin_cli.solving.processes import root

_TIMEOUT = 60


class _Abandoned(BaseException):
    pass


class _Thread(Communicator):
    def __init__(self, rank, size, queues, turn):
        self.rank, self.size, self._queues, self._turn = rank, size, queues, turn

    def _send(self, peer, item):
        self._queues[self.rank, peer].put(pickle.dumps(item))

    def _receive(self, peer):
        queue = self._queues[peer, self.rank]
        self._turn.release()  # CasADi bears only one thread at a time
        try:
            content = queue.get(timeout=_TIMEOUT)
        finally:
            self._turn.acquire()
        if content is None:
            raise _Abandoned
        return pickle.loads(content)

    def gather(self, item):
        self.hops += 1
        if self.rank:
            self._send(0, item)
            return []
        return [item, *map(self._receive, range(1, self.size))]

    def scatter(self, items):
        self.hops += 1
        if self.rank:
            return self._receive(0)
        for peer in range(1, self.size):
            self._send(peer, items[peer])
        return items[0]

    def exchange(self, outgoing, sources=None):
        self.hops += 1
        for peer, item in outgoing.items():
            self._send(peer, item)
        return {peer: self._receive(peer) for peer in (outgoing if sources is None else sources)}

    def abandon(self, cause=None):
        for peer in range(self.size):
            for other in range(self.size):
                self._queues[peer, other].put(None)

    def regroup(self):
        raise  # a test should see the exception itself


@contextmanager
def workers_as_threads():
    turn, threads, original = threading.Lock(), [], root._communicator

    def serve(own):
        with turn, suppress(_Abandoned):
            try:
                root.serve(own)
            finally:
                own.abandon()

    def communicator(options):
        if options.workers == 1 or options.method == "central":
            return original(options)
        queues = defaultdict(SimpleQueue)
        first, *others = (_Thread(k, options.workers, queues, turn) for k in range(options.workers))
        for own in others:
            threads.append(threading.Thread(target=serve, args=[own], daemon=True))
            threads[-1].start()
        return first

    # Before Python 3.12, all instances share a cached property's lock, which a waiting rank holds.
    no_lock = property(lambda _: nullcontext(), lambda own, lock: vars(own).update(lock=lock))
    with (
        turn,
        patch.object(root, "_communicator", communicator),
        patch.object(cached_property, "lock", no_lock, create=True),
    ):
        yield
    for thread in threads:
        thread.join(_TIMEOUT)
