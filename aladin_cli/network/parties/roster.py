"""Who takes part, with which key and at which address."""

from __future__ import annotations

import re
from dataclasses import dataclass

from aladin_cli.core.errors import InputError, Location

COORDINATOR = 0
"""A party's number is its position on the roster."""

_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9_.-]+|\*)):([0-9]{1,5})")
_PORTS = range(1, 2**16)


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @staticmethod
    def parse(text: object, location: Location) -> Address:
        match = _ADDRESS.fullmatch(str(text).strip())
        if not match or int(match[3]) not in _PORTS:
            remedy = "Write HOST:PORT, like plant.example.org:7400; an IPv6 host goes in brackets."
            raise InputError(f"'{text}' is not an address", remedy, location)
        return Address(match[1] or match[2], int(match[3]))

    @property
    def is_ipv6(self) -> bool:
        return ":" in self.host

    @property
    def is_loopback(self) -> bool:
        return self.host in ("localhost", "::1") or self.host.startswith("127.")

    @property
    def can_be_dialled(self) -> bool:
        """False for the hosts that stand for all of a machine's."""
        return self.host not in ("*", "0.0.0.0", "::")

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if self.is_ipv6 else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Peer:
    name: str
    key: bytes
    address: Address | None
    runs: tuple[str, ...]
    """Names of subproblems, or of repeated entries."""
    location: Location

    def __str__(self) -> str:
        return f"party '{self.name}'"


Roster = tuple[Peer, ...]
