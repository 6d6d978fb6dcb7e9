"""What the inner methods of bi-level ALADIN share.

They solve Σ (S_i + D_i) Δλ = Σ s_i with S_i = B_i K_i⁻¹ B_iᵀ and s_i = B_i K_i⁻¹ rhs_i − row_rhs_i.
Each subproblem holds only its own rows; terms that belong to a row, D and row_rhs, are shared
equally among its holders.

K_i is nearly singular where only the coupling holds a subproblem in place, like the angles of a
region without the reference bus. So each factors the well-conditioned

    ⎡ K_i   B_iᵀ ⎤ ⎡ u ⎤   ⎡ rhs_i ⎤
    ⎣ B_i   −I   ⎦ ⎣ t ⎦ = ⎣ q     ⎦

instead, where t = t₀ − (S_i + I)⁻¹ q. That gives S_i, and the q for which t = Δλ.
"""

from __future__ import annotations

from abc import abstractmethod

import numpy as np
import scipy.sparse as sp

from aladin_cli.algorithms.coordination.base import Coordinator, Structure
from aladin_cli.network.network import Network, SharedSum
from aladin_cli.numerics.blocks import inverse_blocks, negative_counts
from aladin_cli.numerics.condensing import Condenser
from aladin_cli.numerics.inertia import Shifts
from aladin_cli.numerics.linear import SymmetricFactor
from aladin_cli.numerics.patterns import BlockPairs
from aladin_cli.problem import Floats, Indices

_UNCOUPLED_SHIFT = 1e-4
"""Near a solution only the coupled variables lack curvature, so they take most of a shift."""


class Decentralized(Coordinator):
    knows_inertia = False
    least_curvature = 1e-6
    convexifies: bool
    """Whether the inner method needs every K_i convex, which makes each S_i semidefinite."""

    @property
    def name(self) -> str:
        return "decentralized"

    @abstractmethod
    def _prepare(self, blocks: Floats) -> bool:
        """Takes the S_i + D_i of a new matrix, on `pairs`. False if the QP looks non-convex."""

    @abstractmethod
    def _iterate(self, local_rhs: Floats, start: Floats, allowed: float) -> tuple[Floats, Floats]:
        """Δλ, and each subproblem's own estimate of it, from which it recovers its step."""

    def analyze(self, structure: Structure) -> None:
        self.structure, network = structure, self.network
        self._coupling = coupling = structure.coupling.tocoo()
        variables, slots = np.arange(structure.primal), structure.size + np.arange(network.slots)
        self._factor = SymmetricFactor(
            np.concatenate([structure.rows, variables, coupling.col, slots]),
            np.concatenate([structure.columns, variables, slots[coupling.row], slots]),
            structure.size + network.slots,
        )
        on_slots = sp.eye(network.slots, self._factor.size, k=structure.size, format="csr")
        self._condenser = Condenser(self._factor, on_slots, network.slot_owner)
        self.pairs = self._condenser.pairs
        self._owner = np.concatenate([structure.owner, network.slot_owner])
        self._constraints = np.bincount(
            self._owner[structure.primal :], minlength=network.subproblems.size
        )
        coupled = np.bincount(coupling.col, minlength=structure.primal) > 0
        self._shift_share = np.where(coupled, 1.0, _UNCOUPLED_SHIFT)
        self._shifts = Shifts(network.subproblems.size)

    def factor(self, values: Floats, softness: Floats) -> bool:
        inverse = self._factor_locally(values)
        if self.network.any(inverse is None) or inverse is None:
            return False
        shifted = inverse_blocks(self.pairs, inverse)
        self._shifted = self.pairs.matrix(shifted)
        blocks = shifted.copy()
        blocks[self.pairs.diagonal] += softness / self.network.holders - 1
        self.blocks = self.pairs.matrix(blocks)
        return self._prepare(blocks)

    def _factor_locally(self, values: Floats) -> Floats | None:
        """The blocks (S_i + I)⁻¹, or None if a subproblem has none."""
        structure, shifts, factor = self.structure, self._shifts, self._factor
        border = np.concatenate([self._coupling.data, -np.ones(self.network.slots)])
        shifts.restart()
        while True:
            self.added = self._shift_share * shifts.values[structure.owner[: structure.primal]]
            factor.factor(np.concatenate([values, self.added, border]))
            wrong = factor.nonconvex_blocks(self._owner, self._constraints)
            if not (self.convexifies and wrong.any()):
                inverse = -self._condenser.blocks(refined=True)
                if factor.broken_pivots().size or not np.isfinite(inverse).all():
                    return None
                if not self.convexifies:
                    return inverse
                wrong |= negative_counts(self.pairs, inverse, wrong.size) > 0
                if not wrong.any():
                    return inverse
            if not shifts.increase(wrong):
                return None

    def solve(
        self, rhs: Floats, row_rhs: Floats, lam: Floats, allowed_error: float
    ) -> tuple[Floats, Floats]:
        tied = self._factor.solve(np.concatenate([rhs, np.zeros(lam.size)]))[rhs.size :]
        local_rhs = self._shifted @ tied - row_rhs / self.network.holders
        start = np.zeros(lam.size) if self.options.inner_warm_start else -lam
        change, own_change = self._iterate(local_rhs, start, allowed_error)
        offset = self._shifted @ (tied - own_change)
        return self._factor.solve(np.concatenate([rhs, offset]))[: rhs.size], change


class BlockSum:
    """Sums entries (first, second) of symmetric blocks over the subproblems holding both rows."""

    def __init__(self, network: Network, pairs: BlockPairs, slot_of: Indices) -> None:
        """Item k of `pairs` is the slot `slot_of[k]`. Only the upper triangle is sent."""
        upper = np.flatnonzero(pairs.first <= pairs.second)
        first, second = slot_of[pairs.first[upper]], slot_of[pairs.second[upper]]
        keys = network.slot_row[first] * network.row_count + network.slot_row[second]
        # At set-up, the neighbours find out once which entries they have in common.
        shared = SharedSum(network, keys, first)(np.ones(keys.size)) > 1
        self._sum = SharedSum(network, keys[shared], first[shared])
        self._upper = upper[shared]
        self._lower = pairs.position(pairs.second[self._upper], pairs.first[self._upper])

    def __call__(self, blocks: Floats) -> Floats:
        total = blocks.copy()
        total[self._upper] = total[self._lower] = self._sum(blocks[self._upper])
        return total
