"""Gondzio's (1996) centrality correctors, for a step that a few bounds cut short."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.direction import Direction
from aladin_cli.algorithms.barrier.newton_step import NewtonStep


def lengthened(newton: NewtonStep, direction: Direction) -> Direction:
    """Aims at a longer step, and brings the products s·z that would stray there back near τ."""
    for _ in range(c.CENTRALITY_CORRECTORS * newton.coordinator.solves_again_cheaply):
        lengths = np.array([direction.max_primal_length, direction.max_dual_length])
        if lengths.min() >= c.BLOCKED:
            break
        equations, step = direction.equations, direction.step
        point, barrier = equations.iterate.point, equations.barrier
        primal, dual = np.minimum(c.ASPIRATION * lengths + c.LEAST_ASPIRATION, 1.0)
        products = (point.s + primal * step.s) * (point.z + dual * step.z)
        low, high = barrier / c.CENTRAL_BAND, barrier * c.CENTRAL_BAND
        change = np.maximum(np.clip(products, low, high) - products, -high)
        change /= max(primal, dual)  # only that share of the step will be taken
        found = newton.solve_again(
            replace(
                equations,
                complementarity_rhs=equations.complementarity_rhs + change,
                plain=equations.plain or equations,
                weights=(),
            )
        )
        if (
            not found
            or found.max_primal_length * found.max_dual_length < c.LENGTHENED * lengths.prod()
        ):
            break
        direction = found
    return direction
