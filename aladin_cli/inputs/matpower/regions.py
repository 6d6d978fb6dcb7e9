"""Which region each bus belongs to. Every function gives a region's label for each bus."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.partition import partition
from aladin_cli.core.problem import Floats, Indices
from aladin_cli.formats.csv_table import Table, read_csv
from aladin_cli.inputs.matpower.grid import Grid, adjacency, positions_in, repeated

_SEED = 1
_ATTEMPTS = 8
# With fewer buses to a region, METIS leaves regions empty and complains on standard output.
_FEWEST_BUSES_FOR_METIS = 4


def by_metis(grid: Grid, count: int) -> Indices:
    """`count` regions of similar size with few lines between them, contiguous within an island."""
    size = len(grid.bus)
    if not 1 <= count <= size:
        cause = f"cannot make {count} regions of {size} buses in service"
        raise InputError(cause, f"Choose from 1 to {size}.", Location("--regions"))
    # METIS keeps regions contiguous only in a connected graph, so the islands are chained.
    references = np.unique(grid.reference)
    graph = grid.adjacency() + adjacency(references[:-1], references[1:], size)
    region = np.zeros(size, np.intp)
    if 1 < count <= size // _FEWEST_BUSES_FOR_METIS:
        links = graph.sign()  # parallel lines share a tie, so they count once
        region = partition(links, count, contiguous=True, seed=_SEED, attempts=_ATTEMPTS)
        region = _made_contiguous(graph, region)
    for empty in np.setdiff1d(np.arange(count), region):
        largest = np.flatnonzero(region == np.bincount(region).argmax())
        region[largest[_connected_half(graph[largest][:, largest])]] = empty
    return region


def by_areas(grid: Grid) -> Floats:
    return grid.bus["BUS_AREA"]


def from_file(grid: Grid, path: Path) -> Floats:
    """The regions in a CSV table with the columns bus and region, or with just two columns."""
    location = Location(str(path))
    table = read_csv(path)
    if isinstance(table, Table):
        try:
            buses, labels = (np.asarray(table.attribute(name)) for name in ("bus", "region"))
        except InputError as error:
            raise InputError(error.cause, error.remedy, error.location or location) from None
    elif table.ndim == 2 and table.shape[1] == 2:
        buses, labels = table.T
    else:
        cause = "a partition needs two columns, a bus number and its region"
        raise InputError(cause, "Begin the file with the line 'bus,region'.", location)
    wanted = grid.bus["BUS_I"]
    for wrong, fault, remedy in (
        (buses[repeated(buses)], "is listed twice", "Keep one of its rows."),
        (np.setdiff1d(buses, grid.case.bus["BUS_I"]), "is not in the case", "Use BUS_I numbers."),
        (np.setdiff1d(wanted, buses), "has no region", "List every bus that is in service."),
        (buses[np.isinf(labels)], "has an infinite region", "Number the regions."),
    ):
        if len(wrong):
            others = f" (and {len(wrong) - 1} more)" if len(wrong) > 1 else ""
            raise InputError(f"bus {wrong[0]:.15g}{others} {fault}", remedy, location)
    return labels[positions_in(buses, wanted)]


def _made_contiguous(graph: sp.csr_matrix, region: Indices) -> Indices:
    """A partition may leave a region in pieces. All but the largest join the nearest region."""
    first, second = graph.nonzero()
    inner = region[first] == region[second]
    _, piece = connected_components(adjacency(first[inner], second[inner], len(region)))
    largest = [np.bincount(piece[region == r]).argmax() for r in np.unique(region)]
    kept = np.flatnonzero(np.isin(piece, largest))
    *_, nearest = dijkstra(graph, indices=kept, return_predecessors=True, min_only=True)
    return region[nearest]


def _connected_half(graph: sp.csr_matrix) -> Indices:
    """The subtree of a spanning tree that is nearest to half the graph; the rest stays whole."""
    order, parent = breadth_first_order(graph, 0)
    if len(order) < graph.shape[0]:
        return order
    sizes = np.ones(len(order), np.intp)
    for vertex in order[:0:-1]:
        sizes[parent[vertex]] += sizes[vertex]
    top = 1 + np.abs(2 * sizes[1:] - len(order)).argmin()
    inside = np.arange(len(order)) == top
    for vertex in order[1:]:
        inside[vertex] |= inside[parent[vertex]]
    return np.flatnonzero(inside)
