"""What tells one problem from another, whichever processes hold its subproblems."""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np

from aladin_cli.algorithms.share import Share
from aladin_cli.numerics.scaling import jitter, probe_between


def fingerprint(share: Share) -> dict[str, Any]:
    """A hash of names, sizes and coupling, and a weighted sum of bounds and function values.

    The functions are evaluated at an irregular point, and so answer to any change of data.
    """
    problem, model, network = share.problem, share.model, share.network
    matrix = problem.coupling.matrix.sorted_indices()
    digest = hashlib.sha256("\n".join(problem.names).encode(errors="replace"))
    for array in (problem.offsets, matrix.indptr, matrix.indices, matrix.data, problem.coupling.b):
        digest.update(np.asarray(array, "<f8").tobytes())
    functions = model.functions
    start = model.start_within_bounds
    low, high = np.maximum(model.lower, start - 1), np.minimum(model.upper, start + 1)
    probe = probe_between(low, high, network.columns, 2)
    owner = network.subproblems[np.concatenate([np.arange(model.count), model.row_owner])]
    total: Any = 0.0
    for draw, (values, keys) in enumerate(
        [
            (functions.values(probe), owner),
            (model.lower, network.columns),
            (model.upper, network.columns),
        ]
    ):
        total += np.arcsinh(np.nan_to_num(values, posinf=1e9, neginf=-1e9)) @ jitter(keys, draw)
    (total,) = network.communicator.reduce(np.array([total]), "sum")
    return {"structure": digest.hexdigest()[:16], "functions": float(total)}


def same_problem(own: dict[str, Any], other: Any, variables: int) -> bool:
    if not isinstance(other, dict) or not isinstance(other.get("functions"), int | float):
        return False
    rounding = 1e-10 + 1e-13 * variables
    close = abs(own["functions"] - other["functions"]) <= rounding
    return close and own["structure"] == other.get("structure")
