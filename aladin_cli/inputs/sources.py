"""Whatever a user may hand to a solver, as a `Problem`."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from typing import Any

import casadi as ca

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Problem


def as_problem(source: Any, subproblems: Collection[str] | None = None) -> Problem:
    """The problem of a `Problem`, of the path of a file that `load` reads, or of an `Opti`."""
    if isinstance(source, Problem):
        return source
    # Imported late, as each reader takes time to load and a solve needs only one.
    if isinstance(source, str | os.PathLike):
        from aladin_cli.inputs.load import load

        return load(source, subproblems=subproblems)
    if isinstance(source, ca.Opti):
        from aladin_cli.inputs.python.casadi_model import from_casadi

        return from_casadi(source)
    remedy = "Give a Problem, the path of a problem file or .nl file, or a casadi.Opti."
    if isinstance(source, Mapping):
        remedy += " Pass the dictionary of nlpsol to from_casadi, with its bounds."
    elif isinstance(source, list | tuple):
        remedy += " Join Subproblem objects with build_problem."
    raise InputError(f"a value of type {type(source).__name__} is not a problem", remedy)
