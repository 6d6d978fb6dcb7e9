"""What subproblems that hold the same rows work out together."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.problem import Floats, Indices
from aladin_cli.network.network import Network, SharedSum, pair_keys
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.patterns import BlockPairs


class Borders:
    """A border is a subproblem's rows that have the same holders."""

    def __init__(self, network: Network, blocks: BlockPairs) -> None:
        self.slots = slots = np.lexsort((network.holder_set, network.slot_owner))
        """Border by border; these are the items of `pairs`."""
        new = np.diff(network.slot_owner[slots], prepend=-1) != 0
        new[1:] |= network.holder_set[slots][1:] != network.holder_set[slots][:-1]
        self.pairs = BlockPairs(np.cumsum(new) - 1)
        self.places = blocks.position(slots[self.pairs.first], slots[self.pairs.second])
        """The position of each pair's entry among those of the subproblems' `blocks`."""


class BlockSum:
    """Sums entries (first, second) of symmetric blocks over the subproblems holding both rows."""

    def __init__(self, network: Network, pairs: BlockPairs, slot_of: Indices) -> None:
        """Item k of `pairs` is the slot `slot_of[k]`. Only the upper triangle is sent."""
        upper = pairs.upper
        first, second = slot_of[pairs.first[upper]], slot_of[pairs.second[upper]]
        keys = pair_keys(network.slot_row[first], network.slot_row[second])
        # At set-up, the neighbours find out once which entries they have in common.
        shared = SharedSum(network, keys, first)(np.ones(keys.size)) > 1
        self._sum = SharedSum(network, keys[shared], first[shared])
        self._upper = upper[shared]
        self._lower = pairs.position(pairs.second[self._upper], pairs.first[self._upper])

    def post(self, blocks: Floats) -> Later[Floats]:
        sums = self._sum.post(blocks[self._upper])

        def assembled() -> Floats:
            total = blocks.copy()
            total[self._upper] = total[self._lower] = sums()
            return total

        return assembled
