"""d-CG: conjugate gradients in which S·p is a sum among neighbours and two scalars are global.

The additive Schwarz preconditioner has each subproblem invert the assembled S on its own rows,
which needs only its neighbours' entries. S may be indefinite, and so may the preconditioner; the
recurrence holds all the same.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from aladin_cli.algorithms.coordination.decentralized import BlockSum, Decentralized
from aladin_cli.core.problem import Floats
from aladin_cli.numerics.linear.blocks import inverse_blocks, negative_counts
from aladin_cli.numerics.linear.factor import norm

_EXHAUSTED = 1e-28
"""rᵀz has fallen by this factor once nothing but rounding is left."""


class DecentralizedCg(Decentralized):
    inner_algorithm = "d-CG"
    convexifies = False

    @cached_property
    def _assemble(self) -> BlockSum:
        return BlockSum(self.network, self.pairs, np.arange(self.network.slots))

    def _prepare(self, blocks: Floats) -> bool:
        if not self.options.precondition:
            return True
        assembled = self._assemble(blocks)
        self._inverses = self.pairs.matrix(inverse_blocks(self.pairs, assembled))
        if not self.wary:
            return True
        # In a convex QP the neighbours outweigh a subproblem's negative curvature, and then its
        # negative eigenvalues remain in the assembled block.
        own, kept = (
            negative_counts(self.pairs, values, self.network.subproblems.size)
            for values in (blocks, assembled)
        )
        return not self.network.any((kept < own).any())

    def _precondition(self, residual: Floats) -> Floats:
        if not self.options.precondition:
            return residual
        return self.network.sum_rows(self._inverses @ residual)

    def _dot(self, first: Floats, second: Floats) -> float:
        return self.network.sum(self.network.own_part(first * second))[0]

    def _iterate(self, local_rhs: Floats, start: Floats, allowed: float) -> tuple[Floats, Floats]:
        network, adaptive = self.network, self.options.inner_stop == "adaptive"
        change = start
        residual = network.sum_rows(local_rhs - self.blocks @ change)
        direction = self._precondition(residual)
        first_energy = energy = self._dot(residual, direction)
        look_below = 0.01 * abs(energy)
        for _ in range(self.options.inner_iterations):
            if not abs(energy) > _EXHAUSTED * abs(first_energy):
                break
            product = network.sum_rows(self.blocks @ direction)
            curvature = self._dot(direction, product)
            if not curvature:
                break
            self.inner_iterations += 1
            change = change + energy / curvature * direction
            residual = residual - energy / curvature * product
            preconditioned = self._precondition(residual)
            previous, energy = energy, self._dot(residual, preconditioned)
            # ‖r‖ is a third global scalar, so it is asked for only when rᵀz suggests success.
            if adaptive and abs(energy) <= look_below:
                (size,) = network.max(norm(residual))
                if size <= allowed:
                    break
                look_below = abs(energy) * min(0.5, 10 * (allowed / size) ** 2)
            direction = preconditioned + energy / previous * direction
        return change, change
