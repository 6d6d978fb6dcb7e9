"""The CSV tables that the problem file reads: a few for each region, and two for the whole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aladin_cli.inputs.matpower.costs import Costs, generator_costs
from aladin_cli.inputs.matpower.cut import Cut, Region
from aladin_cli.inputs.matpower.equipment import (
    Columns,
    bus_columns,
    generator_columns,
    line_columns,
)
from aladin_cli.inputs.matpower.grid import Grid
from aladin_cli.inputs.matpower.start import flat_start, start_columns


@dataclass(frozen=True)
class Tables:
    regions: Columns
    ties: Columns
    local: list[dict[str, Columns]]
    """Each region's tables by name. All regions have the same tables and columns."""


def tabulate(grid: Grid, cut: Cut, starts_flat: bool = False) -> Tables:
    buses, lines, generators = bus_columns(grid), line_columns(grid), generator_columns(grid)
    buses |= flat_start(buses) if starts_flat else start_columns(grid, buses, lines)
    costs = generator_costs(grid)
    for power, cost in costs.items():
        for degree in np.flatnonzero(cost.polynomials.any(axis=0)):
            generators[f"{power}_cost{degree}"] = cost.polynomials[:, degree]
    local = []
    for region in cut.regions:
        ends = {
            "f": region.node_of(grid.from_bus[region.lines]),
            "t": region.node_of(grid.to_bus[region.lines]),
        }
        at = {"node": region.node_of(grid.gen_bus[region.generators])}
        tables = {
            "node": _nodes(buses, region),
            "line": _rows(lines, region.lines) | ends,
            "gen": _rows(generators, region.generators) | at,
            "port": {"node": region.node_of(cut.tie_bus[region.ties])},
        }
        if any(cost.curves for cost in costs.values()):
            tables |= _curves(list(costs.values()), region, tables["gen"])
        local.append(tables)
    sizes = {
        f"{name}s": np.array([len(next(iter(tables[name].values()))) for tables in local])
        for name in ("node", "gen", "port", "curve")
        if name in local[0]
    }
    own = {"label": cut.labels, "buses": np.array([len(region.buses) for region in cut.regions])}
    return Tables(own | sizes, _ties(cut, buses["number"]), local)


def _rows(columns: Columns, rows: np.ndarray) -> Columns:
    return {name: column[rows] for name, column in columns.items()}


def _nodes(buses: Columns, region: Region) -> Columns:
    """A copy has no load or shunt, and is never the reference: its original sees to those."""
    nodes = _rows(buses, region.nodes)
    copies = slice(len(region.buses), None)
    for name in ("pd", "qd", "gs", "bs"):
        nodes[name][copies] = 0
    nodes["va_max"][copies] = np.inf
    nodes["is_copy"] = np.arange(len(region.nodes)) >= len(region.buses)
    return nodes


def _ties(cut: Cut, bus_numbers: np.ndarray) -> Columns:
    columns: Columns = {"bus": bus_numbers[cut.tie_bus]}
    for side, region_of in (("near", cut.tie_near), ("far", cut.tie_far)):
        node, port = np.zeros((2, len(region_of)), np.intp)
        for r, region in enumerate(cut.regions):
            own = np.flatnonzero(region_of == r)
            node[own] = region.node_of(cut.tie_bus[own])
            port[own] = np.searchsorted(region.ties, own)
        columns |= {side: region_of, f"{side}_node": node, f"{side}_port": port}
    return columns


def _curves(costs: Sequence[Costs], region: Region, gen: Columns) -> dict[str, Columns]:
    """Epigraphs: a curve costs weight·height, with its height above each of its segments.

    The weight is the steepest slope, so that heights are of the size of the outputs.
    """
    position = {generator: k for k, generator in enumerate(region.generators)}
    starts = np.concatenate([gen["p_start"], gen["q_start"]])
    curves: list[tuple[float, ...]] = []
    segments: list[tuple[float, ...]] = []
    for block, cost in enumerate(costs):
        for curve in (curve for curve in cost.curves if curve.generator in position):
            output = block * len(position) + position[curve.generator]
            weight = np.abs(curve.slopes).max()
            slopes, intercepts = curve.slopes / weight, curve.intercepts / weight
            segments += [(len(curves), output, *s) for s in zip(slopes, intercepts, strict=True)]
            curves.append((weight, (slopes * starts[output] + intercepts).max()))
    return {
        "curve": _named(("weight", "start"), curves),
        "segment": _named(("curve", "output", "slope", "intercept"), segments),
    }


def _named(names: Sequence[str], rows: Sequence[Sequence[float]]) -> Columns:
    return dict(zip(names, np.reshape(rows, (-1, len(names))).T, strict=True))
