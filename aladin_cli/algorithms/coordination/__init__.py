"""Interchangeable solvers of the coordination QP."""

from __future__ import annotations

from aladin_cli.algorithms.coordination.base import Coordinator, Structure
from aladin_cli.algorithms.coordination.dadmm import DecentralizedAdmm
from aladin_cli.algorithms.coordination.dcg import DecentralizedCg
from aladin_cli.algorithms.coordination.full import FullSpace
from aladin_cli.algorithms.coordination.schur import SchurComplement
from aladin_cli.core.options import Options
from aladin_cli.network.network import Network

__all__ = ["Coordinator", "Structure", "make_coordinator"]

_KINDS: dict[str, type[Coordinator]] = {
    "full": FullSpace,
    "schur": SchurComplement,
    "cg": DecentralizedCg,
    "admm": DecentralizedAdmm,
}


def make_coordinator(network: Network, options: Options) -> Coordinator:
    kind = options.coordination
    if kind == "auto":
        kind = "full" if network.communicator.size == 1 else "schur"
    return _KINDS[kind](network, options)
