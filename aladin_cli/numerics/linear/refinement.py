"""Iterative refinement: makes an exact solver of an approximate one."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from aladin_cli.core.problem import Floats
from aladin_cli.numerics.vectors import norm

ACCURATE = 1e-10
"""The residual, relative to the right-hand side, at which refinement stops."""
STEP_ACCURACY = 1e-6
"""Enough for a Newton step, since the next takes up what this solve leaves."""
MOST_REFINEMENTS, WORTHWHILE = 8, 0.5
"""Refinement goes on while it halves the residual; factors that need more steps are too poor."""


def refine(
    solve: Callable[[Floats], Floats],
    multiply: Callable[[Floats], Floats],
    rhs: Floats,
    accuracy: float = ACCURATE,
    measure: Callable[[Floats], float] = norm,
) -> tuple[Floats, float]:
    """Improves an approximate solver's answer while that pays. Also gives the relative residual."""
    size = measure(rhs)
    if size == 0:
        return np.zeros(rhs.size), 0.0
    solution = solve(rhs)
    residual = rhs - multiply(solution)
    error = measure(residual)
    for _ in range(MOST_REFINEMENTS):
        if not error > accuracy * size:
            break
        better = solution + solve(residual)
        residual = rhs - multiply(better)
        error, before = measure(residual), error
        if not error < before:
            return solution, before / size
        solution = better
        if error > WORTHWHILE * before:
            break
    return solution, error / size
