"""Makes a function a solving command: it gets the shared flags, and its processes."""

import functools
import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from aladin_cli.cli.flags import SolveFlags
from aladin_cli.cli.startup import lasting_imports
from aladin_cli.solving.processes.launch import started_early


def with_solve_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the fields of `SolveFlags` in place of the command's parameter `flags`."""
    shared = inspect.signature(SolveFlags).parameters

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        flags = SolveFlags(**{name: given.pop(name) for name in shared})
        with _processes(flags):
            with lasting_imports():
                import aladin_cli.cli.job  # noqa: F401
            command(flags=flags, **given)

    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, own in inspect.signature(command).parameters.items()
        for parameter in (shared.values() if name == "flags" else [own])
    ]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags


def _processes(flags: SolveFlags) -> AbstractContextManager[Any]:
    if not flags.mpi:
        return started_early(flags.workers or 1)
    from aladin_cli.solving.processes.root import mpi_ranks

    return mpi_ranks()
