"""The variables that a reformulation has added, each of which one row determines."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from aladin_cli.core.local_problem import LocalCoupling
from aladin_cli.core.problem import Floats, Mask
from aladin_cli.network.network import Network
from aladin_cli.numerics.model import Model
from aladin_cli.numerics.patterns import row_of_entries
from aladin_cli.numerics.products import times
from aladin_cli.numerics.vectors import clipped


class Definitions:
    """Coupling rows define the `columns`: copies, slacks and totals. Local rows define `sums`."""

    def __init__(self, coupling: LocalCoupling, model: Model, network: Network) -> None:
        self._model, self._network, self._depth = model, network, coupling.definition_depth
        self.exist = coupling.defines is not None
        """Whether any process has such variables."""
        self._has_rows = coupling.has_defining_rows
        defines = np.full(network.slots, -1) if coupling.defines is None else coupling.defines
        matrix, slot, whole = network.matrix, row_of_entries(network.matrix), model.functions.whole
        own = matrix.indices == defines[slot]
        self.slots, self.columns, self._factors = slot[own], matrix.indices[own], matrix.data[own]
        self._others, sums = np.where(own, 0.0, matrix.data), [np.zeros((2, 0), np.intp)]
        starts = np.array([whole.count + whole.equality_starts, whole.variable_starts])
        for family, span in zip(whole.families, pairwise(whole.family_starts), strict=True):
            sums.append(
                (starts[:, slice(*span), None] + family.template.definitions[:, None]).reshape(
                    2, -1
                )
            )
        self._sum_rows, self.sums = np.hstack(sums)

    def merged(self, x: Floats) -> Floats:
        """x, in the user's units, with each of these variables at the value that it stands for."""
        if not self.exist:
            return x
        model = self._model
        for _ in range(self._depth):
            x = self._solved(x)
            if self.sums.size:
                errors = model.functions.whole.values(x)[self._sum_rows]
                x[self.sums] += np.where(np.isfinite(errors), errors, 0.0)
            # The sums needed the copies, and the slacks and totals need the sums.
            x = self._solved(x)
        return clipped(x, model.lower, model.upper)

    def spread(self, marked: Mask) -> Mask:
        """The marked variables, and those that a marked copy or slack stands for."""
        if not self.exist:
            return marked
        network, on_slots = self._network, np.zeros(self._network.slots)
        on_slots[self.slots] = marked[self.columns]
        return marked | (abs(network.matrix).T @ network.sum_rows(on_slots) > 0)

    def multipliers(self, forces: Floats) -> Floats:
        """The λ per slot that exerts these forces on the columns."""
        lam = np.zeros(self._network.slots)
        lam[self.slots] = forces[self.columns] / self._factors
        return self._network.sum_rows(lam) if self._has_rows else lam

    def _solved(self, x: Floats) -> Floats:
        network, x = self._network, x.copy()
        if not self._has_rows:
            return x
        residual = network.sum_rows(times(network.matrix, x, self._others)) - network.b
        x[self.columns] = -residual[self.slots] / self._factors
        return x
