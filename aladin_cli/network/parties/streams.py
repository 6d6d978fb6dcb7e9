"""Delivers each message once and in order, whichever link carries it and however often that drops.

Messages are numbered and kept until they are acknowledged. Pulses carry acknowledgements and show
that a process lives. A thread sends them, and passes on the others' messages, while this computes.
"""

from __future__ import annotations

import logging
import secrets
import threading
from collections import deque
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import Any

from aladin_cli.network.parties import wire
from aladin_cli.network.parties.links import Links
from aladin_cli.network.parties.roster import COORDINATOR, Roster
from aladin_cli.network.parties.transcript import Transcript
from aladin_cli.network.parties.wire import DIRECT, Header, Kind, Malformed

_log = logging.getLogger("aladin_cli")

_LONGEST_PULSE, _PULSES_PER_WAIT = 0.5, 8
"""Seconds between pulses, and the fewest within the time after which silence is failure."""
_LONGEST_PATIENCE, _TRIES_PER_WAIT = 5.0, 3
"""Seconds of silence after which a link is dialled anew and bypassed, and the fewest such tries."""
_RESEND_PULSES = 3
"""A message is taken for lost when it is so old and a pulse still does not acknowledge it."""
_LOOK_SECONDS = 0.02
"""How often the links are looked after, which bounds the delay of a message that is passed on."""
_WINDOW = 4096
"""The most unread messages of one party. Lockstep keeps an honest one far below."""
_HANDSHAKE_HOPS = 8
"""TCP, ZeroMQ's greeting and CURVE's two exchanges take a round trip each."""
_STATES = (Kind.HELLO, Kind.END, Kind.READY, Kind.GO, Kind.HALT)
"""Of these kinds only the latest message counts."""


@dataclass(frozen=True)
class Message:
    kind: Kind
    epoch: int
    hops: int
    content: Any


@dataclass(eq=False)
class Stream:
    """The conversation with one process. A party that is started again gets a new one."""

    peer: int
    process: int = 0
    """The random number by which that process goes; 0 until it is heard."""
    inbox: deque[Message] = field(default_factory=deque)
    latest: dict[Kind, Message] = field(default_factory=dict)
    fault: Malformed | None = None
    is_replaced: bool = False
    has_ended: bool = False
    """Whether this side has said its last word."""
    opened: float = field(default_factory=monotonic)
    heard: float = field(default_factory=monotonic)
    heard_directly: float = field(default_factory=monotonic)
    dialled: float = field(default_factory=monotonic)
    spoke: float = 0.0
    sent: int = 0
    received: int = 0
    unacknowledged: deque[tuple[int, Message]] = field(default_factory=deque)
    """By their numbers, with the content as bytes."""
    resend_after: float = 0.0
    resendings: int = 0
    early: dict[int, Message] = field(default_factory=dict)
    """Those that have overtaken another."""


