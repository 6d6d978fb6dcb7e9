"""Cutting the grid along the borders of its regions.

A line between two regions belongs to one of them, which holds a copy of the far bus. A *tie* joins
such a copy to its original, and carries the power of all the lines that end at the copy.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_bipartite_matching

from aladin_cli.core.problem import Indices, Mask
from aladin_cli.inputs.matpower.grid import Grid, positions_in


@dataclass(frozen=True, eq=False)
class Region:
    """Buses, generators, lines and ties are given by their positions in the whole grid."""

    buses: Indices
    copies: Indices
    generators: Indices
    lines: Indices
    ties: Indices
    """The ties at the region's copies and at its own buses, in ascending order."""

    @property
    def nodes(self) -> Indices:
        return np.concatenate([self.buses, self.copies])

    def node_of(self, buses: Indices) -> Indices:
        return positions_in(self.nodes, buses)


@dataclass(frozen=True, eq=False)
class Cut:
    labels: np.ndarray
    """What the user calls each region."""
    regions: list[Region]
    tie_bus: Indices
    tie_near: Indices
    """The region that holds the copy."""
    tie_far: Indices
    """The region that holds the bus itself."""


def cut_grid(grid: Grid, label_of_bus: np.ndarray) -> Cut:
    labels, region_of = np.unique(label_of_bus, return_inverse=True)
    size = len(grid.bus)
    owner = region_of[grid.from_bus]
    crossing = np.flatnonzero(owner != region_of[grid.to_bus])
    from_bus, to_bus = grid.from_bus[crossing], grid.to_bus[crossing]
    # Each crossing line needs one of two possible ties, here coded as near region·size + far bus.
    forward, backward = region_of[from_bus] * size + to_bus, region_of[to_bus] * size + from_bus
    low, high = np.minimum(forward, backward), np.maximum(forward, backward)
    chosen = np.where(_in_smallest_cover(low, high), low, high)
    owner[crossing] = chosen // size
    near, bus = np.divmod(np.unique(chosen), size)
    far = region_of[bus]
    regions = [
        Region(
            buses=np.flatnonzero(region_of == r),
            copies=bus[near == r],
            generators=np.flatnonzero(region_of[grid.gen_bus] == r),
            lines=np.flatnonzero(owner == r),
            ties=np.flatnonzero((near == r) | (far == r)),
        )
        for r in range(len(labels))
    ]
    return Cut(labels, regions, bus, near, far)


def _in_smallest_cover(left: Indices, right: Indices) -> Mask:
    """For each edge of a bipartite graph, whether a minimum vertex cover holds its left end.

    By Kőnig's theorem these are the left vertices that no alternating path reaches from an
    unmatched one.
    """
    if not len(left):
        return np.zeros(0, bool)
    left, right = (np.unique(side, return_inverse=True)[1] for side in (left, right))
    graph = sp.csr_matrix((np.ones(len(left)), (left, right)))
    partner = maximum_bipartite_matching(graph, perm_type="row")
    reached = ~np.isin(np.arange(graph.shape[0]), partner)
    while not reached[further := partner[right[reached[left]]]].all():
        reached[further] = True
    return ~reached[left]
