"""The generalised conjugate residual method (Eisenstat, Elman and Schultz, 1983) over the rows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from aladin_cli.core.problem import Floats
from aladin_cli.network.network import Network
from aladin_cli.numerics.vectors import norm

_MEMORY = 100
"""Corrections kept. Each costs two vectors, and two global scalars in every later round."""
_DEPENDENT = 1e-28
"""A correction whose effect has lost all but this share of its square adds only rounding."""


def least_residual(
    network: Network,
    multiply: Callable[[Floats], Floats],
    correct: Callable[[Floats], Floats],
    residual: Floats,
    allowed: float,
    rounds: int,
) -> Floats:
    """The combination of rough corrections that leaves the least residual, per slot."""
    corrections, effects = np.empty((2, min(rounds, _MEMORY), residual.size))
    solution = np.zeros(residual.size)
    for done in range(rounds):
        if not network.max(norm(residual))[0] > allowed:
            break
        kept, correction, lost = done % _MEMORY, correct(residual), 0.0
        effect = multiply(correction)
        for _ in range(2):  # once is not enough where Gram-Schmidt cancels
            share = effect / network.holders
            square, along, *overlaps = network.sum(
                share @ effect, share @ residual, *effects[:kept] @ share
            )
            effect = effect - overlaps @ effects[:kept]
            correction = correction - overlaps @ corrections[:kept]
            square, lost = square - np.dot(overlaps, overlaps), max(lost, square)
        if not square > _DEPENDENT * lost:
            break
        corrections[kept], effects[kept] = correction / np.sqrt(square), effect / np.sqrt(square)
        solution += along / square * correction
        residual = residual - along / square * effect
    return solution
