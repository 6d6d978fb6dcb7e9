"""Writing the problem file and, in a folder of the same name, its tables."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from aladin_cli.core.errors import InputError
from aladin_cli.formats.output_folder import write_folder
from aladin_cli.formats.safe_output import atomic_output, check_output
from aladin_cli.inputs.matpower.case import Case
from aladin_cli.inputs.matpower.equipment import Columns
from aladin_cli.inputs.matpower.problem_text import CREDITS, problem_text
from aladin_cli.inputs.matpower.tables import Tables


def tables_folder(path: Path) -> Path:
    return path.with_suffix("")


def check_problem_path(path: Path, inputs: Sequence[Path]) -> None:
    check_output(path, inputs)
    if path.suffix.lower() not in (".yaml", ".yml") or not path.stem.strip("."):
        raise InputError(f"{path} is not the name of a YAML file", "Name it like grid.yaml.")
    if "{" in path.stem or "}" in path.stem or not path.stem.isprintable():
        cause = f"the name of {path} cannot stand in the paths of its tables"
        raise InputError(cause, "Choose a name of printable characters, without braces.")


def write_problem(path: Path, case: Case, tables: Tables, inputs: Sequence[Path]) -> None:
    check_problem_path(path, inputs)
    files = {
        CREDITS: f"These tables are derived from {case.path.name}.\n\n{case.header}",
        "regions.csv": _csv(tables.regions),
        "ties.csv": _csv(tables.ties),
    }
    for r, own in enumerate(tables.local):
        files |= {f"{name}_{r}.csv": _csv(columns) for name, columns in own.items()}
    text = problem_text(case, tables, path.stem)
    write_folder(tables_folder(path), files, inputs)
    with atomic_output(path) as stream:
        stream.write(text.encode(errors="replace"))


def _csv(columns: Columns) -> str:
    """Numbers in their shortest exact form; adding 0.0 turns -0.0 and booleans into plain ones."""
    cells = (
        [repr(value).removesuffix(".0") for value in (column + 0.0).tolist()]
        for column in columns.values()
    )
    return "".join(",".join(row) + "\n" for row in (columns, *zip(*cells, strict=True)))
