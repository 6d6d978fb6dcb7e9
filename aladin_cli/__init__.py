"""Distributed non-convex optimization. Names load on first use, so `aladin --help` stays quick."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from aladin_cli.core.version import __version__ as __version__

if TYPE_CHECKING:
    from aladin_cli.checks.source import check
    from aladin_cli.core.errors import InputError
    from aladin_cli.core.options import Options
    from aladin_cli.core.problem import Problem
    from aladin_cli.core.result import Progress, Result, Status
    from aladin_cli.inputs.load import load
    from aladin_cli.inputs.python.casadi_model import from_casadi
    from aladin_cli.inputs.python.subproblems import Subproblem, build_problem
    from aladin_cli.reporting.pictures import write_html, write_plot
    from aladin_cli.results.file import read_results, write_results
    from aladin_cli.solving.nlpsol import nlpsol
    from aladin_cli.solving.processes.root import mpi_ranks
    from aladin_cli.solving.series.closed_loop import run_mpc
    from aladin_cli.solving.series.sweep import run_sweep
    from aladin_cli.solving.solver import Solver, solve

__all__ = [
    "InputError",
    "Options",
    "Problem",
    "Progress",
    "Result",
    "Solver",
    "Status",
    "Subproblem",
    "build_problem",
    "check",
    "from_casadi",
    "load",
    "mpi_ranks",
    "nlpsol",
    "read_results",
    "run_mpc",
    "run_sweep",
    "solve",
    "write_html",
    "write_plot",
    "write_results",
]

_MODULES = {
    "InputError": "core.errors",
    "Options": "core.options",
    "Problem": "core.problem",
    "Progress": "core.result",
    "Result": "core.result",
    "Solver": "solving.solver",
    "Status": "core.result",
    "Subproblem": "inputs.python.subproblems",
    "build_problem": "inputs.python.subproblems",
    "check": "checks.source",
    "from_casadi": "inputs.python.casadi_model",
    "load": "inputs.load",
    "mpi_ranks": "solving.processes.root",
    "nlpsol": "solving.nlpsol",
    "read_results": "results.file",
    "run_mpc": "solving.series.closed_loop",
    "run_sweep": "solving.series.sweep",
    "solve": "solving.solver",
    "write_html": "reporting.pictures",
    "write_plot": "reporting.pictures",
    "write_results": "results.file",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
