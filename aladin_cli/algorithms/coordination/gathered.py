"""A symmetric system to which every process contributes, solved by a central coordinator."""

from __future__ import annotations

from typing import Any

import numpy as np

from aladin_cli.core.problem import Floats, Indices
from aladin_cli.network.communicator import Communicator
from aladin_cli.network.network import Network
from aladin_cli.network.rounds import Later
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
        found = network.communicator.gather((keys, rows, columns))
        parts = [_checked_pattern(network.communicator, *one) for one in enumerate(found)]
        self._unknowns, self._entries = ([part[k].size for part in parts] for k in (0, 1))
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

    def post_factor(self, values: Floats, may_boost: bool = True) -> Later[float]:
        """Gives the number of negative eigenvalues, which is infinite on breakdown."""

        def service(parts: list[Floats]) -> list[Floats]:
            assert self._factor
            self._factor.factor(self._joined(parts, self._entries), may_boost)
            return [np.array([self._factor.negative_count()], float)] * len(parts)

        count = self._network.post_request(values, service, 1)
        return lambda: float(count()[0])

    def post_solve(self, rhs: Floats, refined: bool = True) -> Later[Floats]:
        def service(parts: list[Floats]) -> list[Floats]:
            factor = self._factor
            assert factor
            whole = accumulate(self._unknown, self._joined(parts, self._unknowns), factor.size)
            solution = factor.solve(whole, STEP_ACCURACY) if refined else factor.solve_once(whole)
            by_key = solution.take(self._unknown)
            return np.split(by_key, self._splits) if self._splits.size else [by_key]

        return self._network.post_request(rhs, service, rhs.size)

    def _joined(self, parts: list[Floats], sizes: list[int]) -> Floats:
        if len(parts) == 1:
            return parts[0]
        checked = self._network.communicator.floats_from
        return np.concatenate([checked(rank, part, sizes[rank]) for rank, part in enumerate(parts)])


def _checked_pattern(communicator: Communicator, rank: int, part: Any) -> list[Indices]:
    part = communicator.parts_from(rank, part, 3)
    keys = communicator.indices_from(rank, part[0])
    rows, columns = (communicator.indices_from(rank, one, keys.size) for one in part[1:])
    if rows.size != columns.size:
        raise communicator.rejected(rank, "a pattern was due")
    return [keys, rows, columns]