class Streams:
    def __init__(
        self, links: Links, roster: Roster, own: int, wait: float, transcript: Transcript | None
    ) -> None:
        self.links, self._roster, self._own, self._transcript = links, roster, own, transcript
        self._pulse = min(_LONGEST_PULSE, wait / _PULSES_PER_WAIT)
        self._patience = min(_LONGEST_PATIENCE, wait / _TRIES_PER_WAIT)
        self._process = 1 + secrets.randbelow(2**63 - 1)
        self._streams: dict[int, Stream] = {}
        self._retired: set[int] = set()
        self._greeting: Any = None
        self._next_look = 0.0
        self.hops = _HANDSHAKE_HOPS
        """The longest chain of messages, each waiting for the one before, that this has read."""
        self.lock = threading.RLock()
        """Keeps the thread from changing the streams, for whoever goes through or empties one."""
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._look_after, daemon=True)
        self._thread.start()

    def __getitem__(self, peer: int) -> Stream:
        """The stream to a party, which is opened if need be."""
        with self.lock:
            if peer not in self._streams:
                self._open(peer)
            return self._streams[peer]

    def open_streams(self) -> list[Stream]:
        with self.lock:
            return [self._streams[peer] for peer in sorted(self._streams)]

    def dial(self, peer: int) -> None:
        """Lets a handshake begin before there is anything to say."""
        with self.lock:
            self.links.dial(peer)
            if self._roster[peer].address:
                self.links.send(peer, self._frame(Stream(peer), 0, _PULSE, DIRECT))

    def greet(self, content: Any) -> None:
        """Makes this the first message of every stream."""
        with self.lock:
            self._greeting = content
            for stream in self._streams.values():
                self.send(stream, Kind.HELLO, content)

    def send(self, stream: Stream, kind: Kind, content: Any, epoch: int = 0) -> None:
        message = Message(kind, epoch, self.hops + 1, wire.encode(content))
        with self.lock:
            if stream.is_replaced or stream.has_ended:
                return
            if self._transcript:
                via = None if self.is_direct(stream) else self._roster[COORDINATOR].name
                name = self._roster[stream.peer].name
                self._transcript.write(name, via, kind.name.lower(), content)
            if not stream.unacknowledged:
                self._expect_acknowledgement(stream)
            stream.sent, stream.has_ended = stream.sent + 1, kind is Kind.END
            stream.unacknowledged.append((stream.sent, message))
            self._transmit(stream, stream.sent, message)

    def read(self, message: Message) -> Any:
        self.hops = max(self.hops, message.hops)
        return message.content

    def poll(self, seconds: float = _LOOK_SECONDS) -> None:
        """Takes in what has come, or waits so long for the first that does."""
        with self.lock:
            for peer, frame in self.links.receive(seconds):
                self._arrive(peer, frame)
            if (now := monotonic()) >= self._next_look:
                self._next_look = now + _LOOK_SECONDS
                for stream in list(self._streams.values()):
                    self._keep_alive(stream, now)

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self.links.close()
        if self._transcript:
            self._transcript.close()

    def _look_after(self) -> None:
        while not self._closed.wait(_LOOK_SECONDS):
            # A waiting caller polls by itself, without the delay of a hand-over between threads.
            if self.lock.acquire(blocking=False):
                try:
                    self.poll(0.0)
                finally:
                    self.lock.release()

    def _open(self, peer: int, process: int = 0) -> Stream:
        stream = self._streams[peer] = Stream(peer, process)
        if self._greeting is not None:
            self.send(stream, Kind.HELLO, self._greeting)
        return stream

    def is_direct(self, stream: Stream) -> bool:
        if COORDINATOR in (self._own, stream.peer):
            return True
        is_live = monotonic() - stream.heard_directly < self._patience
        return is_live and self.links.is_possible(stream.peer)

    def _frame(self, stream: Stream, sequence: int, message: Message, other: int) -> bytes:
        numbers = self._process, stream.process, sequence, stream.received
        header = Header(message.kind, other, *numbers, message.epoch, message.hops)
        return wire.encode_header(header) + message.content

    def _transmit(self, stream: Stream, sequence: int, message: Message) -> None:
        link, other = (
            (stream.peer, DIRECT) if self.is_direct(stream) else (COORDINATOR, stream.peer)
        )
        if self.links.send(link, self._frame(stream, sequence, message, other)):
            stream.spoke = monotonic()
        elif sequence:
            stream.resend_after = 0.0

    def _keep_alive(self, stream: Stream, now: float) -> None:
        if Kind.END in stream.latest:
            return
        peer, is_possible = stream.peer, self.links.is_possible(stream.peer)
        if is_possible and now - max(stream.heard_directly, stream.dialled) > self._patience:
            stream.dialled = now
            self.links.redial(peer)
            self.links.send(peer, self._frame(stream, 0, _PULSE, DIRECT))
        if now - stream.spoke > self._pulse:
            self._transmit(stream, 0, _PULSE)

    def _arrive(self, link: int, frame: bytes) -> None:
        peer = link
        try:
            header, content = wire.decode_header(frame)
            if header.other != DIRECT:
                if not self._is_third_party(link, header.other):
                    raise Malformed("it is addressed to no party")
                if self._own == COORDINATOR:
                    onward = replace(header, other=link, hops=header.hops + 1)
                    self.links.send(header.other, wire.encode_header(onward) + content)
                    return
                peer = header.other
            if stream := self._stream_of(peer, header.sender):
                self._take(stream, header, content, is_direct=peer == link)
        except Malformed as fault:
            stream = self[peer]
            stream.fault, stream.heard = stream.fault or fault, monotonic()

    def _is_third_party(self, link: int, other: int) -> bool:
        is_listed = other < len(self._roster) and other not in (link, self._own)
        return is_listed and COORDINATOR in (link, self._own)

    def _stream_of(self, peer: int, process: int) -> Stream | None:
        """None for a process that has been replaced, or that doubles a living one."""
        stream = self._streams.get(peer) or self._open(peer, process)
        stream.process = stream.process or process
        if stream.process == process:
            return stream
        if process in self._retired:
            return None
        is_alive = monotonic() - stream.heard < _RESEND_PULSES * self._pulse
        if is_alive and Kind.END not in stream.latest:
            return None
        stream.is_replaced = True
        self._retired.add(stream.process)
        return self._open(peer, process)

    def _take(self, stream: Stream, header: Header, content: memoryview, is_direct: bool) -> None:
        now, was_direct = monotonic(), self.is_direct(stream)
        stream.heard = now
        if is_direct:
            stream.heard_directly = now
        if header.receiver not in (0, self._process):
            return  # it is for this party's process before a restart
        while stream.unacknowledged and stream.unacknowledged[0][0] <= header.acknowledged:
            stream.unacknowledged.popleft()
            self._expect_acknowledgement(stream)
        if header.sequence > stream.received and not stream.fault:
            if header.sequence + len(stream.inbox) > stream.received + _WINDOW:
                raise Malformed("it sends far more than was asked for")
            message = Message(header.kind, header.epoch, header.hops, wire.decode(content))
            stream.early[header.sequence] = message
            self._deliver(stream)
        if stream.unacknowledged and now > stream.resend_after:
            self._expect_acknowledgement(stream, stream.resendings + 1)
            for sequence, message in stream.unacknowledged:
                self._transmit(stream, sequence, message)
        elif header.kind is Kind.END or (is_direct and not was_direct):
            self._transmit(stream, 0, _PULSE)

    def _deliver(self, stream: Stream) -> None:
        while message := stream.early.pop(stream.received + 1, None):
            stream.received += 1
            if message.kind in _STATES:
                stream.latest[message.kind] = message
            else:
                stream.inbox.append(message)

    def _expect_acknowledgement(self, stream: Stream, resendings: int = 0) -> None:
        # The delay grows, so that a long message on a slow link is not sent again and again.
        delay = _RESEND_PULSES * self._pulse * (1 + resendings)
        stream.resendings, stream.resend_after = resendings, monotonic() + delay


_PULSE = Message(Kind.PULSE, 0, 0, b"")
