"""d-CG: conjugate gradients in which S·p is a sum among neighbours and only scalars are global.

The additive Schwarz preconditioner has each subproblem invert the assembled S on its own rows,
which needs only its neighbours' entries. S may be indefinite, and so may the preconditioner; the
recurrence holds all the same. Across a network, where round trips cost more than floats, the first
directions of a matrix are kept and all later ones made conjugate to them (augmented CG, Erhel and
Guyomarc'h, 2000). A second solve then goes on from the first, which makes a predictor affordable.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from aladin_cli.algorithms.coordination.coarse import CoarseSpace
from aladin_cli.algorithms.coordination.decentralized import Decentralized
from aladin_cli.core.problem import Floats
from aladin_cli.numerics.linear.blocks import inverse_blocks
from aladin_cli.numerics.vectors import norm

_EXHAUSTED = 1e-28
"""rᵀz has fallen by this factor once nothing but rounding is left."""
_SLOW = 50
"""CG steps in one solve above which the coarse space joins; it triples a step's global floats."""
_KEPT = 40
"""Directions kept. Each costs two vectors, and one global scalar in every later step."""
_DRIFT = 0.1
"""pᵀr equals rᵀz while the kept directions are conjugate. Beyond this error they are dropped."""


class DecentralizedCg(Decentralized):
    inner_algorithm = "d-CG"
    _was_slow = _uses_coarse = False

    @property
    def solves_again_cheaply(self) -> bool:
        return self.options.inner_stop == "adaptive" and self.network.communicator.is_remote

    @cached_property
    def _coarse(self) -> CoarseSpace:
        return CoarseSpace(self.network, self.borders)

    def _prepare(self, blocks: Floats, is_far: bool) -> bool:
        self._uses_coarse = False
        self._kept = _Directions(_KEPT * self.solves_again_cheaply, self.network.slots)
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
        """z = M r, made conjugate to the kept directions, and rᵀz.

        Each subproblem's part of z gives its part of the products, so one round does.
        """
        network, kept = self.network, self._kept
        own, posted = residual * network.shares, None
        if self.options.precondition:
            own = self._inverses @ residual
            posted = network.sum_rows.post(own)
        if posted and self._uses_coarse:
            balanced = self._balanced(posted(), residual / network.holders)
            own, posted = balanced * network.shares, lambda: balanced
        energy, *overlaps = network.sum(residual @ own, *kept.products @ own)
        change = posted() if posted else residual
        return change - overlaps / kept.curvatures @ kept.vectors, energy

    def _balanced(self, change: Floats, local_rhs: Floats) -> Floats:
        """The change, corrected to leave no coarse residual (A-DEF2 of Tang et al., 2009)."""
        if not self._uses_coarse:
            return change
        return change + self._coarse.correction(local_rhs - self.blocks @ change)

    def _projected(self, change: Floats, local_rhs: Floats) -> tuple[Floats, Floats]:
        """The best change that the kept directions lead to from this one, and its residual."""
        kept, own = self._kept, local_rhs - self.blocks @ change
        residual = self.network.sum_rows.post(own)
        if not kept.size:
            return change, residual()
        lengths = self.network.sum(*kept.vectors @ own) / kept.curvatures
        return change + lengths @ kept.vectors, residual() - lengths @ kept.products

    def _iterate(self, local_rhs: Floats, start: Floats, allowed: float) -> tuple[Floats, Floats]:
        network, adaptive = self.network, self.options.inner_stop == "adaptive"
        change, residual = self._projected(self._balanced(start, local_rhs), local_rhs)
        size = network.post_max(norm(residual)) if self._kept.size else None
        direction, energy = self._preconditioned(residual)
        first_energy = energy
        for step in range(self.options.inner_iterations):
            if (size and size()[0] <= allowed) or not abs(energy) > _EXHAUSTED * abs(first_energy):
                break
            self._was_slow |= adaptive and step > _SLOW
            own = self.blocks @ direction
            product = network.sum_rows.post(own)
            along = [network.own_part(direction * residual)] if self._kept.size else []
            curvature, *slopes = network.sum(direction @ own, *along)
            if slopes and not abs(slopes[0] - energy) <= _DRIFT * abs(energy):
                self._kept = _Directions(0, network.slots)
                direction, energy = self._preconditioned(residual)
                continue
            if not curvature:
                break
            self._inner_iterations += 1
            change = change + energy / curvature * direction
            residual = residual - energy / curvature * product()
            size = network.post_max(norm(residual)) if adaptive else None
            is_kept = self._kept.keeps(direction, product(), curvature)
            previous, (conjugate, energy) = energy, self._preconditioned(residual)
            direction = conjugate if is_kept else conjugate + energy / previous * direction
        return change, change


class _Directions:
    """Conjugate directions p of one matrix S, with S p and pᵀS p."""

    def __init__(self, capacity: int, slots: int) -> None:
        self._table, self.size = np.empty((2, capacity, slots)), 0
        self.vectors, self.products = self._table[:, :0]
        self.curvatures: Floats = np.zeros(0)

    def keeps(self, vector: Floats, product: Floats, curvature: float) -> bool:
        """Takes this one too, if there is room."""
        if self.size == self._table.shape[1]:
            return False
        self._table[:, self.size], self.size = (vector, product), self.size + 1
        self.vectors, self.products = self._table[:, : self.size]
        self.curvatures = np.append(self.curvatures, curvature)
        return True
