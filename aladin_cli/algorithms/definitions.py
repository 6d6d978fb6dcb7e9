"""The variables that a reformulation has added, each of which one row determines."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Floats, Problem
from aladin_cli.network.network import Network
from aladin_cli.numerics.functions.stacked import StackedFunctions
from aladin_cli.numerics.patterns import concatenated_ranges, row_of_entries


class Definitions:
    """Coupling rows define the `columns`, copies and slacks; the `sum_rows` define the `sums`."""

    def __init__(
        self,
        problem: Problem,
        functions: StackedFunctions,
        network: Network,
        coupling: sp.csr_matrix,
    ) -> None:
        defines = problem.coupling.defines
        self.exist = defines is not None and defines.size > 0
        """The same on every process."""
        slot = row_of_entries(coupling)
        wanted = -1 if defines is None else defines[network.slot_row[slot]]
        own = network.columns[coupling.indices] == wanted
        self._slots, self.columns, self._factors = (
            slot[own],
            coupling.indices[own],
            coupling.data[own],
        )
        self._slot_count = network.slots
        counts = np.array([family.template.partial_sums for family in functions.families], np.intp)
        counts = counts[functions.family_of]
        self.sums = concatenated_ranges(functions.variable_starts[1:] - counts, counts)
        self.sum_rows = concatenated_ranges(functions.equality_starts[1:] - counts, counts)
        self.has_sums = self.sums.size > 0

    def solved(self, x: Floats, row_residual: Floats) -> Floats:
        """x with the columns changed so that their coupling rows hold."""
        x = x.copy()
        x[self.columns] -= row_residual[self._slots] / self._factors
        return x

    def on_slots(self, forces: Floats) -> Floats:
        """The λ, in the slots of the columns, that exerts these forces on them."""
        lam = np.zeros(self._slot_count)
        lam[self._slots] = forces[self.columns] / self._factors
        return lam
