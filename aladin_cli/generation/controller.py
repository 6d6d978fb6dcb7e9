"""The C files of a problem's agents and its coordinator."""

from __future__ import annotations

from collections import Counter
from importlib.resources import files

import numpy as np

from aladin_cli.core.segments import entry_of
from aladin_cli.generation.agents import ORDER_HEAD, REPORT_HEAD, SIDES, Agent, alike_agents
from aladin_cli.generation.blueprint import Blueprint
from aladin_cli.generation.c_text import INDEX, Identifiers, Tables, braced, comment
from aladin_cli.generation.coupling import Coordinator
from aladin_cli.generation.headers import Header, NamedEntries
from aladin_cli.generation.kernels import Kernels

_RESERVED = ("aladin", "aladin_coordinator", "aladin_team", "aladin_agent")
"""Kinds of these names would have the solver's files, functions or macros."""


def runtime_file(name: str) -> str:
    return (files(__package__) / "runtime" / name).read_text(encoding="utf-8")


def c_header(name: str, about: str, body: str, include: str | None = None) -> str:
    guard = f"ALADIN_GENERATED_{name.upper()}_H"
    if include:
        linkage = '#ifdef __cplusplus\nextern "C" {\n#endif', "#ifdef __cplusplus\n}\n#endif"
        body = "\n\n".join([f'#include "{include}"', linkage[0], body, linkage[1]])
    return f"{comment(about)}\n#ifndef {guard}\n#define {guard}\n\n{body}\n\n#endif\n"


def c_source(about: str, includes: list[str], *parts: object) -> str:
    included = "\n".join(f'#include "{name}"' for name in includes)
    return "\n\n".join([f"{comment(about)}\n#include <math.h>", included, *map(str, parts)]) + "\n"


class Controller:
    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint, written = blueprint, blueprint.written
        self._kinds = [alike_agents(blueprint, family) for family in blueprint.families]
        self._kinds.sort(key=lambda agents: agents[0].number)
        self.agents = sorted((one for own in self._kinds for one in own), key=lambda a: a.number)
        self.coordinator = Coordinator(blueprint, self.agents)
        titles = [written.problem.names[blueprint.subproblem(a.number)] for a in self.agents]
        spelled = Identifiers(_RESERVED)
        self.members = {number: (title, spelled(title)) for number, title in enumerate(titles)}
        """Each agent's name in the file and in C."""
        firsts = [titles[agents[0].number] for agents in self._kinds]
        counts, spelled = Counter(map(entry_of, firsts)), Identifiers(_RESERVED)
        named = (
            NamedEntries(written.variables, written.size),
            NamedEntries(written.parameters, written.p.size),
        )
        self.headers = [
            Header(blueprint, agents, spelled(first if counts[entry] > 1 else entry), named)
            for agents, first in zip(self._kinds, firsts, strict=True)
            for entry in [entry_of(first)]
        ]

    def files(self, largest_index: int = 0) -> dict[str, str]:
        """By name. `largest_index` is that of any other tables that use the same type."""
        folder = files(__package__) / "runtime"
        names = sorted(one.name for one in folder.iterdir() if one.name.startswith("aladin"))
        texts = {name: runtime_file(name) for name in names}
        kernels, tables = Kernels("aladin_kernel", "weights"), [Tables()]
        texts["coupling.c"] = self._coupling(tables[0])
        for agents, header in zip(self._kinds, self.headers, strict=True):
            tables.append(Tables())
            texts |= self._kind(agents, header, tables[-1], kernels)
        about = "The problem's terms, each with its first and second derivatives."
        declared = kernels.declarations()
        texts["functions.h"] = c_header("functions", about, declared, "aladin_tables.h")
        texts["functions.c"] = c_source(about, ["functions.h"], kernels.definitions())
        every = braced(f"&{name}_member" for _, name in self.members.values())
        texts["members.c"] = c_source(
            "All agents, for a program that runs them together.",
            ["aladin_team.h", *(f"{header.name}_agent.h" for header in self.headers)],
            f"const aladin_member *const aladin_members[ALADIN_AGENTS] = {every};",
        )
        texts["sizes.h"] = self._sizes(max(largest_index, *(one.largest_index for one in tables)))
        return texts

    def _coupling(self, tables: Tables) -> str:
        sizes = {
            agent.number: header.sizes["order_size"]
            for agents, header in zip(self._kinds, self.headers, strict=True)
            for agent in agents
        }
        coupling = self.coordinator.written(tables, [sizes[k] for k in sorted(sizes)])
        layout = f"ALADIN_ORDER_HEAD == {ORDER_HEAD} && ALADIN_REPORT_HEAD == {REPORT_HEAD}"
        return c_source(
            "The coordinator's tables.",
            ["aladin.h"],
            comment("The sizes were worked out for this layout of the messages.")
            + f"\ntypedef char layout_holds[{layout} && ALADIN_SIDES == {SIDES} ? 1 : -1];",
            tables,
            f"const aladin_coupling aladin_the_coupling = {coupling};",
        )

    def _kind(
        self, agents: list[Agent], header: Header, tables: Tables, kernels: Kernels
    ) -> dict[str, str]:
        sizes = {size: header.macro(size) for size in header.sizes}
        kind = tables.pointer(
            "aladin_kind", "kind", agents[0].kind.written(tables, kernels, **sizes)
        )
        members = [
            f"const aladin_member {self.members[agent.number][1]}_member = "
            f"{agent.written(tables, kind, header.fields(tables, agent))};"
            for agent in agents
        ]
        stem, about = f"{header.name}_agent", f"The agents of the kind {header.name}"
        return {
            f"{stem}.h": c_header(stem, f"{about}.", header.text(self.members), "aladin.h"),
            f"{stem}.c": c_source(
                f"{about}: tables.", ["functions.h", f"{stem}.h"], tables, *members
            ),
        }

    def _sizes(self, largest_index: int) -> str:
        headers = self.headers
        memories = (len(a) * h.sizes["memory"] for a, h in zip(self._kinds, headers, strict=True))
        sizes = {
            "AGENTS": len(self.agents),
            "COORDINATOR_MEMORY": self.coordinator.memory,
            "ALL_AGENTS_MEMORY": sum(memories),
            "LONGEST_ORDER": max(header.sizes["order_size"] for header in headers),
            "LONGEST_REPORT": max(header.sizes["report_size"] for header in headers),
        }
        index = "unsigned short" if largest_index <= np.iinfo(np.uint16).max else "int"
        lines = [f"#define ALADIN_{name} {count}" for name, count in sizes.items()]
        body = "\n".join([f"typedef {index} {INDEX};", "", *lines])
        return c_header("sizes", "The problem's sizes. Memory and messages count doubles.", body)
