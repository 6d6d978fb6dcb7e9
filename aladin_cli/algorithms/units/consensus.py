"""Variables that the coupling makes one quantity, and that therefore get one size."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.network.network import Network
from aladin_cli.numerics.patterns import accumulate


@dataclass(frozen=True)
class WeightedMean:
    """Sums of weights and of weighted logarithms, for each variable or row."""

    weights: Floats
    totals: Floats

    def __add__(self, other: WeightedMean) -> WeightedMean:
        return WeightedMean(self.weights + other.weights, self.totals + other.totals)

    @property
    def mean(self) -> Floats:
        """NaN where there is no vote."""
        return self.totals / self.weights


class ConsensusPairs:
    """The coupling rows a·u + b·v = 0 between two subproblems: u and v are one quantity."""

    def __init__(self, network: Network, defining: Indices, free: Mask) -> None:
        """`defining` are the slots whose variable is defined by their row."""
        self._network, matrix = network, network.matrix
        alone = (np.diff(matrix.indptr) == 1) & free[matrix.indices[matrix.indptr[:-1]]]
        usable = network.sum_rows(alone.astype(float))
        self.slots = (network.holders == 2) & (usable == 2) & (network.b == 0)
        entries = matrix.indptr[:-1][self.slots]
        self._columns = matrix.indices[entries]
        self._factors = np.log10(np.abs(matrix.data[entries]))
        self._is_copy, self._size = np.isin(np.flatnonzero(self.slots), defining), free.size
        self.copies = np.bincount(self._columns[self._is_copy], minlength=free.size) > 0

    def _from_partner(self, own: Floats) -> Floats:
        on_slots = np.zeros(self._network.slots)
        on_slots[self.slots] = own
        return self._network.sum_rows(on_slots)[self.slots] - own

    def pooled(self, votes: WeightedMean) -> WeightedMean:
        own, totals = votes.weights[self._columns], votes.totals[self._columns]
        weights = self._from_partner(own)
        totals = self._from_partner(totals + own * self._factors) - weights * self._factors
        return votes + WeightedMean(
            *(accumulate(self._columns, one, self._size) for one in (weights, totals))
        )

    def followed(self, logarithms: Floats) -> Floats:
        """Each variable takes its partner's value if that is less."""
        own = logarithms[self._columns] + self._factors
        known = self._from_partner(np.isfinite(own).astype(float)) > 0.5
        partner = self._from_partner(np.where(np.isfinite(own), own, 0.0)) - self._factors
        logarithms = logarithms.copy()
        np.fmin.at(logarithms, self._columns[known], partner[known])
        return logarithms

    def copied(self, values: Floats) -> Floats:
        """The values with that of each original on its copies."""
        # The copy sends 0, so that the sum is the original's value exactly, or its NaN.
        partner = self._from_partner(np.where(self._is_copy, 0.0, values[self._columns]))
        values = values.copy()
        values[self._columns[self._is_copy]] = partner[self._is_copy]
        return values
