"""Schur-complement coordination: only the condensed blocks S_i = B_i K_i⁻¹ B_iᵀ are sent.

The coordinator solves (Σ S_i + D) Δλ = Σ B_i K_i⁻¹ rhs_i − row_rhs. With several processes, each
first eliminates the rows that lie within it and then acts as one block, so the coordinator's
system has only the rows between processes.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from aladin_cli.algorithms.coordination.base import Coordinator, Solution, Structure
from aladin_cli.algorithms.coordination.gathered import SOLVER_NAMES, GatheredSystem
from aladin_cli.core.problem import Floats
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.linear.condensing import Condenser
from aladin_cli.numerics.linear.refinement import STEP_ACCURACY, refine
from aladin_cli.numerics.patterns import accumulate
from aladin_cli.numerics.products import times, transposed_times
from aladin_cli.numerics.vectors import norm

_ROUNDING = 1e-9
"""The rounding of the sum of the holders' equal shares in a row."""


class SchurComplement(Coordinator):
    """Works on *ports*: the slots, or with several processes the rows that this one holds."""

    def _analyze(self, structure: Structure) -> None:
        network, options = self.network, self.options
        self.defers = network.waits
        if network.communicator.size == 1:
            rows, self._port = network.slot_row, np.arange(network.slots)
            inner, group = np.zeros(rows.size, bool), network.slot_owner
        else:
            rows, self._port = np.unique(network.slot_row, return_inverse=True)
            inner = accumulate(self._port, network.shares, rows.size) > 1 - _ROUNDING
            group = np.zeros(rows.size - int(inner.sum()), np.intp)
        self._inner, self._outer = np.flatnonzero(inner), np.flatnonzero(~inner)
        merge = (np.ones(network.slots), (self._port, np.arange(network.slots)))
        self._merge = sp.csr_matrix(merge, shape=(rows.size, network.slots))
        self._coupling = structure.padded_coupling()
        by_port = self._merge @ self._coupling
        folded = by_port[self._inner].tocoo()
        self._folded = folded.data
        extra = structure.size + np.arange(self._inner.size)
        border = by_port[self._outer]
        border.resize((self._outer.size, structure.size + extra.size))
        self._condenser = Condenser(
            np.concatenate([structure.rows, folded.col, extra]),
            np.concatenate([structure.columns, extra[folded.row], extra]),
            border,
            group,
            refined=False,
        )
        pairs = self._condenser.pairs
        first, second = pairs.first[pairs.upper], pairs.second[pairs.upper]
        self._system = GatheredSystem(network, rows[self._outer], first, second, options.qp_solver)
        self._factors = [self._condenser.bordered, *self._system.factors]

    @property
    def name(self) -> str:
        return f"Schur complement, {SOLVER_NAMES[self.options.qp_solver]}"

    def factor(
        self,
        values: Floats,
        dual_regularization: Floats,
        is_far: bool = False,
        may_boost: bool = True,
    ) -> bool:
        return self.post_factor(values, dual_regularization, is_far, may_boost)()

    def post_factor(
        self,
        values: Floats,
        dual_regularization: Floats,
        is_far: bool = False,
        may_boost: bool = True,
    ) -> Later[bool]:
        network = self.network
        self._dual_regularization = dual_regularization
        shared = times(self._merge, dual_regularization * network.shares)
        condenser, pairs = self._condenser, self._condenser.pairs
        condenser.factor(values, self._folded, -shared[self._inner], may_boost=may_boost)
        blocks, negative = condenser.condense(), np.nan
        self._is_usable = blocks is not None
        if blocks is None:
            blocks = np.zeros(pairs.first.size)
        else:
            negative = condenser.negative_count()
        blocks[pairs.diagonal] += shared[self._outer]
        # The inertia of the whole is that of K plus that of −(S + D).
        return self._post_is_convex(
            self._system.post_factor(-blocks[pairs.upper], may_boost), negative
        )

    def post_solve(
        self, rhs: Floats, row_rhs: Floats, lam: Floats, allowed_error: float, refined: bool = True
    ) -> Later[Solution]:
        if not self.defers:
            return super().post_solve(rhs, row_rhs, lam, allowed_error, refined)
        return self._post_once(rhs, row_rhs, with_defect=refined)

    def solve(
        self, rhs: Floats, row_rhs: Floats, lam: Floats, allowed_error: float, refined: bool = True
    ) -> tuple[Floats, Floats]:
        if not refined:
            return self._post_once(rhs, row_rhs)()[:2]
        # Static pivots leave S inexact; refining on the whole system makes up for it.
        solution, _ = refine(
            lambda whole: np.concatenate(
                self._post_once(whole[: rhs.size], whole[rhs.size :])()[:2]
            ),
            self._multiply,
            np.concatenate([rhs, row_rhs]),
            STEP_ACCURACY,
            self._norm,
        )
        return solution[: rhs.size], solution[rhs.size :]

    def _norm(self, values: Floats) -> float:
        return self.network.max(norm(values))[0]

    def _post_once(
        self, rhs: Floats, row_rhs: Floats, with_defect: bool = False
    ) -> Later[Solution]:
        size, condenser = self._size, self._condenser
        shared = times(self._merge, row_rhs * self.network.shares)
        reduced, tied = np.zeros(self._outer.size), np.zeros(0)
        if self._is_usable:
            reduced, tied = condenser.reduce(rhs, shared.take(self._inner))
        on_outer = self._system.post_solve(shared[self._outer] - reduced)

        def solution() -> Solution:
            by_port = np.empty(shared.size)
            by_port[self._outer] = outer = on_outer()
            local = condenser.expand(tied, outer)
            by_port[self._inner] = local[size:]
            u, lam = local[:size], by_port.take(self._port)
            if not with_defect:
                return Solution(u, lam)
            # On a row between processes, each answers for what it has told the coordinator.
            on_rows = times(self._merge, times(self._coupling, u))
            wanted = shared + times(
                self._merge, self._dual_regularization * self.network.shares * lam
            )
            wanted[self._outer] = condenser.predicted(tied, outer)
            on_local = transposed_times(self._coupling, lam, onto=condenser.multiply(u))
            on_slots = (on_rows - wanted) / times(self._merge, self.network.shares)
            return Solution(u, lam, np.concatenate([on_local - rhs, on_slots.take(self._port)]))

        return solution

    def _multiply(self, solution: Floats) -> Floats:
        size = self._size
        u, lam = solution[:size], solution[size:]
        on_local = transposed_times(self._coupling, lam, onto=self._condenser.multiply(u))
        on_rows = self.network.sum_rows(times(self._coupling, u)) - self._dual_regularization * lam
        return np.concatenate([on_local, on_rows])
