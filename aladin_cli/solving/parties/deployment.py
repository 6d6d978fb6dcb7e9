"""A folder for each party, with the problem file, its own model and data, key and roster."""

from __future__ import annotations

import json
import os
import random
import re
import shlex
import shutil
import socket
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError, Location, did_you_mean
from aladin_cli.core.problem import Problem
from aladin_cli.inputs.load import load
from aladin_cli.inputs.models.shared_file import SharedFile
from aladin_cli.network.parties.keys import public_text, write_new_key
from aladin_cli.network.parties.roster import Address
from aladin_cli.solving.parties.view import View

ROSTER, COMMAND = "peers.yaml", "command.txt"
_THIS_MACHINE = "127.0.0.1"
_PORTS = range(20_000, 32_768)
"""Below those that systems give to outgoing connections, which could take one before its party."""
_MOST_PARTIES = 1000
"""Each needs a folder, a reading of the problem file and a port."""


@dataclass(frozen=True)
class Deployed:
    name: str
    folder: Path
    command: str


def deploy(
    path: Path,
    target: Path,
    hosts: Mapping[str, str],
    data: Mapping[str, Any],
    flags: Sequence[str],
) -> list[Deployed]:
    """A party for each subproblem. `flags` end each command, and say the same as `data`."""
    problem = SharedFile(load(path, data)).problem
    subproblems = list(problem.names[problem.shares :])
    if len(subproblems) > _MOST_PARTIES:
        cause = f"{len(subproblems):,} subproblems would be more than {_MOST_PARTIES:,} parties"
        raise InputError(cause, "Write a roster whose parties run several, with 'runs'.")
    runs = _party_names(subproblems)
    addresses = _addresses(runs, hosts)
    files = {name: _files(path, data, problem, runs, name) for name in runs}
    root = Path(os.path.commonpath([one.parent for own in files.values() for one in own]))
    shown = _absolute(path).relative_to(root).as_posix()
    for name, own in files.items():
        _require_room(target / name, {one.relative_to(root).as_posix() for one in own}, name)
    made: list[Path] = []
    try:
        keys, deployed = {}, []
        for name in runs:
            (target / name).mkdir(parents=True, exist_ok=True)
            made.append(target / name)
            keys[name] = public_text(write_new_key(target / name / f"{name}.key"))
        for name, own in files.items():
            for file in own:
                (copy := target / name / file.relative_to(root)).parent.mkdir(0o777, True, True)
                shutil.copyfile(file, copy)
            words = [
                "aladin",
                "solve",
                shown,
                "--as",
                name,
                "--peers",
                ROSTER,
                "--key",
                f"{name}.key",
            ]
            deployed.append(Deployed(name, target / name, shlex.join([*words, *flags])))
            (target / name / ROSTER).write_text(_roster(runs, keys, addresses), "utf-8")
            (target / name / COMMAND).write_text(deployed[-1].command + "\n", "utf-8")
    except (OSError, InputError) as error:
        for folder in made:
            shutil.rmtree(folder, ignore_errors=True)
        if isinstance(error, InputError):
            raise
        cause = f"cannot write {error.filename or target}: {error.strerror}"
        raise InputError(cause, "Choose another folder.") from None
    return deployed


def _party_names(subproblems: list[str]) -> dict[str, str]:
    """The subproblem of each party. Its name must also do for a folder, and in a shell."""
    runs: dict[str, str] = {}
    taken = set[str]()
    for number, subproblem in enumerate(subproblems):
        name = re.sub(r"\W+", "-", subproblem).strip("-") or "party"
        while name.casefold() in taken:
            name += f"-{number}"
        taken.add(name.casefold())
        runs[name] = subproblem
    return runs


def _addresses(runs: Mapping[str, str], hosts: Mapping[str, str]) -> dict[str, Address]:
    """Beside a party on another machine, an address on this one is of use only to the first."""
    location, given = Location("--host"), {}
    party_of = {subproblem: name for name, subproblem in runs.items()} | {k: k for k in runs}
    for name, text in hosts.items():
        if name not in party_of:
            remedy = did_you_mean(name, party_of) or f"The parties are {', '.join(runs)}."
            raise InputError(f"there is no party '{name}'", remedy, location)
        address = given[party_of[name]] = Address.parse(text, location)
        if not address.can_be_dialled or [*given.values()].count(address) > 1:
            remedy = "Give each party its own address, at which the others reach it."
            raise InputError(f"{address} cannot be the address of '{name}'", remedy, location)
    is_local = all(address.is_loopback for address in given.values())
    ports = free_ports(address.port for address in given.values())
    for name in list(runs)[: None if is_local else 1]:
        if name not in given:
            given[name] = Address(_THIS_MACHINE, next(ports))
    return given


def free_ports(taken: Iterable[int] = ()) -> Iterator[int]:
    """Ports of this machine at which nothing listens now, in random order."""
    ports = sorted(set(_PORTS).difference(taken))
    for port in random.SystemRandom().sample(ports, len(ports)):
        with suppress(OSError):
            with socket.socket() as probe:
                probe.bind((_THIS_MACHINE, port))
            yield port
    raise InputError("this machine has no free port", "Give the addresses with --host.")


def _files(
    path: Path, data: Mapping[str, Any], whole: Problem, runs: Mapping[str, str], name: str
) -> list[Path]:
    """All that the party opens, found by reading the problem as it will."""
    shared = SharedFile(load(path, data, [runs[name]]))
    runner = np.maximum(np.arange(len(whole.names)) - whole.shares, 0)
    view = View(shared, runner, list(runs).index(name))
    if loop := shared.problem.closed_loop:
        shared.closed_loop(view.is_needed, loop.steps)
    return list(dict.fromkeys(map(_absolute, [path, *shared.files_read()])))


def _absolute(path: Path) -> Path:
    """Links are not followed, since the problem file names the link."""
    return Path(os.path.abspath(path))


def _require_room(folder: Path, files: set[str], name: str) -> None:
    if folder.is_symlink() or (folder.exists() and (not folder.is_dir() or any(folder.iterdir()))):
        remedy = "Choose another folder with -o, or remove this one if its key is of no more use."
        raise InputError(f"{folder} exists already", remedy)
    for file in files & {ROSTER, COMMAND, f"{name}.key"}:
        raise InputError(
            f"the problem has a file {file}", "Rename it; a party's folder needs the name."
        )


def _roster(
    runs: Mapping[str, str], keys: Mapping[str, str], addresses: Mapping[str, Address]
) -> str:
    lines = ["# The first party coordinates. One without an address only dials out."]
    for name, subproblem in runs.items():
        fields = [f"key: {keys[name]}"]
        if name in addresses:
            fields.append(f'address: "{addresses[name]}"')
        if subproblem != name:
            fields.append(f"runs: [{json.dumps(subproblem, ensure_ascii=False)}]")
        lines.append(f"{name}: {{{', '.join(fields)}}}")
    return "\n".join(lines) + "\n"
