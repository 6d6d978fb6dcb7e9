"""From a problem file to a `Problem`."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from aladin_cli.errors import InputError
from aladin_cli.files.closed_loop import build_closed_loop
from aladin_cli.files.columns import Columns
from aladin_cli.files.coupling import build_coupling
from aladin_cli.files.families import FileSource
from aladin_cli.files.model import Model
from aladin_cli.files.spec import read_spec
from aladin_cli.files.yaml_document import read_document
from aladin_cli.language.tokens import canonical_name
from aladin_cli.problem import Problem


def load(path: str | os.PathLike[str], data: Mapping[str, Any] | None = None) -> Problem:
    """Reads a problem file; `data` replaces some of its data by numbers, lists or expressions.

    Only names, shapes and the coupling are evaluated here. The subproblems' own expressions wait
    for `Problem.source.build`, which raises InputError in the same way.
    """
    document = read_document(path)
    spec = read_spec(document)
    options = None if spec.options is None else document.option_layer("options", shared=True)
    model = Model(document, spec, Path(path).absolute().parent, dict(data or {}))
    with model.evaluating():
        names = _subproblem_names(model)
        columns = Columns(model)
        return Problem(
            name=spec.name or Path(path).stem,
            names=names,
            layouts=columns.layouts,
            layout_of=columns.layout_of,
            coupling=build_coupling(model, columns),
            source=FileSource(model),
            description=spec.description.strip(),
            options=options,
            closed_loop=build_closed_loop(model, spec.mpc) if spec.mpc else None,
        )


def _subproblem_names(model: Model) -> list[str]:
    names: list[str] = []
    taken: set[str] = set()
    for entry in model.entries:
        own = entry.names
        claimed = (
            [canonical_name(entry.name), *own]
            if entry.members.variables
            else [canonical_name(entry.name)]
        )
        distinct = set(claimed)
        if len(distinct) < len(claimed) or not taken.isdisjoint(distinct):
            twice = Counter([*taken, *claimed]).most_common(1)[0][0]
            remedy = "Each needs a name, and each pass of a loop a value, of its own."
            raise InputError(f"two subproblems are named '{twice}'", remedy, entry.written.location)
        taken |= distinct
        names += own
    return names
