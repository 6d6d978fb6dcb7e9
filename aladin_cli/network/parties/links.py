"""Encrypted connections, by ZeroMQ's CURVE. A frame's sender is known by its key alone."""

from __future__ import annotations

import errno
import logging
import socket
from collections.abc import Iterator
from contextlib import suppress
from time import monotonic
from typing import Any

import zmq
from zmq.utils.monitor import parse_monitor_message

from aladin_cli.core.errors import InputError
from aladin_cli.network.parties.keys import public_text
from aladin_cli.network.parties.roster import Address, Roster
from aladin_cli.network.parties.wire import MAX_BYTES

_log = logging.getLogger("aladin_cli")

_AUTHENTICATION = "inproc://zeromq.zap.01"
"""Where ZeroMQ asks whether a key may connect, by its RFC 27."""
_LINGER_MILLISECONDS = 500
"""For the last frames to leave when a party ends."""
_FRAMES_AT_ONCE = 256
"""From one socket, so that no sender can keep the others unheard."""
_QUIET_SECONDS = 10.0
"""A stranger that dials again and again is logged once in so long."""
_FAILED_HANDSHAKE = zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL

Socket = zmq.Socket[bytes]


class Links:
    """Frames may be lost or overtake one another. One thread at a time may call it."""

    def __init__(self, roster: Roster, own: int, secret: bytes, listen: Address | None) -> None:
        self._roster, self._own, self._secret = roster, own, secret
        self._numbers = {peer.key: number for number, peer in enumerate(roster) if number != own}
        self._context, self._poller = zmq.Context(), zmq.Poller()
        # Closing is too late to set this: a connection that its caller ends keeps the value from
        # the time of the bind, and by default waits for ever with what it could not send.
        self._context.linger = _LINGER_MILLISECONDS
        self._dialled: dict[int, tuple[Socket, Socket]] = {}
        """The socket to each party, and the one that reports on its handshakes."""
        self._peer_of: dict[Socket, int] = {}
        self._callers: dict[int, bytes] = {}
        """The connection of each party that was last heard at the listening socket."""
        self._unproven: set[int] = set()
        """The descriptors of accepted connections from which no party has spoken."""
        self._admitted = 0
        """How many of those have proven a key all the same."""
        self._logged: dict[str, float] = {}
        self.refusing: set[int] = set()
        """The parties that do not have this one's key on their roster."""
        self.mistaken: set[int] = set()
        """Those at whose address something answers, but not with their key."""
        self._listener: Socket | None = None
        try:
            if address := listen or roster[own].address:
                self._listen(address)
        except BaseException:
            self.close()
            raise

    def is_possible(self, peer: int) -> bool:
        """Whether one of the two has an address."""
        return bool(self._roster[peer].address or self._roster[self._own].address)

    def dial(self, peer: int) -> None:
        """Starts to connect if the party has an address, and keeps trying."""
        address = self._roster[peer].address
        if not address or peer in self._dialled:
            return
        link = self._socket(zmq.DEALER, address)
        link.curve_publickey = self._roster[self._own].key
        link.curve_serverkey = self._roster[peer].key
        events = _FAILED_HANDSHAKE | zmq.EVENT_HANDSHAKE_FAILED_AUTH
        # The address of the default monitor is made of a descriptor, which a redial uses again.
        monitor = link.get_monitor_socket(events, f"inproc://monitor-{peer}-{monotonic()}")
        link.connect(f"tcp://{address}")
        self._dialled[peer] = link, monitor
        for one in self._dialled[peer]:
            self._peer_of[one] = peer
            self._poller.register(one, zmq.POLLIN)

    def redial(self, peer: int) -> None:
        """Drops the connections to a party. TCP takes minutes to notice a dead one."""
        self._callers.pop(peer, None)
        if sockets := self._dialled.pop(peer, None):
            # An event for a closed monitor would block the thread that serves all connections.
            sockets[0].disable_monitor()
            for one in sockets:
                self._poller.unregister(one)
                del self._peer_of[one]
                one.close(linger=0)
        self.dial(peer)

    def send(self, peer: int, frame: bytes) -> bool:
        """False if there is no way yet."""
        with suppress(zmq.Again):
            if self._listener and peer in self._callers:
                self._listener.send_multipart([self._callers[peer], frame], zmq.NOBLOCK)
                return True
            self.dial(peer)
            if peer in self._dialled:
                self._dialled[peer][0].send(frame, zmq.NOBLOCK)
                return True
        return False

    def receive(self, seconds: float) -> list[tuple[int, bytes]]:
        """The frames that are there, or the first to come in this time, with their senders."""
        frames: list[tuple[int, bytes]] = []
        ready = dict(self._poller.poll(int(1000 * seconds)))
        for one in ready.keys() & self._peer_of.keys():
            peer = self._peer_of[one]
            if one is self._dialled[peer][0]:
                frames += [(peer, parts[-1].bytes) for parts in _waiting(one)]
                self._callers.pop(peer, None)
            else:
                self._note_failed_handshakes(peer, one)
        if self._listener and ready:
            frames += self._from_callers(self._listener, ready)
        return frames

    def close(self) -> None:
        for link in filter(None, [self._listener, *(link for link, _ in self._dialled.values())]):
            link.disable_monitor()
        self._context.destroy()

    def _socket(self, kind: int, address: Address) -> Socket:
        link = self._context.socket(kind)
        link.curve_secretkey = self._secret
        link.maxmsgsize, link.ipv6 = MAX_BYTES, address.is_ipv6
        return link

    def _listen(self, address: Address) -> None:
        self._gate = self._context.socket(zmq.REP)
        self._gate.bind(_AUTHENTICATION)
        listener = self._listener = self._socket(zmq.ROUTER, address)
        listener.curve_server, listener.zap_domain = True, b"aladin"
        listener.backlog = max(len(self._roster), listener.backlog)
        self._monitor = listener.get_monitor_socket(zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        try:
            # ZeroMQ binds to numbers only.
            is_name = address.host != "*" and not address.is_ipv6
            host = socket.gethostbyname(address.host) if is_name else address.host
            listener.bind(f"tcp://{Address(host, address.port)}")
        except (OSError, UnicodeError, zmq.ZMQError) as error:
            remedy = f"If that is not this machine's address, give --listen 0.0.0.0:{address.port}."
            if (number := getattr(error, "errno", None)) == errno.EADDRINUSE:
                remedy = "This party may be running already. If not, choose another port."
            reason = (
                zmq.strerror(number or 0) if isinstance(error, zmq.ZMQError) else "unknown host"
            )
            raise InputError(f"cannot listen on {address}: {reason}", remedy) from None
        for one in (self._gate, listener, self._monitor):
            self._poller.register(one, zmq.POLLIN)

    def _from_callers(self, listener: Socket, ready: dict[Any, int]) -> list[tuple[int, bytes]]:
        if self._gate in ready:
            self._admit()
        events = [*map(_event, _waiting(self._monitor))] if self._monitor in ready else []
        self._unproven |= {value for event, value in events if event == zmq.EVENT_ACCEPTED}
        frames = []
        for connection, *parts in _waiting(listener):
            peer = int(parts[0].get("User-Id"))
            self._callers[peer] = connection.bytes
            if self._unproven and (descriptor := parts[0].get(zmq.SRCFD)) in self._unproven:
                self._unproven.remove(descriptor)
                self._admitted -= 1
            frames.append((peer, parts[-1].bytes))
        for event, descriptor in events:
            if event == zmq.EVENT_DISCONNECTED and descriptor in self._unproven:
                self._unproven.remove(descriptor)
                if self._admitted <= 0:
                    self._log_stranger("dropped a stranger's connection, which proved no known key")
                self._admitted = max(self._admitted - 1, 0)
        return frames

    def _admit(self) -> None:
        for request in _waiting(self._gate):
            version, number, _, address, _, _, *keys = (part.bytes for part in request)
            peer = self._numbers.get(keys[0]) if keys else None
            if peer is None:
                key = public_text(keys[0]) if keys else "none"
                origin = f"from {address.decode(errors='replace')}"
                self._log_stranger(f"dropped a stranger {origin}, whose key is not listed: {key}")
            self._admitted += peer is not None
            status, name = (b"400", b"") if peer is None else (b"200", b"%d" % peer)
            self._gate.send_multipart([version, number, status, b"", name, b""])

    def _note_failed_handshakes(self, peer: int, monitor: Socket) -> None:
        for event, _ in map(_event, _waiting(monitor)):
            is_refusal = event == zmq.EVENT_HANDSHAKE_FAILED_AUTH
            (self.refusing if is_refusal else self.mistaken).add(peer)

    def _log_stranger(self, text: str) -> None:
        now = monotonic()
        self._logged = {one: at for one, at in self._logged.items() if now - at < _QUIET_SECONDS}
        if text not in self._logged and len(self._logged) < _QUIET_SECONDS:
            self._logged[text] = now
            _log.warning("%s", text)


def _waiting(link: Socket) -> Iterator[list[zmq.Frame]]:
    for _ in range(_FRAMES_AT_ONCE):
        if not int(link.get(zmq.EVENTS)) & zmq.POLLIN:
            return
        yield link.recv_multipart(zmq.NOBLOCK, copy=False)


def _event(parts: list[zmq.Frame]) -> tuple[int, int]:
    found = parse_monitor_message([part.bytes for part in parts])
    return found["event"], found["value"]
