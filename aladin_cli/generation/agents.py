"""Each subproblem as an agent: its ports, the pattern of its Newton matrix, and its plan."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.named_values import multiplier_blocks, pack
from aladin_cli.core.problem import Family, Floats, Indices, Problem
from aladin_cli.core.result import Result
from aladin_cli.generation.blueprint import Blueprint
from aladin_cli.generation.c_text import Tables, struct
from aladin_cli.generation.kinds import Kind
from aladin_cli.generation.ordering import Pattern, partners, require_small
from aladin_cli.numerics.functions.incidence import row_incidence
from aladin_cli.reformulations.shift import row_successors

ORDER_HEAD, REPORT_HEAD, SIDES = 10, 19, 3
"""As in aladin_tables.h, which refuses to compile with other values."""
_FAINTEST = 1e-8
"""A slope counts as at least this share of its row's size, since it may grow at another point."""
_VARYING, _BOUNDED = 2.0, 1.0
"""The decades by which a pivot counts as smaller if its slope may vanish, or a bound may pin it."""
_EXTREME = 1e30
"""Sizes are kept as floats, which end at 3e38."""


def as_floats(sizes: Floats | float) -> Floats:
    return np.clip(sizes, 1 / _EXTREME, _EXTREME).astype(np.float32).astype(float)


