"""Connections that end at the moment at which their other side does.

Each race is run many times, in a process of its own, since losing it blocks for ever.
"""

import random
import socket
import threading

import pytest
import zmq
from parties import CONTEXT, TIMEOUT
from zmq.utils import z85

from aladin_cli.core.errors import Location
from aladin_cli.network.parties.links import Links
from aladin_cli.network.parties.roster import Address, Peer
from aladin_cli.solving.parties.deployment import free_ports

JITTER = 3e-4
"""Seconds, about as long as ZeroMQ takes to end a connection."""


def links_of(count, port):
    """Makes a party's links by its number. Only the first party has an address."""
    keys = [[*map(z85.decode, zmq.curve_keypair())] for _ in range(count)]
    addresses = [Address("127.0.0.1", port), *[None] * (count - 1)]
    roster = tuple(
        Peer(str(number), public, addresses[number], (), Location("peers.yaml"))
        for number, (public, _) in enumerate(keys)
    )
    return lambda own: Links(roster, own, keys[own][1], None)


def together(actions, chance):
    threads = [threading.Timer(JITTER * chance.random(), action) for action in actions]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def callers_leave_while_they_are_answered(chance, count=8):
    links = links_of(count, next(free_ports()))
    for _ in range(60):
        listener, *callers = map(links, range(count))
        for caller in callers:
            caller.send(0, b"goodbye")
        heard = []
        while len(heard) < len(callers):
            heard += listener.receive(0.01)

        def answer_and_leave(listener=listener, heard=heard):
            for peer, _ in heard:
                listener.send(peer, b"noted")
            listener.close()

        together([*(caller.close for caller in callers), answer_and_leave], chance)


def a_handshake_fails_while_it_is_dialled_anew(chance):
    with socket.create_server(("127.0.0.1", 0)) as server:
        caller = links_of(2, server.getsockname()[1])(1)
        caller.dial(0)
        for _ in range(200):
            together([server.accept()[0].close, lambda: caller.redial(0)], chance)
        caller.close()


@pytest.mark.parametrize(
    "race", [callers_leave_while_they_are_answered, a_handshake_fails_while_it_is_dialled_anew]
)
def test_nothing_blocks_when(race):
    process = CONTEXT.Process(target=race, args=(random.Random(0),))
    process.start()
    try:
        process.join(TIMEOUT)
        assert process.exitcode == 0
    finally:
        process.kill()
