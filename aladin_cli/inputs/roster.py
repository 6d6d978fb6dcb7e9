"""The file of --peers."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from aladin_cli.core.errors import InputError, Location, did_you_mean
from aladin_cli.formats.yaml_document import read_document
from aladin_cli.inputs.yaml.spec import Spec, validate
from aladin_cli.network.parties.keys import parse_public
from aladin_cli.network.parties.roster import COORDINATOR, Address, Peer, Roster
from aladin_cli.network.parties.wire import DIRECT

_FORM = "Write a line for each party: NAME: {key: PUBLIC_KEY, address: HOST:PORT}."


def _listed(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


class _PeerSpec(Spec):
    key: str
    address: str | None = None
    runs: Annotated[list[str], BeforeValidator(_listed)] = Field([])


def read_roster(path: Path) -> Roster:
    document = read_document(path)
    if not isinstance(document.value, dict) or not document.value:
        raise InputError("this is not a roster", _FORM, document.location(()))
    if len(document.value) >= DIRECT:
        raise InputError(f"a roster has fewer than {DIRECT:,} parties", "", document.location(()))
    peers = []
    for name, written in document.value.items():
        spec = validate(_PeerSpec, written, document, (name,))
        address = None
        if spec.address is not None:
            address = Address.parse(spec.address, document.location([name, "address"]))
        key = parse_public(spec.key, document.location([name, "key"]))
        runs = tuple(spec.runs) if "runs" in spec.model_fields_set else (name,)
        peers.append(Peer(name, key, address, runs, document.location([name])))
    _check(tuple(peers))
    return tuple(peers)


def party_number(roster: Roster, name: str) -> int:
    names = [peer.name for peer in roster]
    if name not in names:
        remedy = did_you_mean(name, names) or f"Its parties are {', '.join(names)}."
        location = Location(roster[0].location.source)
        raise InputError(f"the roster has no party '{name}'", remedy, location)
    return names.index(name)


def _check(roster: Roster) -> None:
    first = roster[COORDINATOR]
    if not first.address:
        remedy = "The first party coordinates, and the others dial it: add 'address: HOST:PORT'."
        raise InputError(f"{first} has no address", remedy, first.location)
    owners: dict[object, Peer] = {}
    for peer in roster:
        if peer.address and not peer.address.can_be_dialled:
            remedy = "Give the address at which the others reach it, and bind with --listen."
            raise InputError(f"nobody can dial {peer.address}", remedy, peer.location)
        for what, value in (("key", peer.key), ("address", peer.address)):
            if value and (other := owners.setdefault(value, peer)) is not peer:
                cause = f"{peer} has the same {what} as {other}"
                raise InputError(cause, f"Each needs its own {what}.", peer.location)
