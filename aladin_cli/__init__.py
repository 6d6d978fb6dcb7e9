"""Distributed non-convex optimization. Names load on first use, so `aladin --help` stays quick."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aladin_cli.errors import InputError
    from aladin_cli.files.problem_file import load
    from aladin_cli.files.results_file import read_results, write_results
    from aladin_cli.modeling import Subproblem, build_problem
    from aladin_cli.options import Options
    from aladin_cli.pictures import write_html, write_plot
    from aladin_cli.problem import Problem
    from aladin_cli.result import Progress, Result, Status
    from aladin_cli.sequences import run_mpc, run_sweep
    from aladin_cli.solver import Solver, solve
    from aladin_cli.solving.team import mpi_ranks

__version__ = "0.1.0"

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
    "load",
    "mpi_ranks",
    "read_results",
    "run_mpc",
    "run_sweep",
    "solve",
    "write_html",
    "write_plot",
    "write_results",
]

_MODULES = {
    "InputError": "errors",
    "Options": "options",
    "Problem": "problem",
    "Progress": "result",
    "Result": "result",
    "Solver": "solver",
    "Status": "result",
    "Subproblem": "modeling",
    "build_problem": "modeling",
    "load": "files.problem_file",
    "mpi_ranks": "solving.team",
    "read_results": "files.results_file",
    "run_mpc": "sequences",
    "run_sweep": "sequences",
    "solve": "solver",
    "write_html": "pictures",
    "write_plot": "pictures",
    "write_results": "files.results_file",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
