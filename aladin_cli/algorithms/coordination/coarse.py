"""The coarse space of d-CG: a few directions per border, solved for at one coordinator.

A subproblem that is flat as a whole, like a region without the reference bus, fixes the sum of the
multipliers over its borders. Corrections within one neighbourhood then cannot move a flow round a
loop of subproblems. The largest eigenvectors of S on each border span those flows.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from aladin_cli.algorithms.coordination.gathered import GatheredSystem
from aladin_cli.algorithms.coordination.neighbours import Borders
from aladin_cli.core.problem import Floats
from aladin_cli.network.network import Network
from aladin_cli.numerics.patterns import BlockPairs
from aladin_cli.numerics.probes import jitter

_MOST_DIRECTIONS = 2
"""Coarse directions per border. On grids a second halves the steps; a third saves only a sixth."""
_ROWS_PER_DIRECTION = 4
"""Coupling rows per coarse direction, so that the coordinator gets at most a quarter of them."""


class CoarseSpace:
    def __init__(self, network: Network, borders: Borders) -> None:
        self._network, self._borders, pairs = network, borders, borders.pairs
        counts = np.minimum(pairs.sizes // _ROWS_PER_DIRECTION, _MOST_DIRECTIONS)
        self._first = np.cumsum(counts) - counts
        # Slot k of a border takes part in its direction j.
        self._direction, self._item = np.nonzero(
            np.arange(_MOST_DIRECTIONS)[:, None] < counts[pairs.group]
        )
        # A border's first rows name its directions, alike for all its holders.
        named = borders.slots[pairs.place < counts[pairs.group]]
        products = BlockPairs(network.slot_owner[named])
        self._entries = products.first[products.upper], products.second[products.upper]
        self._size = named.size
        self._system = GatheredSystem(network, network.slot_row[named], *self._entries, "ldl")
        self.exists = network.any(named.size)

    def factor(self, blocks: sp.csr_matrix, assembled: Floats) -> bool:
        """Takes the own S_i, and S on the own rows. False if the coarse matrix is unusable."""
        network, borders, pairs = self._network, self._borders, self._borders.pairs
        vectors = np.zeros((_MOST_DIRECTIONS, network.slots))
        for places in pairs.stacks:
            if (size := places.shape[-1]) >= _ROWS_PER_DIRECTION:
                values, all_vectors = np.linalg.eigh(assembled[borders.places[places]])
                largest = np.argsort(-np.abs(values))[:, None, :_MOST_DIRECTIONS]
                chosen = np.take_along_axis(all_vectors, largest, axis=-1)
                chosen *= np.sign(jitter(np.arange(size), 0) @ chosen)[:, None, :]
                vectors[:, borders.slots[pairs.first[places[:, :, 0]]]] = chosen.transpose(2, 0, 1)
        # Holders on different machines may round differently, yet must agree.
        sums = [network.sum_rows.post(vector) for vector in vectors]
        vectors = np.array([one() / network.holders for one in sums])
        slots = borders.slots[self._item]
        columns = self._first[pairs.group[self._item]] + self._direction
        self._basis = sp.csr_matrix(
            (vectors[self._direction, slots], (slots, columns)), shape=(network.slots, self._size)
        )
        self._transposed = self._basis.T.tocsr()
        product = self._transposed @ blocks @ self._basis
        entries = np.asarray(product[self._entries]).ravel() if self._size else np.zeros(0)
        return bool(np.isfinite(self._system.post_factor(entries)()))

    def correction(self, own_residual: Floats) -> Floats:
        """W (WᵀSW)⁻¹ Wᵀ r, where r is the sum of `own_residual` over each row's holders."""
        return self._basis @ self._system.post_solve(self._transposed @ own_residual)()
