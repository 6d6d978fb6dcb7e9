"""`aladin keygen`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from aladin_cli.reporting.text import show


def keygen(
    file: Annotated[Path, Argument(metavar="FILE", help="The new file for the secret key.")],
) -> None:
    """Write a party's secret key, and print its public key for the roster."""
    from aladin_cli.network.parties.keys import public_text, write_new_key

    show(public_text(write_new_key(file)), verbatim=True)
