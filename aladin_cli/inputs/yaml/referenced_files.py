"""The data files that a problem file names, found without reading them."""

from __future__ import annotations

import glob
import re
from pathlib import Path

from aladin_cli.core.problem import Problem
from aladin_cli.inputs.yaml.data_overrides import GivenFile
from aladin_cli.inputs.yaml.families import FileSource


def referenced_files(problem: Problem) -> list[Path]:
    """Existing files only; a name such as `part{i}.npz` stands for that of every number."""
    if not isinstance(problem.source, FileSource):
        return []
    parsed = problem.source.parsed
    blocks = [
        parsed.spec.data,
        parsed.overrides,
        *(entry.data for entry in parsed.spec.subproblems),
    ]
    values = (value for block in blocks for value in block.values())
    names = {str(value["file"]) for value in values if isinstance(value, dict) and "file" in value}
    found: list[str] = []
    for name in names:
        literal_parts = re.split(r"\{[^{}]*\}", name.replace("\\", "/"))
        found += glob.glob(
            "[-0-9]*".join(map(glob.escape, literal_parts)), root_dir=parsed.directory
        )
    given = [value.path for value in parsed.overrides.values() if isinstance(value, GivenFile)]
    return [*(parsed.directory / name for name in found), *filter(Path.exists, given)]
