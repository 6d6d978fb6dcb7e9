"""`aladin deploy`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Option

from aladin_cli.cli.flags import DataFlag, ProblemFile, data_overrides
from aladin_cli.core.errors import InputError, Location
from aladin_cli.reporting.text import counted, show, tell


def deploy(
    file: ProblemFile,
    output: Annotated[
        Path, Option("-o", "--output", metavar="DIR", help="Where the parties' folders go.")
    ],
    hosts: Annotated[
        list[str] | None,
        Option("--host", metavar="NAME=HOST:PORT", help="A party's address; repeatable."),
    ] = None,
    data: DataFlag = None,
) -> None:
    """Make a folder for each party, with its own files and key, and print its command."""
    from aladin_cli.solving.parties import deployment

    for text in data or ():
        if "." in text.partition("=")[0]:
            remedy = "Add it to the command of that party alone."
            raise InputError("a model's data would be in every command", remedy, Location("--data"))
    addresses = {name: address for name, _, address in (k.rpartition("=") for k in hosts or ())}
    if "" in addresses:
        remedy = "Write it like --host plant=plant.example.org:7400."
        raise InputError("this is not of the form NAME=HOST:PORT", remedy, Location("--host"))
    flags = [word for text in data or () for word in ("--data", text)]
    parties = deployment.deploy(file, output, addresses, data_overrides(data), flags)
    tell(f"Wrote {counted(len(parties), 'folder')} to {output}. Start these in any order:")
    for party in parties:
        show(f"cd {shlex.quote(str(party.folder))} && {party.command}", verbatim=True)
