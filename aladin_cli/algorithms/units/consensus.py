"""Variables that the coupling makes one quantity, and that therefore get one size."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aladin_cli.algorithms.units.lagged import LaggedSums
from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.network.network import Network
from aladin_cli.network.rounds import Later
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
        self._usable = network.sum_rows.post(alone.astype(float))
        # Whether the other side is usable too is known only after the first round.
        self._candidates = np.flatnonzero((network.holders == 2) & alone & (network.b == 0))
        self._entries = matrix.indptr[self._candidates]
        self._defining, self._size = defining, free.size

    @cached_property
    def slots(self) -> Mask:
        slots = np.zeros(self._network.slots, bool)
        slots[self._candidates] = self._usable()[self._candidates] == 2
        return slots

    @cached_property
    def copies(self) -> Mask:
        return np.bincount(self._columns[self._is_copy], minlength=self._size) > 0

    @cached_property
    def _columns(self) -> Indices:
        return self._network.matrix.indices[self._entries[self.slots[self._candidates]]]

    @cached_property
    def _factors(self) -> Floats:
        return np.log10(
            np.abs(self._network.matrix.data[self._entries[self.slots[self._candidates]]])
        )

    @cached_property
    def _is_copy(self) -> Mask:
        return np.isin(np.flatnonzero(self.slots), self._defining)

    def _from_partner(self, sums: LaggedSums, name: str, own: Floats) -> Floats:
        on_slots = np.zeros(self._network.slots)
        on_slots[self.slots] = own
        return sums.rows(name, on_slots)[self.slots] - own

    def _known_of_partner(self, sums: LaggedSums, name: str, logarithms: Floats) -> Floats:
        """The partner's value in each variable's own units; NaN where it has none."""
        own = logarithms[self._columns] + self._factors
        known = self._from_partner(sums, f"{name} known", np.isfinite(own).astype(float)) > 0.5
        partner = self._from_partner(sums, name, np.where(np.isfinite(own), own, 0.0))
        return np.where(known, partner - self._factors, np.nan)

    def pooled(self, sums: LaggedSums, votes: WeightedMean) -> WeightedMean:
        own, totals = votes.weights[self._columns], votes.totals[self._columns]
        weights = self._from_partner(sums, "pooled weights", own)
        totals = self._from_partner(sums, "pooled totals", totals + own * self._factors)
        totals -= weights * self._factors
        return votes + WeightedMean(
            *(accumulate(self._columns, one, self._size) for one in (weights, totals))
        )

    def followed(self, sums: LaggedSums, name: str, logarithms: Floats) -> Floats:
        """Each variable takes its partner's value if that is less."""
        partner, logarithms = self._known_of_partner(sums, name, logarithms), logarithms.copy()
        np.fmin.at(logarithms, self._columns, partner)
        return logarithms

    def following_originals(self, sums: LaggedSums, name: str, logarithms: Floats) -> Floats:
        """Each copy takes its original's value."""
        partner, logarithms = self._known_of_partner(sums, name, logarithms), logarithms.copy()
        logarithms[self._columns[self._is_copy]] = partner[self._is_copy]
        return logarithms

    def post_copied(self, values: Floats) -> Later[Floats]:
        """The values with that of each original on its copies."""
        network, candidates = self._network, self._candidates
        # The copy sends 0, so that the sum is the original's value exactly, or its NaN.
        on_slots = np.zeros(network.slots)
        on_slots[candidates] = values[network.matrix.indices[self._entries]]
        on_slots[self._defining] = 0.0
        sums = network.sum_rows.post(on_slots)

        def copied() -> Floats:
            found, originals = values.copy(), sums()[self.slots]
            found[self._columns[self._is_copy]] = originals[self._is_copy]
            return found

        return copied

    def post_agreed(self, logarithms: Floats) -> Later[Floats]:
        """Where two processes have fitted one quantity apart, both take the mean, or a copy its
        original's value. Within a process the fit has pooled their votes."""
        network = self._network
        if not network.waits:
            return lambda: logarithms
        on_slots = np.zeros(network.slots)
        on_slots[self.slots] = logarithms[self._columns] + self._factors
        is_copy = np.zeros(network.slots)
        is_copy[self._defining] = 1.0
        values, flags = (network.sum_rows.post_others(one) for one in (on_slots, is_copy))

        def agreed() -> Floats:
            partner, has_copy = values()[self.slots] - self._factors, flags()[self.slots] > 0
            own, is_crossing = logarithms[self._columns], network.is_crossing[self.slots]
            moved = is_crossing & ~has_copy
            mean = np.where(self._is_copy, partner, (own + partner) / 2)[moved]
            counts = np.bincount(self._columns[moved], minlength=self._size)
            totals = accumulate(self._columns[moved], mean, self._size)
            return np.where(counts > 0, totals / counts, logarithms)

        return agreed
