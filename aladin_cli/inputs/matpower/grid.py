"""The part of a case that is in service, checked, with its islands and their reference buses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.problem import Indices, Mask
from aladin_cli.inputs.matpower.case import Case, CaseTable

_REFERENCE, _ISOLATED = 3, 4


@dataclass(frozen=True, eq=False)
class Grid:
    """Buses are referred to by their position in `bus`."""

    case: Case
    bus: CaseTable
    gen: CaseTable
    branch: CaseTable
    gen_bus: Indices
    from_bus: Indices
    to_bus: Indices
    reference: Indices
    """For each bus, the first reference bus of its island."""
    boundary: Indices
    """The buses at which another grid is joined."""

    @property
    def is_held(self) -> Mask:
        """Which buses keep their angle."""
        held = (self.bus["BUS_TYPE"] == _REFERENCE) | (self.reference == np.arange(len(self.bus)))
        held[self.boundary] = False
        return held

    def adjacency(self) -> sp.csr_matrix:
        return adjacency(self.from_bus, self.to_bus, len(self.bus))


def adjacency(first: Indices, second: Indices, size: int) -> sp.csr_matrix:
    """The symmetric matrix that counts the edges between each two vertices."""
    edges = sp.csr_matrix((np.ones(len(first), np.intp), (first, second)), (size, size))
    return edges + edges.T


def grid_in_service(case: Case, boundary: Sequence[float] = ()) -> Grid:
    """Another grid feeds the buses of the `boundary`, in place of a reference bus's generators."""
    _check_labels(case)
    gen, branch = case.gen, case.branch
    # Equipment out of service is not checked: such rows often hold placeholders.
    gen = gen.select(gen["GEN_STATUS"] > 0)
    branch = branch.select(branch["BR_STATUS"] > 0)
    gen_bus = _positions(case.bus, gen, "GEN_BUS")
    from_bus, to_bus = (_positions(case.bus, branch, end) for end in ("F_BUS", "T_BUS"))

    usable = case.bus["BUS_TYPE"] != _ISOLATED
    closed = usable[from_bus] & usable[to_bus]
    running = usable[gen_bus]
    fed = _boundary_positions(case, np.array(boundary, float))
    running &= ~np.isin(gen_bus, fed[case.bus["BUS_TYPE"][fed] == _REFERENCE])
    if not running.any() and not fed.size:
        remedy = "Set GEN_STATUS to 1 for a generator on a bus that is not isolated."
        raise InputError("the case has no generator in service", remedy, Location(str(case.path)))
    _, island = connected_components(adjacency(from_bus[closed], to_bus[closed], len(case.bus)))
    live = np.isin(island, island[np.append(gen_bus[running], fed)])
    _refuse_unserved_load(case.bus.select(usable & ~live))

    closed &= live[from_bus]
    position = np.cumsum(live) - 1
    bus, gen, gen_bus = case.bus.select(live), gen.select(running), position[gen_bus[running]]
    by_capacity = gen_bus[np.argsort(-gen["PMAX"], kind="stable")]
    return Grid(
        case,
        bus,
        gen,
        branch.select(closed),
        gen_bus,
        position[from_bus[closed]],
        position[to_bus[closed]],
        _references(bus, island[live], np.append(position[fed], by_capacity)),
        position[fed],
    )


def positions_in(known: np.ndarray, wanted: np.ndarray) -> Indices:
    """The position in `known` of each wanted value, all of which occur there."""
    order = np.argsort(known)
    return order[np.searchsorted(known, wanted, sorter=order)]


def repeated(values: np.ndarray) -> Mask:
    """Which entries equal an earlier one."""
    is_repeat = np.ones(len(values), bool)
    is_repeat[np.unique(values, return_index=True)[1]] = False
    return is_repeat


def _check_labels(case: Case) -> None:
    bus, branch = case.bus, case.branch
    number, kind, status = bus["BUS_I"], bus["BUS_TYPE"], branch["BR_STATUS"]
    remedy = "Give each bus a whole number of its own."
    bus.refuse(number % 1 != 0, "the bus number {} is not whole", remedy, number)
    bus.refuse(repeated(number), "the bus number {} is used twice", remedy, number)
    remedy = "Write 1 (PQ), 2 (PV), 3 (reference) or 4 (isolated)."
    bus.refuse(~np.isin(kind, (1, 2, _REFERENCE, _ISOLATED)), "BUS_TYPE is {}", remedy, kind)
    remedy = "Write 1 (in service) or 0."
    branch.refuse((status < 0) | (status % 1 != 0), "BR_STATUS is {}", remedy, status)


def _positions(bus: CaseTable, table: CaseTable, column: str) -> Indices:
    known, wanted = bus["BUS_I"], table[column]
    cause = f"{column} is {{}}, but there is no such bus"
    table.refuse(~np.isin(wanted, known), cause, "Correct the number, or add the bus.", wanted)
    return positions_in(known, wanted)


def _boundary_positions(case: Case, numbers: np.ndarray) -> Indices:
    usable = case.bus["BUS_I"][case.bus["BUS_TYPE"] != _ISOLATED]
    for number in numbers[~np.isin(numbers, usable)]:
        cause = f"{case.path.name} has no bus {number:.15g} in service"
        raise InputError(cause, "Give numbers from the first column of its mpc.bus.")
    for number in numbers[repeated(numbers)]:
        raise InputError(f"the boundary has bus {number:.15g} twice", "List each bus once.")
    return positions_in(case.bus["BUS_I"], numbers)


def _refuse_unserved_load(dead: CaseTable) -> None:
    cause = "bus {} has a load, but no path to a generator in service"
    remedy = "Connect it, or set its BUS_TYPE to 4 (isolated) to leave it out."
    dead.refuse((dead["PD"] != 0) | (dead["QD"] != 0), cause, remedy, dead["BUS_I"])


def _references(bus: CaseTable, island: Indices, others: Indices) -> Indices:
    """An island's first bus of type 3, or else its first among the `others`."""
    marked = np.flatnonzero(bus["BUS_TYPE"] == _REFERENCE)
    candidates = np.concatenate([marked, others])
    islands, first = np.unique(island[candidates], return_index=True)
    return candidates[first][np.searchsorted(islands, island)]
