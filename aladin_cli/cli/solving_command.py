"""Makes a function a solving command: it gets the shared flags, and its processes."""

import functools
import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from aladin_cli.cli.flags import SolveFlags
from aladin_cli.cli.party_flags import PartyFlags
from aladin_cli.cli.startup import lasting_imports
from aladin_cli.core.errors import InputError
from aladin_cli.solving.processes.launch import started_early

_GROUPS: dict[str, type] = {"flags": SolveFlags, "party_flags": PartyFlags}


def with_solve_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the fields of `SolveFlags` and `PartyFlags` in place of such parameters."""
    own = inspect.signature(command).parameters
    groups = {name: kind for name, kind in _GROUPS.items() if name in own}
    fields = {name: inspect.signature(kind).parameters for name, kind in groups.items()}

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        for name, kind in groups.items():
            given[name] = kind(**{field: given.pop(field) for field in fields[name]})
        if given["flags"].mpi and "party_flags" in given and given["party_flags"].given():
            raise InputError("a party is one process", "Leave out --mpi.")
        with _processes(given["flags"]):
            with lasting_imports():
                import aladin_cli.cli.job  # noqa: F401
            command(**given)

    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name in own
        for parameter in (fields[name].values() if name in fields else [own[name]])
    ]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags


def _processes(flags: SolveFlags) -> AbstractContextManager[Any]:
    if not flags.mpi:
        return started_early(flags.workers or 1)
    from aladin_cli.solving.processes.root import mpi_ranks

    return mpi_ranks()
