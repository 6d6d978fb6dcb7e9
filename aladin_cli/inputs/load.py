"""Picks the reader for a file."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.problem import Problem
from aladin_cli.formats.kinds import has_nl_suffix, is_case_file
from aladin_cli.inputs.ampl.header import looks_like_nl

_BEGINNING_BYTES = 4096
"""The bytes read to recognise an .nl file: enough for its first two lines, with their comments."""


def load(
    path: str | os.PathLike[str],
    data: Mapping[str, Any] | None = None,
    subproblems: Collection[str] | None = None,
) -> Problem:
    """Reads a problem file, an AMPL .nl file or a MATPOWER case.

    `data` replaces some of a problem file's data by numbers, lists or expressions. A party names
    its `subproblems`, and only their `model` files are opened.
    """
    if is_case_file(Path(path)):
        from aladin_cli.inputs.matpower.whole_grid import load_case

        _refuse_data(data, "a MATPOWER case", "Change the case, or import it first.", path)
        return load_case(Path(path))
    if is_nl_file(Path(path)):
        from aladin_cli.inputs.ampl.nl_file import NlFile

        _refuse_data(data, "an .nl file", "Change the model, and write the file again.", path)
        return NlFile(Path(path)).model().problem

    from aladin_cli.formats.yaml_document import read_document
    from aladin_cli.inputs.yaml.problem_file import problem_of
    from aladin_cli.inputs.yaml.spec import read_spec

    document, data = read_document(path), data or {}
    spec = read_spec(document)
    if not spec.has_model_files:
        return problem_of(document, Path(path), data, spec)
    from aladin_cli.inputs.models.assembly import with_models

    # `plant.price` is the data `price` of the model of `plant`.
    private = {name: value for name, value in data.items() if "." in name}
    public = {name: value for name, value in data.items() if name not in private}
    return with_models(problem_of(document, Path(path), public, spec), private, subproblems)


def _refuse_data(
    data: Mapping[str, Any] | None, kind: str, remedy: str, path: str | os.PathLike[str]
) -> None:
    if data:
        cause = f"{kind} has no data, so '{next(iter(data))}' cannot be replaced"
        raise InputError(cause, remedy, Location(str(path)))


def is_nl_file(path: Path) -> bool:
    if has_nl_suffix(path):
        return True
    try:
        # What is read from a pipe here would be lost to the reader.
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return looks_like_nl(file.read(_BEGINNING_BYTES))
    except OSError:
        return False  # The reader of problem files says why.
