"""What --as, --peers and --key say: which party this is, and which subproblems each one runs."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aladin_cli.core.errors import InputError, Location, did_you_mean
from aladin_cli.core.problem import Indices, Problem
from aladin_cli.core.segments import members_by_entry
from aladin_cli.inputs.roster import party_number, read_roster
from aladin_cli.network.parties.keys import public_key, public_text, read_secret
from aladin_cli.network.parties.roster import COORDINATOR, Address, Roster

DEFAULT_WAIT = 60.0
"""Seconds: enough for people to start their commands after a phone call."""

File = str | os.PathLike[str]


@dataclass(frozen=True, repr=False)
class Membership:
    roster: Roster
    own: int
    secret: bytes
    listen: Address | None = None
    wait: float = DEFAULT_WAIT
    transcript: Path | None = None

    @staticmethod
    def of(
        party: str | None,
        peers: File | None,
        key: File | None,
        listen: str | None = None,
        wait: float | None = None,
        transcript: File | None = None,
    ) -> Membership:
        if party is None or peers is None or key is None:
            flags = {"--as": party, "--peers": peers, "--key": key}
            missing = " and ".join(flag for flag, value in flags.items() if value is None)
            remedy = "Give --as NAME --peers ROSTER --key FILE; in Python, party, peers and key."
            raise InputError(f"a party also needs {missing}", remedy)
        if wait is not None and not (isinstance(wait, int | float) and 0 < wait < math.inf):
            remedy = "Give a positive number of seconds."
            raise InputError(f"cannot wait for {wait!r} s", remedy, Location("--wait"))
        roster = read_roster(Path(peers))
        own, secret = party_number(roster, party), read_secret(Path(key))
        if (public := public_key(secret)) != roster[own].key:
            owner = next((f"that of {peer}" for peer in roster if peer.key == public), None)
            remedy = f"It is {owner}." if owner else f"Its public key is {public_text(public)}."
            cause = f"{key} is not the key that the roster has for {roster[own]}"
            raise InputError(cause, remedy, roster[own].location)
        if listen is not None and not roster[own].address:
            remedy = "Enter on the roster the address at which the others reach it."
            raise InputError(f"nobody dials {roster[own]}", remedy, Location("--listen"))
        return Membership(
            roster,
            own,
            secret,
            None if listen is None else Address.parse(listen, Location("--listen")),
            wait or DEFAULT_WAIT,
            None if transcript is None else Path(transcript),
        )

    @property
    def name(self) -> str:
        return self.roster[self.own].name

    @property
    def runs(self) -> tuple[str, ...]:
        return self.roster[self.own].runs


def runners(roster: Roster, problem: Problem) -> Indices:
    """The party of each subproblem. The coordinator runs the top level, and may run no more."""
    runner = np.full(len(problem.names), -1)
    entries = members_by_entry(problem.names)
    for number, peer in enumerate(roster):
        for name in peer.runs:
            members = [name] if name in problem.numbers else entries.get(name, [])
            if not members and (number != COORDINATOR or peer.runs != (peer.name,)):
                remedy = did_you_mean(name, problem.names) or "List its subproblems under 'runs'."
                cause = f"{peer} runs '{name}', which is no subproblem"
                raise InputError(cause, remedy, peer.location)
            for member in map(problem.numbers.__getitem__, members):
                if runner[member] not in (-1, number):
                    cause = f"'{problem.names[member]}' is run by {roster[runner[member]]} already"
                    raise InputError(cause, "Give it to one party.", peer.location)
                runner[member] = number
        if not peer.runs and number != COORDINATOR:
            raise InputError(f"{peer} runs nothing", "Take it off the roster.", peer.location)
    if problem.shares:
        if runner[0] > COORDINATOR:
            cause = "the top level belongs to the coordinator"
            raise InputError(cause, "Take it out of 'runs'.", roster[runner[0]].location)
        runner[0] = COORDINATOR
    for member in np.flatnonzero(runner < 0).tolist():
        remedy = "Add a party of that name, or list it under some party's 'runs'."
        location = Location(roster[COORDINATOR].location.source)
        raise InputError(f"no party runs '{problem.names[member]}'", remedy, location)
    return runner
