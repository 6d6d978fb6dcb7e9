"""From a problem file to a `Problem`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Problem
from aladin_cli.formats.yaml_document import Document
from aladin_cli.inputs.yaml.closed_loop import build_closed_loop
from aladin_cli.inputs.yaml.columns import Columns
from aladin_cli.inputs.yaml.coupling import build_coupling
from aladin_cli.inputs.yaml.data_overrides import with_files_found
from aladin_cli.inputs.yaml.families import FileSource
from aladin_cli.inputs.yaml.parsed_file import ParsedFile
from aladin_cli.inputs.yaml.plots import with_plots
from aladin_cli.inputs.yaml.spec import ProblemSpec, read_spec
from aladin_cli.language.tokens import canonical_name


def problem_of(
    document: Document, path: Path, data: Mapping[str, Any] | None, spec: ProblemSpec | None = None
) -> Problem:
    """The problem in a document. `path` gives the default name, and the folder of the data files.

    Only names, shapes and the coupling are evaluated here. The subproblems' own expressions wait
    for `Problem.source.build`, which raises InputError in the same way. A subproblem with a `model`
    has only its shares here. A `spec` stands in for the document's own.
    """
    spec = spec or read_spec(document)
    options = None if spec.options is None else document.option_layer("options", shared=True)
    directory = Path(path).absolute().parent
    overrides = with_files_found(data or {}, spec.data, directory)
    parsed = ParsedFile(document, spec, directory, overrides)
    with parsed.evaluating():
        names = _subproblem_names(parsed)
        columns = Columns(parsed)
        problem = Problem(
            name=spec.name or Path(path).stem,
            names=names,
            layouts=columns.layouts,
            layout_of=columns.layout_of,
            coupling=build_coupling(parsed, columns),
            source=FileSource(parsed),
            description=spec.description.strip(),
            options=options,
            closed_loop=build_closed_loop(parsed, spec.mpc) if spec.mpc else None,
            maximize=spec.maximizes,
            unsplit=not spec.subproblems,
            shares=bool(spec.subproblems and spec.has_model),
        )
        return with_plots(problem, parsed)


def _subproblem_names(parsed: ParsedFile) -> list[str]:
    names: list[str] = []
    taken: set[str] = set()
    for entry in parsed.entries:
        own = entry.names
        if entry.model and canonical_name(entry.name) in entry.model.declared:
            cause = f"'{entry.name}' names a subproblem, and is declared at the top level too"
            raise InputError(cause, "Rename one of them.", entry.written.location)
        claimed = [canonical_name(entry.name), *(own if entry.members.variables else ())]
        distinct = set(claimed)
        if len(distinct) < len(claimed) or not taken.isdisjoint(distinct):
            twice = Counter([*taken, *claimed]).most_common(1)[0][0]
            remedy = "Each needs a name, and each pass of a loop a value, of its own."
            if entry.model and twice == entry.model.name:
                remedy = "The top level has that name; give this subproblem another."
            raise InputError(f"two subproblems are named '{twice}'", remedy, entry.written.location)
        taken |= distinct
        names += own
    return names
