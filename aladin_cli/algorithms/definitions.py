"""The variables that a reformulation has added, each of which one row determines."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.problem import Floats, Mask, Problem
from aladin_cli.network.network import Network
from aladin_cli.numerics.model import Model
from aladin_cli.numerics.patterns import concatenated_ranges, row_of_entries
from aladin_cli.numerics.products import times
from aladin_cli.numerics.vectors import clipped


class Definitions:
    """Coupling rows define the `columns`: copies, slacks and totals. Local rows define `sums`."""

    def __init__(self, problem: Problem, model: Model, network: Network) -> None:
        self._model, self._network = model, network
        defines, matrix, functions = problem.coupling.defines, network.matrix, model.functions
        self.exist = defines is not None and defines.size > 0
        """The same on every process."""
        slot = row_of_entries(matrix)
        own = network.columns[matrix.indices] == (
            -1 if defines is None else defines[network.slot_row[slot]]
        )
        self.slots, self.columns, self._factors = slot[own], matrix.indices[own], matrix.data[own]
        self._others, self._depth = (
            np.where(own, 0.0, matrix.data),
            problem.coupling.definition_depth,
        )
        counts = np.array([family.template.partial_sums for family in functions.families], np.intp)
        counts = counts[functions.family_of]
        self.sums = concatenated_ranges(functions.variable_starts[1:] - counts, counts)
        self._sum_rows = concatenated_ranges(functions.equality_starts[1:] - counts, counts)

    def merged(self, x: Floats) -> Floats:
        """x, in the user's units, with each of these variables at the value that it stands for."""
        if not self.exist:
            return x
        model = self._model
        for _ in range(self._depth):
            x = self._solved(x)
            if self.sums.size:
                errors = model.functions.values(x)[model.count + self._sum_rows]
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
        return self._network.sum_rows(lam)

    def _solved(self, x: Floats) -> Floats:
        network, x = self._network, x.copy()
        residual = network.sum_rows(times(network.matrix, x, self._others)) - network.b
        x[self.columns] = -residual[self.slots] / self._factors
        return x
