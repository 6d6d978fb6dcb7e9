"""What tells one problem from another, whichever processes hold its subproblems."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np

from aladin_cli.algorithms.share import Share
from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Family, Floats, Indices, Problem
from aladin_cli.core.result import Result
from aladin_cli.numerics.functions.uses import Values
from aladin_cli.numerics.probes import jitter, probe_between
from aladin_cli.numerics.vectors import clipped


def fingerprint(share: Share, structure: str) -> dict[str, Any]:
    """A hash of names, sizes and coupling, and a weighted sum of bounds and function values.

    The functions are evaluated at an irregular point, and so answer to any change of data.
    """
    functions, network = share.model.functions.whole, share.network
    owner = network.subproblems[np.concatenate([np.arange(functions.count), functions.row_owner])]
    given = (functions.stack(field) for field in ("lower", "upper", "start"))
    own = _weighted_sum(functions.values, owner, share.local.seeds, *given)
    communicator = network.communicator
    # A party's checkpoint is of its own subproblems alone.
    total = own if communicator.is_private else communicator.reduce(np.array([own]), sums=1)[0]
    return {"structure": structure, "functions": float(total)}


def fingerprint_of_model(problem: Problem, model: Family, values: Values) -> dict[str, Any]:
    """The fingerprint of a model as the user gave it, so that it holds for every split."""
    owner = np.zeros(model.template.function.nnz_out(), np.intp)
    start = model.start if model.fingerprint_start is None else model.fingerprint_start
    given = model.lower[0], model.upper[0], start[0]
    with np.errstate(all="ignore"):
        total = _weighted_sum(
            lambda x: values(x, model.p[0]), owner, np.arange(model.start.size), *given
        )
    return {"structure": structure_of(problem), "functions": total}


def structure_of(problem: Problem) -> str:
    matrix = problem.coupling.matrix.sorted_indices()
    digest = hashlib.sha256("\n".join(problem.names).encode(errors="replace"))
    for array in (problem.offsets, matrix.indptr, matrix.indices, matrix.data, problem.coupling.b):
        digest.update(np.asarray(array, "<f8").tobytes())
    return digest.hexdigest()[:16]


def _weighted_sum(
    values: Callable[[Floats], Floats], owner: Indices, columns: Indices, *given: Floats
) -> float:
    """Released checkpoints hold this number, so its formula must never change."""
    lower, upper, start = given
    start = clipped(start, lower, upper)
    probe = probe_between(np.maximum(lower, start - 1), np.minimum(upper, start + 1), columns, 2)
    terms = [(values(probe), owner), (lower, columns), (upper, columns)]
    total = 0.0
    for draw, (figures, keys) in enumerate(terms):
        finite = np.where(np.isinf(figures), np.copysign(1e9, figures), figures)
        total += float(np.arcsinh(np.where(np.isnan(finite), 0.0, finite)) @ jitter(keys, draw))
    return total


def require_same_problem(
    checkpoint: Result, structure: str, functions: float | None = None, variables: int = 0
) -> None:
    """Refuses a checkpoint with another fingerprint; without `functions`, another structure."""
    stored = checkpoint.problem.get("fingerprint")
    if isinstance(stored, dict) and isinstance(stored.get("functions"), int | float):
        rounding = 1e-10 + 1e-13 * variables
        is_close = functions is None or abs(functions - stored["functions"]) <= rounding
        if is_close and structure == stored.get("structure"):
            return
    raise InputError(
        f"the checkpoint is of another problem ('{checkpoint.problem.get('name')}')",
        "Resume with the same file, --data and --param, or use --warm-start.",
    )
