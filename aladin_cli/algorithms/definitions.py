"""The variables that a reformulation has added, each of which one row determines."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.problem import Floats, Problem
from aladin_cli.network.network import Network
from aladin_cli.numerics.model import Model
from aladin_cli.numerics.patterns import concatenated_ranges, row_of_entries
from aladin_cli.numerics.products import times
from aladin_cli.numerics.vectors import clipped


class Definitions:
    """Coupling rows define the `columns`, copies and slacks; local rows define partial sums."""

    def __init__(self, problem: Problem, model: Model, network: Network) -> None:
        self._model, self._network = model, network
        defines, matrix, functions = problem.coupling.defines, network.matrix, model.functions
        self.exist = defines is not None and defines.size > 0
        """The same on every process."""
        slot = row_of_entries(matrix)
        own = network.columns[matrix.indices] == (
            -1 if defines is None else defines[network.slot_row[slot]]
        )
        self._slots, self.columns, self._factors = slot[own], matrix.indices[own], matrix.data[own]
        counts = np.array([family.template.partial_sums for family in functions.families], np.intp)
        counts = counts[functions.family_of]
        self.sums = concatenated_ranges(functions.variable_starts[1:] - counts, counts)
        self._sum_rows = concatenated_ranges(functions.equality_starts[1:] - counts, counts)

    def merged(self, x: Floats) -> Floats:
        """x, in the user's units, with each of these variables at the value that it stands for."""
        if not self.exist:
            return x
        model, x = self._model, self._solved(x)
        if self.sums.size:
            errors = model.functions.values(x)[model.count + self._sum_rows]
            x[self.sums] += np.where(np.isfinite(errors), errors, 0.0)
        # The sums needed the copies, and the slacks need the sums.
        return clipped(self._solved(x), model.lower, model.upper)

    def multipliers(self, forces: Floats) -> Floats:
        """The λ per slot that exerts these forces on the columns."""
        lam = np.zeros(self._network.slots)
        lam[self._slots] = forces[self.columns] / self._factors
        return self._network.sum_rows(lam)

    def _solved(self, x: Floats) -> Floats:
        network, x = self._network, x.copy()
        x[self.columns] = 0.0
        residual = network.sum_rows(times(network.matrix, x)) - network.b
        x[self.columns] = -residual[self._slots] / self._factors
        return x
