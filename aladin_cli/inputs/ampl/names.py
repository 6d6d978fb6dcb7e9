"""What messages call the variables and constraints of an .nl file."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from aladin_cli.formats.text import read_bytes
from aladin_cli.inputs.ampl.header import Header
from aladin_cli.language.limits import MAX_DATA_BYTES


@dataclass(frozen=True)
class Names:
    variables: list[str]
    constraints: list[str]
    """The names of the constraints, with the logical ones last."""
    objectives: list[str]


def name_files(path: Path) -> tuple[Path, Path]:
    """The .col and the .row file."""
    stub = path.stem if path.suffix.lower() == ".nl" else path.name
    col, row = (".COL", ".ROW") if path.suffix == ".NL" else (".col", ".row")
    return path.parent / f"{stub}{col}", path.parent / f"{stub}{row}"


def read_names(path: Path, header: Header) -> Names:
    """The names in the .col and .row files, or else positions and AMPL's synonyms from 1."""
    col, row = name_files(path)
    count = header.constraints + header.logical_constraints
    columns = _lines(col, header.variables)
    rows = _lines(row, count + header.objectives) or _lines(row, count)
    return Names(
        columns or [f"x[{k}] (_svar[{k + 1}])" for k in range(header.variables)],
        rows[:count] or [f"c{k} (_scon[{k + 1}])" for k in range(header.constraints)],
        rows[count:] or [f"o{k}" for k in range(header.objectives)],
    )


def _lines(path: Path, count: int) -> list[str]:
    """The names in a file; none if their number shows that it is left from another model."""
    if not path.is_file():
        return []
    lines = read_bytes(path, MAX_DATA_BYTES).strip().splitlines()
    names = [line.decode("utf-8-sig", "replace").strip() for line in lines]
    return names if len(names) == count else []
