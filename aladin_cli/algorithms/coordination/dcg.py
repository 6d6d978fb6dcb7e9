"""d-CG: conjugate gradients in which S·p is a sum among neighbours and three scalars are global.

The additive Schwarz preconditioner has each subproblem invert the assembled S on its own rows,
which needs only its neighbours' entries. S may be indefinite, and so may the preconditioner; the
recurrence holds all the same.
"""

from __future__ import annotations

from functools import cached_property

from aladin_cli.algorithms.coordination.coarse import CoarseSpace
from aladin_cli.algorithms.coordination.decentralized import Decentralized
from aladin_cli.core.problem import Floats
from aladin_cli.numerics.linear.blocks import inverse_blocks
from aladin_cli.numerics.vectors import norm

_EXHAUSTED = 1e-28
"""rᵀz has fallen by this factor once nothing but rounding is left."""
_SLOW = 50
"""CG steps in one solve above which the coarse space joins; it triples a step's global floats."""


class DecentralizedCg(Decentralized):
    inner_algorithm = "d-CG"
    _was_slow = _uses_coarse = False

    @cached_property
    def _coarse(self) -> CoarseSpace:
        return CoarseSpace(self.network, self.borders)

    def _prepare(self, blocks: Floats, is_far: bool) -> bool:
        self._uses_coarse = False
        if not self.options.precondition:
            return True
        assembled = self.assembled()
        if is_far and not self._looks_convex(blocks, assembled):
            return False
        self._inverses = self.pairs.matrix(inverse_blocks(self.pairs, assembled))
        if self._was_slow and self._coarse.exists:
            self._uses_coarse = self._coarse.factor(self.blocks, assembled)
        return True

    def _preconditioned(self, residual: Floats) -> tuple[Floats, float]:
        """z = M r and rᵀz. Each subproblem's part of z gives its part of rᵀz, so one round does."""
        network = self.network
        if not self.options.precondition:
            return residual, network.sum(network.own_part(residual**2))[0]
        own = self._inverses @ residual
        change = network.sum_rows.post(own)
        if not self._uses_coarse:
            (energy,) = network.sum(residual @ own)
            return change(), energy
        balanced = self._balanced(change(), residual / network.holders)
        return balanced, network.sum(network.own_part(residual * balanced))[0]

    def _balanced(self, change: Floats, local_rhs: Floats) -> Floats:
        """The change, corrected to leave no coarse residual (A-DEF2 of Tang et al., 2009)."""
        if not self._uses_coarse:
            return change
        return change + self._coarse.correction(local_rhs - self.blocks @ change)

    def _iterate(self, local_rhs: Floats, start: Floats, allowed: float) -> tuple[Floats, Floats]:
        network, adaptive = self.network, self.options.inner_stop == "adaptive"
        change = self._balanced(start, local_rhs)
        residual = network.sum_rows(local_rhs - self.blocks @ change)
        direction, energy = self._preconditioned(residual)
        first_energy = energy
        for step in range(self.options.inner_iterations):
            self._was_slow |= adaptive and step > _SLOW
            if not abs(energy) > _EXHAUSTED * abs(first_energy):
                break
            own = self.blocks @ direction
            product = network.sum_rows.post(own)
            (curvature,) = network.sum(direction @ own)
            if not curvature:
                break
            self._inner_iterations += 1
            change = change + energy / curvature * direction
            residual = residual - energy / curvature * product()
            size = network.post_max(norm(residual)) if adaptive else None
            previous, (preconditioned, energy) = energy, self._preconditioned(residual)
            if size and size()[0] <= allowed:
                break
            direction = preconditioned + energy / previous * direction
        return change, change
