"""Full-space coordination: the coordinator receives every block and solves the whole system."""

from __future__ import annotations

import numpy as np

from aladin_cli.algorithms.coordination.base import Coordinator, Structure
from aladin_cli.algorithms.coordination.gathered import SOLVER_NAMES, GatheredSystem
from aladin_cli.core.problem import Floats

_KEYS_PER_PROCESS = 2**40


class FullSpace(Coordinator):
    def _analyze(self, structure: Structure) -> None:
        network, options = self.network, self.options
        coupling = structure.coupling.tocoo()
        self._coupling = coupling.data
        slots = structure.size + np.arange(network.slots)
        # Local unknowns get negative keys of their own; slots of one row share its number.
        first_key = -_KEYS_PER_PROCESS * (network.communicator.rank + 1)
        self._system = GatheredSystem(
            network,
            np.concatenate([first_key + np.arange(structure.size), network.slot_row]),
            np.concatenate([structure.rows, coupling.col, slots]),
            np.concatenate([structure.columns, slots[coupling.row], slots]),
            options.qp_solver,
        )
        self._factors = self._system.factors

    @property
    def name(self) -> str:
        return f"full space, {SOLVER_NAMES[self.options.qp_solver]}"

    def factor(
        self,
        values: Floats,
        dual_regularization: Floats,
        is_far: bool = False,
        may_boost: bool = True,
    ) -> bool:
        network = self.network
        shared = -dual_regularization * network.shares
        entries = np.concatenate([values, self._coupling, shared])
        return self._post_is_convex(self._system.post_factor(entries, may_boost))()

    def solve(
        self, rhs: Floats, row_rhs: Floats, lam: Floats, allowed_error: float, refined: bool = True
    ) -> tuple[Floats, Floats]:
        whole = np.concatenate([rhs, row_rhs * self.network.shares])
        solution = self._system.post_solve(whole, refined)()
        return solution[: rhs.size], solution[rhs.size :]
