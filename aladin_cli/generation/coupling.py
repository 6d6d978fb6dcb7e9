"""The coordinator's tables: how the agents' ports add up to the coupling rows."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.problem import Floats, Indices
from aladin_cli.core.result import Result
from aladin_cli.generation.agents import SIDES, Agent, as_floats
from aladin_cli.generation.blueprint import Blueprint
from aladin_cli.generation.c_text import Tables, number, struct
from aladin_cli.generation.ordering import Pattern
from aladin_cli.reformulations.shift import row_successors


class Coordinator:
    def __init__(self, blueprint: Blueprint, agents: list[Agent]) -> None:
        self._blueprint, self._agents = blueprint, agents
        self._pairs = [_pairs(agent.ports.slot_row) for agent in agents]
        rows = blueprint.problem.coupling.b.size
        first, second = np.hstack(self._pairs)
        self._pattern = Pattern(first, second, [[row] for row in range(rows)])
        self.order = np.argsort(self._pattern.pivot)
        """The coupling row at each of its places."""
        self.memory = (5 + SIDES) * rows + self._pattern.entries + len(agents)
        """The doubles that `aladin_coordinator_init` hands out."""

    def plan(self, result: Result) -> tuple[Floats, float]:
        """A result's λ, and its barrier parameter relative to the objective's size."""
        barrier = result.state.get("barrier", 0.0) / self._blueprint.objective_size
        return result.lambda_[self.order], barrier

    def written(self, tables: Tables, order_sizes: list[int]) -> str:
        blueprint, pattern, order = self._blueprint, self._pattern, self.order
        coupling, (lam, barrier) = blueprint.problem.coupling, self.plan(blueprint.first)
        links = [
            struct(
                ports=agent.ports.count,
                slots=agent.ports.slot_row.size,
                order_size=size,
                row=tables.indices("slot_row", pattern.pivot[agent.ports.slot_row]),
                port=tables.indices("slot_port", agent.ports.slot_port),
                weight=tables.doubles("slot_weight", agent.ports.slot_weight),
                place=tables.indices("pair_place", pattern.places(*pairs)),
            )
            for agent, pairs, size in zip(self._agents, self._pairs, order_sizes, strict=True)
        ]
        successors = row_successors(coupling.matrix, blueprint.successors, np.zeros(order.size))
        return struct(
            agents=len(links),
            link=tables.array("aladin_link", "links", links),
            pattern=pattern.written(tables),
            constant=tables.doubles("constant", 0.0 - coupling.b[order]),
            first_lambda=tables.doubles("first_lambda", lam),
            row_size=tables.floats("row_size", as_floats(blueprint.coupling_sizes[order])),
            successor=tables.indices("successor", pattern.pivot[successors[order]]),
            objective_size=number(float(as_floats(blueprint.objective_size))),
            first_barrier=number(barrier),
            tolerance=number(blueprint.tolerance),
        )


def _pairs(rows: Indices) -> Indices:
    return rows[np.array(np.triu_indices(rows.size))]
