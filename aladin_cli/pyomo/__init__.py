"""Importing this registers `aladin` with both of Pyomo's solver factories, to solve in-process."""

import pyomo.environ
from pyomo.contrib.solver.common.factory import SolverFactory

from aladin_cli.pyomo.classic import ClassicInterface
from aladin_cli.pyomo.contrib import ContribInterface

__all__ = ["register"]


def register(name: str) -> None:
    """Makes both factories give this solver for a name, such as `ipopt` if a tool insists."""
    about = "ALADIN, in the same process"
    SolverFactory.register(name, doc=about)(type("Aladin", (ContribInterface,), {}))
    # That has also put a wrapper in the classic factory, which lacks some of its arguments.
    pyomo.environ.SolverFactory.register(name, doc=about)(ClassicInterface)


register("aladin")
