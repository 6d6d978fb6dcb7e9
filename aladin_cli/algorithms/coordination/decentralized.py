"""What the inner methods of bi-level ALADIN share.

They solve Σ (S_i + D_i) Δλ = Σ s_i with S_i = B_i K_i⁻¹ B_iᵀ and s_i = B_i K_i⁻¹ rhs_i − row_rhs_i.
Each subproblem holds only its own rows; terms that belong to a row, D and row_rhs, are shared
equally among its holders.
"""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from aladin_cli.algorithms.coordination.base import Coordinator, Structure
from aladin_cli.network.network import Network, SharedSum
from aladin_cli.numerics.condensing import Condenser
from aladin_cli.numerics.inertia import Shifts
from aladin_cli.numerics.linear import SymmetricFactor
from aladin_cli.numerics.patterns import BlockPairs
from aladin_cli.problem import Floats, Indices
from aladin_cli.tune import T


class Decentralized(Coordinator):
    knows_inertia = False
    least_curvature = T("floor", 1e-6)
    convexifies: bool
    """Whether the inner method needs every K_i convex, which makes each S_i semidefinite."""

    @property
    def name(self) -> str:
        return "decentralized"

    @abstractmethod
    def _prepare(self, blocks: Floats) -> None:
        """Takes the S_i + D_i of a new matrix, on `pairs`."""

    @abstractmethod
    def _iterate(self, local_rhs: Floats, start: Floats, allowed: float) -> tuple[Floats, Floats]:
        """Δλ, and each subproblem's own estimate of it, from which it recovers its step."""

    def analyze(self, structure: Structure) -> None:
        self.structure = structure
        variables = np.arange(structure.primal)
        self._factor = SymmetricFactor(
            np.concatenate([structure.rows, variables]),
            np.concatenate([structure.columns, variables]),
            structure.size,
        )
        self._coupling = structure.padded_coupling()
        self._condenser = Condenser(self._factor, self._coupling, self.network.slot_owner)
        self.pairs = self._condenser.pairs
        self._constraints = structure.constraint_counts(self.network.subproblems.size)
        self._shifts = Shifts(self._constraints.size)
        self._coupled = np.bincount(structure.coupling.indices, minlength=structure.primal) > 0

    def factor(self, values: Floats, softness: Floats) -> bool:
        if self.network.any(not self._factor_locally(values)):
            return False
        blocks = self._condenser.blocks()
        blocks[self.pairs.diagonal] += softness / self.network.holders
        self.blocks = self.pairs.matrix(blocks)
        self._prepare(np.nan_to_num(blocks))
        return True

    def _factor_locally(self, values: Floats) -> bool:
        structure, shifts = self.structure, self._shifts
        shifts.restart()
        while True:
            shift = shifts.values[structure.owner[: structure.primal]]
            self.added = shift * np.where(self._coupled, 1, T("unc", 1))
            self._factor.factor(np.concatenate([values, self.added]))
            if not self.convexifies:
                return not self._factor.broken_pivots().size
            wrong = self._factor.nonconvex_blocks(structure.owner, self._constraints)
            if not wrong.any():
                return True
            if not shifts.increase(wrong):
                return False

    def solve(
        self, rhs: Floats, row_rhs: Floats, lam: Floats, allowed_error: float
    ) -> tuple[Floats, Floats]:
        local_rhs = self._coupling @ self._factor.solve(rhs) - row_rhs / self.network.holders
        start = np.zeros(lam.size) if self.options.inner_warm_start else -lam
        change, own_change = self._iterate(local_rhs, start, allowed_error)
        return self._factor.solve(rhs - self._coupling.T @ own_change), change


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
