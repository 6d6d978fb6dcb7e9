"""A symmetric system to which every process contributes, solved by a central coordinator."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.problem import Floats, Indices
from aladin_cli.network.network import Network
from aladin_cli.numerics.linear.factor import DenseFactor, SymmetricFactor
from aladin_cli.numerics.linear.refinement import STEP_ACCURACY
from aladin_cli.numerics.patterns import accumulate, distinct

SOLVER_NAMES = {"ldl": "sparse LDL", "lu": "dense LU", "pinv": "pseudoinverse"}


class GatheredSystem:
    """Unknowns with the same key are one unknown, and their entries are summed."""

    def __init__(
        self, network: Network, keys: Indices, rows: Indices, columns: Indices, solver: str
    ) -> None:
        """(rows, columns) index `keys` and cover one triangle."""
        self._network = network
        parts = network.communicator.gather((keys, rows, columns))
        self._factor: SymmetricFactor | None = None
        if parts:
            table, self._unknown = distinct(np.concatenate([part[0] for part in parts]))
            self._splits = np.cumsum([part[0].size for part in parts])[:-1]
            unknowns = np.split(self._unknown, self._splits)
            all_rows, all_columns = (
                np.concatenate([own[part[side]] for own, part in zip(unknowns, parts, strict=True)])
                for side in (1, 2)
            )
            self._factor = (
                SymmetricFactor(all_rows, all_columns, table.size)
                if solver == "ldl"
                else DenseFactor(all_rows, all_columns, table.size, pseudoinverse=solver == "pinv")
            )

    @property
    def factors(self) -> list[SymmetricFactor]:
        """The factorisation on rank 0, and none on the other ranks."""
        return [self._factor] if self._factor else []

    def factor(self, values: Floats, may_boost: bool = True) -> float:
        """The number of negative eigenvalues (infinite on breakdown) on rank 0, and 0 elsewhere."""
        parts = self._network.to_coordinator(values)
        if self._factor is None:
            return 0.0
        self._factor.factor(_joined(parts), may_boost)
        return self._factor.negative_count()

    def solve(self, rhs: Floats, refined: bool = True) -> Floats:
        parts = self._network.to_coordinator(rhs)
        if self._factor is not None:
            factor = self._factor
            whole = accumulate(self._unknown, _joined(parts), factor.size)
            solution = factor.solve(whole, STEP_ACCURACY) if refined else factor.solve_once(whole)
            by_key = solution.take(self._unknown)
            parts = np.split(by_key, self._splits) if self._splits.size else [by_key]
        return self._network.from_coordinator(parts)


def _joined(parts: list[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
