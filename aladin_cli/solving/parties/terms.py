"""What the parties must have alike, and the options that no party may have."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from aladin_cli.core.errors import InputError
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Indices
from aladin_cli.core.version import __version__
from aladin_cli.inputs.models.shared_file import SharedFile, digest
from aladin_cli.network.parties.roster import Roster
from aladin_cli.network.parties.session import DIGEST, Terms

_OWN_OPTIONS = ("plot", "sigma", "split")
"""These change no message, and `sigma` may name private variables."""


def refuse_options(options: Options) -> None:
    if options.method == "central":
        remedy = "Choose a distributed algorithm, or solve where all models are at hand."
        raise InputError("central needs every model, so no party can run it", remedy)
    if options.uses("coordination") and options.coordination == "full":
        cause = "coordination: full would send the Hessians, so it is refused between parties"
        raise InputError(cause, "Leave it at auto, which sends only the Schur blocks.")
    if options.workers > 1:
        raise InputError("a party is one process", "Leave out workers.")


def lasting_terms(shared: SharedFile, options: Options, roster: Roster, runner: Indices) -> Terms:
    """Those of all solves. Addresses are left out, as each may know its own way to the others."""
    peers = [[peer.name, peer.key.hex(), peer.address is not None] for peer in roster]
    chosen = {
        f"the option {name}": str(value)
        for name, value in options.in_use().items()
        if name not in _OWN_OPTIONS
    }
    return {
        "the version of aladin": __version__,
        "the roster": DIGEST + digest([peers, runner]),
        **{name: DIGEST + value for name, value in shared.terms().items()},
        **chosen,
    }


def parameter_terms(values: Mapping[str, Any]) -> Terms:
    return {f"the parameter {name}": DIGEST + digest(value) for name, value in values.items()}
