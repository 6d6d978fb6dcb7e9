"""A case as one model that nobody has split, without files in between."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from aladin_cli.core.problem import Block, Family, FamilySource, Indices, Problem
from aladin_cli.formats.yaml_document import parse_document
from aladin_cli.inputs.matpower.case import read_case
from aladin_cli.inputs.matpower.cut import cut_grid
from aladin_cli.inputs.matpower.equipment import Columns
from aladin_cli.inputs.matpower.grid import grid_in_service
from aladin_cli.inputs.matpower.notes import reading_notes
from aladin_cli.inputs.matpower.problem_text import whole_grid_text
from aladin_cli.inputs.matpower.start import flat_start
from aladin_cli.inputs.matpower.tables import tabulate
from aladin_cli.inputs.yaml.problem_file import problem_of
from aladin_cli.inputs.yaml.spec import ProblemSpec, read_spec
from aladin_cli.language.values import Object, Value


def load_case(
    path: Path,
    boundary: Sequence[float] = (),
    adapt: Callable[[ProblemSpec], ProblemSpec] | None = None,
) -> Problem:
    """The problem of a case file. Its description holds the notes on how the case was read.

    Power flows in at the buses of the `boundary`. `adapt` may add to the model before it is read.
    """
    grid = grid_in_service(read_case(path), boundary)
    # The fingerprint of a subproblem depends on its start, and must stay that of its checkpoints.
    tables = tabulate(grid, cut_grid(grid, np.zeros(len(grid.bus))), starts_flat=bool(adapt))
    (own,) = tables.local
    text = whole_grid_text(grid.case, tables, bool(boundary))
    document = parse_document(text, f"the model of {path}")
    used = own | {"size": tables.regions, "port": {"node": grid.boundary}}
    data = {name: _Table(name, columns) for name, columns in used.items()}
    problem = problem_of(document, path, data, adapt and adapt(read_spec(document)))
    source = _LabelledSource(problem.source, own)
    headline = f"Optimal power flow of {path.name}: {len(grid.bus):,} buses"
    return replace(
        problem,
        description="\n".join([headline, *reading_notes(grid)]),
        layouts=[source.variables(layout) for layout in problem.layouts],
        source=source,
    )


class _Table(Object):
    def __init__(self, name: str, columns: Columns) -> None:
        self.description = f"the table '{name}'"
        self._columns = {title: column.astype(float) for title, column in columns.items()}

    def attribute(self, name: str) -> Value:
        return self._columns[name]

    def length(self) -> int:
        return len(next(iter(self._columns.values())))


@dataclass(frozen=True, eq=False)
class _LabelledSource:
    """Labels entries by the case's numbers, as the user never sees the model's text."""

    source: FamilySource
    tables: Mapping[str, Columns]

    def build(self, subproblems: Indices) -> list[Family]:
        return list(map(self._labelled, self.source.build(subproblems)))

    def variables(self, blocks: Sequence[Block]) -> tuple[Block, ...]:
        buses, generators = self.tables["node"]["number"], self.tables["gen"]["number"]
        at_buses = [_each(f"{name} of bus", buses) for name in ("vm", "va")]
        at_generators = [_each(f"{name} of generator", generators) for name in ("pg", "qg")]
        return _with_labels(blocks, at_buses + at_generators)

    def _labelled(self, family: Family) -> Family:
        template, line, buses = family.template, self.tables["line"], self.tables["node"]["number"]
        rated = line["number"][np.isfinite(line["rating"])]
        balances = [_each(f"{power} balance at bus", buses) for power in "PQ"]
        flows = [_each(f"RATE_A at the {end} end of branch", rated) for end in ("from", "to")]
        template = replace(
            template,
            variables=self.variables(template.variables),
            equalities=_with_labels(template.equalities, balances),
            inequalities=_with_labels(template.inequalities, flows if len(rated) else []),
        )
        flat, voltages = (
            family.start.copy(),
            np.concatenate([*flat_start(self.tables["node"]).values()]),
        )
        flat[:, : voltages.size] = voltages
        return replace(family, template=template, fingerprint_start=flat)


def _each(what: str, numbers: np.ndarray) -> list[str]:
    return [f"{what} {number:.15g}" for number in numbers.tolist()]


def _with_labels(blocks: Sequence[Block], labels: Sequence[list[str]]) -> tuple[Block, ...]:
    """The first blocks get these labels."""
    first = (replace(block, labels=own) for block, own in zip(blocks, labels, strict=False))
    return (*first, *blocks[len(labels) :])
