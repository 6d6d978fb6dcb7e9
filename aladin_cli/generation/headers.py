"""The header of a kind of agent, with the names that the problem file gives."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from aladin_cli.core.problem import MODEL, Block, Indices, block_slices
from aladin_cli.generation.agents import Agent
from aladin_cli.generation.blueprint import Blueprint
from aladin_cli.generation.c_text import Identifiers, Tables, comment, struct
from aladin_cli.reformulations.lifting.written import Group


def field_of(tables: Tables, entries: Indices, places: Indices) -> str:
    return struct(
        count=entries.size,
        entry=tables.indices("entry", entries),
        place=tables.indices("field_place", places),
    )


class NamedEntries:
    """For each place of a flat vector: whose it is, in which block, and where in C's order."""

    def __init__(self, groups: list[Group], size: int) -> None:
        self._blocks: list[Block] = []
        self._table = np.full((3, size), -1)
        for group in groups:
            for block, where in block_slices(group.blocks).items():
                owner, number, entry = self._table
                places = group.places[:, where]
                owner[places], number[places] = group.members[:, None], len(self._blocks)
                entry[places] = np.arange(block.size).reshape(block.shape).ravel(order="F")
                self._blocks.append(block)

    def among(self, origins: Indices) -> list[tuple[int, Block, Indices, Indices]]:
        """Each owner and block that occurs, with its entries and their places in `origins`."""
        places = np.flatnonzero(origins >= 0)
        owner, number, entry = self._table[:, origins[places]]
        return [
            (one, self._blocks[k], entry[is_in], places[is_in])
            for one, k in sorted({*zip(owner.tolist(), number.tolist(), strict=True)})
            if one >= 0
            for is_in in [(owner == one) & (number == k)]
        ]


@dataclass
class _Field:
    verb: str
    title: str
    block: Block
    by_agent: dict[int, tuple[Indices, Indices]] = field(default_factory=dict)


class Header:
    def __init__(
        self,
        blueprint: Blueprint,
        agents: list[Agent],
        name: str,
        named: tuple[NamedEntries, NamedEntries],
    ) -> None:
        """`named` are the variables and the parameters."""
        self._agents, self.name, problem = agents, name, blueprint.written.problem
        self.sizes = {
            size: max(getattr(agent, size) for agent in agents)
            for size in ("memory", "order_size", "report_size")
        }
        self._fields: dict[tuple[str, str], _Field] = {}
        for agent in agents:
            own = blueprint.subproblem(agent.number)
            origins = blueprint.parameter_origins(agent.number), blueprint.origins[agent.columns]
            for verb, known, origin in zip(("set", "get"), named[::-1], origins, strict=True):
                for owner, block, *pairs in known.among(origin):
                    is_near = owner == own or (problem.shares and problem.names[owner] == MODEL)
                    if is_near or verb == "set":
                        title = block.name if is_near else f"{problem.names[owner]}.{block.name}"
                        found = self._fields.setdefault((verb, title), _Field(verb, title, block))
                        found.by_agent[agent.number] = pairs[0], pairs[1]

    def macro(self, size: str) -> str:
        return f"{self.name}_{size}".upper()

    def fields(self, tables: Tables, agent: Agent) -> str:
        none = np.arange(0), np.arange(0)
        each = (one.by_agent.get(agent.number, none) for one in self._fields.values())
        cells = [field_of(tables, *pairs) for pairs in each]
        return tables.array("aladin_field", "fields", cells, zero="{0}")

    def text(self, members: dict[int, tuple[str, str]]) -> str:
        """`members` has each agent's name in the file and in C."""
        names = Identifiers()
        lines = [
            comment("The lengths of the arrays of doubles that each of these agents needs."),
            *(f"#define {self.macro(size)} {count}" for size, count in self.sizes.items()),
        ]
        for agent in self._agents:
            title, name = members[agent.number]
            lines += [
                "",
                comment(f"{title}: its number for the coordinator, and its tables."),
                f"#define {name.upper()}_NUMBER {agent.number}",
                f"extern const aladin_member {name}_member;",
            ]
        for place, one in enumerate(self._fields.values()):
            lines += ["", _accessor(one, place, self.name, names(f"{one.verb}_{one.title}"))]
        return "\n".join(lines)


def _accessor(one: _Field, place: int, kind: str, name: str) -> str:
    shape, size, is_setter = one.block.shape, one.block.size, one.verb == "set"
    what = f"The {'parameter' if is_setter else 'variable'} {one.title}"
    what += f", {' by '.join(map(str, shape))}, with the last index running fastest" * (
        len(shape) > 1
    )
    if any(np.unique(entries).size < size for entries, _ in one.by_agent.values()):
        what += ". Only the entries that this agent reads count"
    agent = "aladin_agent *agent" if is_setter else "const aladin_agent *agent"
    call = f"aladin_agent_{one.verb}(agent, &agent->member->fields[{place}], {{}});"
    if shape:
        values = f"{'const ' * is_setter}double values[{size}]"
        head, body = f"void {kind}_{name}({agent}, {values})", [call.format("values")]
    elif is_setter:
        head, body = f"void {kind}_{name}({agent}, double value)", [call.format("&value")]
    else:
        head = f"double {kind}_{name}({agent})"
        body = ["double value = 0;", call.format("&value"), "return value;"]
    statements = "".join(f"    {line}\n" for line in body)
    return f"{comment(what + '.')}\nstatic inline {head} {{\n{statements}}}"
