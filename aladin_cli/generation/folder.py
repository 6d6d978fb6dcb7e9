"""All that `aladin generate` writes: the controller, the plant, and how to build and use them."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from string import Template

from aladin_cli.core.errors import InputError, Location
from aladin_cli.generation.c_text import Tables
from aladin_cli.generation.controller import Controller, runtime_file
from aladin_cli.generation.plant import Plant

_DOUBLE = 8


class _Text(Template):
    delimiter = "@"


def require_own(folder: Path, names: Iterable[str]) -> None:
    """Only a folder that was generated may be written over: another's Makefile is the user's."""
    if not os.path.exists(folder / "aladin_tables.h"):
        for name in (name for name in names if os.path.lexists(folder / name)):
            cause = f"{folder / name} exists, and was not generated"
            raise InputError(cause, "Choose a new folder.", Location("--output"))


def folder_files(plant: Plant, controller: Controller, header: str, most: int) -> dict[str, str]:
    """`header` is the first line that `simulate` prints, and `most` its limit on iterations."""
    tables = Tables()
    simulation = plant.files(header, most, tables)
    library = controller.files(tables.largest_index)
    sources = [name for name in library if name.endswith(".c")]
    kinds = [
        f"| `{one.name}_agent.h` | "
        + " | ".join(f"{_DOUBLE * size:,}" for size in one.sizes.values())
        + " |"
        for one in controller.headers
    ]
    kind, member = controller.headers[0].name, controller.members[0][1]
    values = {
        "sources": " ".join(sources),
        "kinds": "\n".join(kinds),
        "coordinator": f"{_DOUBLE * controller.coordinator.memory:,}",
        "kind": kind,
        "KIND": kind.upper(),
        "member": member,
    }
    names = ("Makefile", "CMakeLists.txt", "README.md")
    texts = {name: _Text(runtime_file(f"{name}.in")).substitute(values) for name in names}
    return library | simulation | texts
