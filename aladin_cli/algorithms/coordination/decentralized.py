"""What the inner methods of bi-level ALADIN share.

They solve Σ (S_i + D_i) Δλ = Σ s_i with S_i = B_i K_i⁻¹ B_iᵀ and s_i = B_i K_i⁻¹ rhs_i − row_rhs_i.
Each subproblem holds only its own rows; terms that belong to a row, D and row_rhs, are shared
equally among its holders.
"""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property, partial

import numpy as np

from aladin_cli.algorithms.coordination.base import Coordinator, Structure
from aladin_cli.algorithms.coordination.neighbours import BlockSum, Borders
from aladin_cli.core.problem import Floats
from aladin_cli.numerics.linear.blocks import negative_counts
from aladin_cli.numerics.linear.condensing import Condenser
from aladin_cli.numerics.linear.inertia import Shifts

_LEAST_CURVATURE = 1e-6
"""Keeps S_i below 1e6, so that an inner method has ten digits left."""
_UNCOUPLED_SHIFT = 1e-4
"""Near a solution only the coupled variables lack curvature, so they take most of a shift."""


class Decentralized(Coordinator):
    knows_inertia = False
    least_curvature = _LEAST_CURVATURE

    @property
    def convexifies(self) -> bool:
        """Whether the inner method needs every K_i convex, which makes each S_i semidefinite."""
        return False

    @property
    def assembles(self) -> bool:
        """Whether the inner method reads `assembled`: S on each subproblem's rows."""
        return self.options.precondition and not self.convexifies

    @property
    def name(self) -> str:
        return "decentralized"

    @abstractmethod
    def _prepare(self, blocks: Floats, is_far: bool) -> bool:
        """Takes the S_i + D_i of a new matrix, on `pairs`. False if the QP looks non-convex."""

    @abstractmethod
    def _iterate(self, local_rhs: Floats, start: Floats, allowed: float) -> tuple[Floats, Floats]:
        """Δλ, and each subproblem's own estimate of it, from which it recovers its step."""

    def _analyze(self, structure: Structure) -> None:
        network, variables = self.network, np.arange(structure.primal)
        self._condenser = Condenser(
            np.concatenate([structure.rows, variables]),
            np.concatenate([structure.columns, variables]),
            structure.padded_coupling(),
            network.slot_owner,
            refined=True,
        )
        self.pairs, self._factors = self._condenser.pairs, [self._condenser.bordered]
        self._owner = np.concatenate([structure.owner, network.slot_owner])
        count = network.subproblems.size
        self._constraints = np.bincount(self._owner[structure.primal :], minlength=count)
        coupled = np.bincount(structure.coupling.indices, minlength=structure.primal) > 0
        self._shift_share = np.where(coupled, 1.0, _UNCOUPLED_SHIFT)
        self._shifts = Shifts(count)

    def factor(
        self,
        values: Floats,
        dual_regularization: Floats,
        is_far: bool = False,
        may_boost: bool = True,
    ) -> bool:
        blocks = self._local_blocks(values, may_boost)
        is_unusable = self.network.post_any(blocks is None or self._is_concave_inside(blocks))
        blocks = np.zeros(self.pairs.first.size) if blocks is None else blocks
        blocks[self.pairs.diagonal] += dual_regularization / self.network.holders
        if self.assembles:
            self.assembled = self.network.ahead(partial(self._block_sum.post, blocks))
        if is_unusable():
            return False
        self.blocks = self.pairs.matrix(blocks)
        return self._prepare(blocks, is_far)

    @cached_property
    def borders(self) -> Borders:
        return Borders(self.network, self.pairs)

    @cached_property
    def _block_sum(self) -> BlockSum:
        return BlockSum(self.network, self.pairs, np.arange(self.network.slots))

    def _multiply(self, change: Floats) -> Floats:
        return self.network.sum_rows(self.blocks @ change)

    def _is_concave_inside(self, blocks: Floats) -> bool:
        """Whether a subproblem has negative curvature that its rows cannot reach.

        What they reach shows as negative eigenvalues of S_i; no neighbour makes up for the rest.
        """
        if self.convexifies:
            return False
        condenser, count = self._condenser, self._constraints.size
        negatives = np.bincount(self._owner[condenser.bordered.negative_pivots()], minlength=count)
        excess = negatives - self._constraints + condenser.hidden_negatives(count)
        return bool(excess.any() and (excess > negative_counts(self.pairs, blocks, count)).any())

    def _looks_convex(self, blocks: Floats, assembled: Floats) -> bool:
        """Whether each subproblem's negative eigenvalues remain in its assembled block, as they do
        in a convex QP, where the neighbours outweigh its negative curvature."""
        own, kept = (
            negative_counts(self.pairs, values, self.network.subproblems.size)
            for values in (blocks, assembled)
        )
        return not self.network.any((kept < own).any())

    def _local_blocks(self, values: Floats, may_boost: bool) -> Floats | None:
        shifts, condenser = self._shifts, self._condenser
        shifts.restart()
        while True:
            self.added = self._shift_share * shifts.values[self._owner[: self._shift_share.size]]
            condenser.factor(values, self.added, may_boost=may_boost)
            if not self.convexifies:
                return condenser.condense()
            wrong = condenser.bordered.nonconvex_blocks(self._owner, self._constraints)
            if not wrong.any():
                blocks = condenser.condense()
                if blocks is None:
                    return None
                wrong = condenser.hidden_negatives(wrong.size) > 0
                if not wrong.any():
                    return blocks
            if not shifts.increase(wrong):
                return None

    def solve(
        self, rhs: Floats, row_rhs: Floats, lam: Floats, allowed_error: float, refined: bool = True
    ) -> tuple[Floats, Floats]:
        reduced, tied = self._condenser.reduce(rhs)
        local_rhs = reduced - row_rhs / self.network.holders
        start = np.zeros(lam.size) if self.options.inner_warm_start else -lam
        change, own_change = self._iterate(local_rhs, start, allowed_error)
        return self._condenser.expand(tied, own_change), change
