"""d-CG: conjugate gradients in which S·p is a sum among neighbours and two scalars are global.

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
_FIRST_LOOK, _LATEST_LOOK, _EARLY = 0.01, 0.5, 10.0
"""‖r‖ is first looked at when rᵀz has fallen so far. Then rᵀz ~ ‖r‖² predicts when it will do;
the next look is earlier by the last factor, but not before rᵀz has halved."""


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
        assembled = self._assemble(blocks)
        if is_far and not self._looks_convex(blocks, assembled):
            return False
        self._inverses = self.pairs.matrix(inverse_blocks(self.pairs, assembled))
        if self._was_slow and self._coarse.exists:
            self._uses_coarse = self._coarse.factor(self.blocks, assembled)
        return True

    def _precondition(self, residual: Floats) -> Floats:
        if not self.options.precondition:
            return residual
        change = self.network.sum_rows(self._inverses @ residual)
        return self._balanced(change, residual / self.network.holders)

    def _balanced(self, change: Floats, local_rhs: Floats) -> Floats:
        """The change, corrected to leave no coarse residual (A-DEF2 of Tang et al., 2009)."""
        if not self._uses_coarse:
            return change
        return change + self._coarse.correction(local_rhs - self.blocks @ change)

    def _dot(self, first: Floats, second: Floats) -> float:
        return self.network.sum(self.network.own_part(first * second))[0]

    def _iterate(self, local_rhs: Floats, start: Floats, allowed: float) -> tuple[Floats, Floats]:
        network, adaptive = self.network, self.options.inner_stop == "adaptive"
        change = self._balanced(start, local_rhs)
        residual = network.sum_rows(local_rhs - self.blocks @ change)
        direction = self._precondition(residual)
        first_energy = energy = self._dot(residual, direction)
        look_below = _FIRST_LOOK * abs(energy)
        for step in range(self.options.inner_iterations):
            self._was_slow |= adaptive and step > _SLOW
            if not abs(energy) > _EXHAUSTED * abs(first_energy):
                break
            product = self._multiply(direction)
            curvature = self._dot(direction, product)
            if not curvature:
                break
            self._inner_iterations += 1
            change = change + energy / curvature * direction
            residual = residual - energy / curvature * product
            preconditioned = self._precondition(residual)
            previous, energy = energy, self._dot(residual, preconditioned)
            # ‖r‖ is a third global scalar, so it is asked for only when rᵀz suggests success.
            if adaptive and abs(energy) <= look_below:
                (size,) = network.max(norm(residual))
                if size <= allowed:
                    break
                look_below = abs(energy) * min(_LATEST_LOOK, _EARLY * (allowed / size) ** 2)
            direction = preconditioned + energy / previous * direction
        return change, change
