"""The flags that make a command one party's."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from aladin_cli.reporting.text import tell

if TYPE_CHECKING:
    from aladin_cli.solving.parties.membership import Membership

AsFlag = Annotated[
    str | None, Option("--as", metavar="NAME", help="Run as this party of the roster.")
]
PeersFlag = Annotated[
    Path | None, Option("--peers", metavar="FILE", help="The roster of the parties.")
]
KeyFlag = Annotated[Path | None, Option("--key", metavar="FILE", help="This party's secret key.")]


@dataclass(frozen=True)
class PartyFlags:
    """The fields are the keywords of `Solver`."""

    party: AsFlag = None
    peers: PeersFlag = None
    key: KeyFlag = None
    listen: Annotated[
        str | None,
        Option("--listen", metavar="HOST:PORT", help="Bind here, not to the roster's address."),
    ] = None
    wait: Annotated[
        float | None,
        Option("--wait", metavar="SECONDS", help="For a late or silent party; by default 60."),
    ] = None
    transcript: Annotated[
        Path | None,
        Option("--transcript", metavar="FILE", help="Write every message that this party sends."),
    ] = None

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def membership(self) -> "Membership | None":
        if not self.given():
            return None
        from aladin_cli.solving.parties.membership import Membership

        logging.getLogger("aladin_cli").addHandler(_NOTES)
        return Membership.of(**vars(self))


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(f"warning: {record.getMessage()}")


_NOTES = _Notes()