class Ports:
    """An agent's coupling rows. Those that are multiples of one another share a port."""

    def __init__(self, coupling: sp.csr_matrix) -> None:
        coupling.sort_indices()
        found: dict[tuple[tuple[int, float], ...], int] = {}
        slots = []
        for row in np.flatnonzero(np.diff(coupling.indptr)).tolist():
            span = slice(*coupling.indptr[row : row + 2])
            columns, values = coupling.indices[span].tolist(), coupling.data[span]
            key = tuple(zip(columns, (values / values[0]).tolist(), strict=True))
            slots.append((found.setdefault(key, len(found)), row, values[0]))
        table = np.array(sorted(slots)).reshape(-1, 3).T
        (self.slot_port, self.slot_row), self.slot_weight = table[:2].astype(np.intp), table[2]
        require_small(len(slots) ** 2 // 2)
        entries = np.array([(port, *entry) for key, port in found.items() for entry in key])
        entries = entries.reshape(-1, 3).T
        self.count, self.entries, self.weights = len(found), entries[:2].astype(np.intp), entries[2]


class Border:
    """The Newton matrix of a kind with certain ports. Its unknowns are x, the rows, the ports."""

    def __init__(self, agent: Agent) -> None:
        kind, self._ports = agent.kind, agent.ports
        self._slopes = kind.slopes + np.array([[kind.variables], [0]])
        self._in_ports = self._ports.entries + np.array([[kind.variables + kind.rows], [0]])
        self._curvatures = kind.curvatures
        # The objective's slopes are no entries, and stand on its unused diagonal.
        self._slopes[1, kind.slopes[0] == 0] = kind.variables
        entries = np.hstack([self._curvatures, self._slopes, self._in_ports])
        self.pattern = Pattern(entries[0], entries[1], _pivot_groups(agent), self._ports.count)

    def written(self, tables: Tables) -> str:
        pattern, (port, column) = self.pattern, self._ports.entries
        border = struct(
            ports=self._ports.count,
            entries=port.size,
            port=tables.indices("port", port),
            column=tables.indices("port_column", column),
            pattern=pattern.written(tables),
            pivot=tables.indices("pivot", pattern.pivot),
            slope_place=tables.indices("slope_place", pattern.places(*self._slopes)),
            curvature_place=tables.indices("curvature_place", pattern.places(*self._curvatures)),
            port_place=tables.indices("port_place", pattern.places(*self._in_ports)),
        )
        return tables.pointer("aladin_border", "border", border)


def _pivot_groups(agent: Agent) -> list[list[int]]:
    """An equality's own pivot is only ε, so it follows a variable that gives it a sound one."""
    kind, known = agent.kind, agent.magnitudes
    is_fixed = agent.lower == agent.upper
    is_fixed[kind.limits[1, kind.limits[0] < kind.first_inequality]] = True
    row, column = kind.slopes
    usable = kind.slopes[:, (row > 0) & (row < kind.first_inequality) & ~is_fixed[column]]
    row, column = usable
    slopes = np.asarray(known.jacobian[row - 1, column]).ravel() if row.size else np.zeros(0)
    slopes = np.fmax(np.abs(slopes) * known.variables[column] / known.rows[row - 1], _FAINTEST)
    costs = 1 - np.log10(np.minimum(slopes, 1.0)) + _VARYING * (kind.linear_at(usable) == 0)
    costs += _BOUNDED * (np.isfinite(agent.lower) | np.isfinite(agent.upper))[column]
    found = partners(sp.csr_matrix((costs, (row, column)), (kind.rows, kind.variables))).tolist()
    rows = [[own, kind.variables + k][own < 0 :] for k, own in enumerate(found)]
    return [*([k] for k in sorted(set(range(kind.variables)) - set(found))), *rows]


class Agent:
    def __init__(self, blueprint: Blueprint, kind: Kind, family: Family, row: int) -> None:
        self._blueprint, self.kind = blueprint, kind
        self.number = int(family.members[row])
        self.lower, self.upper, self.p = family.lower[row], family.upper[row], family.p[row]
        self.magnitudes = blueprint.magnitudes[self.number]
        self.columns = blueprint.columns(self.number)
        self.ports = Ports(blueprint.problem.coupling.matrix[:, self.columns])
        self.border: Border

    @property
    def order_size(self) -> int:
        return ORDER_HEAD + self.ports.count

    @property
    def report_size(self) -> int:
        ports = self.ports.count
        return REPORT_HEAD + (1 + SIDES) * ports + ports * (ports + 1) // 2

    @property
    def plan_size(self) -> int:
        return 3 * self.kind.variables + self.kind.rows

    @property
    def memory(self) -> int:
        """The doubles that `aladin_agent_init` hands out."""
        kind, pattern = self.kind, self.border.pattern
        point = 2 * self.plan_size - kind.variables - kind.first_inequality + self.ports.count
        vectors = self.plan_size + kind.parameters + 3 * (point + kind.variables + kind.rows)
        matrices = kind.slopes.shape[1] + kind.curvatures.shape[1] + pattern.entries
        return vectors + matrices + SIDES * pattern.size + max(pattern.size, kind.kernel_memory)

    def plan(self, problem: Problem, result: Result) -> Floats:
        """The agent's part of a result. The multiplier of a row that is a bound goes to that."""
        kind, members, what = self.kind, np.array([self.number]), "the warm start"
        x = pack(result.solution, problem.names, members, kind.template.variables, what)[0]
        blocks = multiplier_blocks(kind.template)
        duals = np.append(1.0, pack(result.multipliers, problem.names, members, blocks, what)[0])
        row, column = kind.limits
        forces = duals[row] * kind.linear_at(kind.limits)
        np.add.at(duals, kind.rows + column + kind.variables * (forces > 0), np.abs(forces))
        duals[row] = 0.0
        return np.append(x, duals)

    def _successors(self) -> Indices:
        kind = self.kind
        variables = self._blueprint.successors[self.columns] - self.columns.start
        is_limit = np.arange(1, kind.rows) >= kind.first_inequality
        rows = 1 + row_successors(row_incidence(kind.template), variables, is_limit)
        bounds = kind.rows + np.append(variables, kind.variables + variables)
        return np.append(variables, kind.variables + np.concatenate([[0], rows, bounds]))

    def written(self, tables: Tables, kind: str, fields: str) -> str:
        blueprint, known = self._blueprint, self.magnitudes
        row_sizes = np.append(blueprint.objective_size, known.rows)
        return struct(
            kind=kind,
            border=self.border.written(tables),
            port_weight=tables.doubles("port_weight", self.ports.weights),
            lower=tables.doubles("lower", self.lower),
            upper=tables.doubles("upper", self.upper),
            parameters=tables.doubles("parameters", self.p),
            first_plan=tables.doubles("first_plan", self.plan(blueprint.problem, blueprint.first)),
            size=tables.floats("size", as_floats(known.variables)),
            row_size=tables.floats("row_size", as_floats(row_sizes)),
            successor=tables.indices("successor", self._successors()),
            fields=fields,
        )


def alike_agents(blueprint: Blueprint, family: Family) -> list[Agent]:
    """Those whose ports read the same variables also share their border."""
    kind, borders = Kind(family.template), dict[bytes, Border]()
    agents = [Agent(blueprint, kind, family, row) for row in range(family.members.size)]
    for agent in agents:
        key = agent.ports.entries.tobytes()
        agent.border = borders[key] = borders.get(key) or Border(agent)
    return agents
