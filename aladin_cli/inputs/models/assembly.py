"""Puts the models into a problem whose subproblems have only their shares so far."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.named_values import subproblems_named
from aladin_cli.core.problem import (
    FIRST_PARAMETER_SOURCE,
    ClosedLoop,
    Coupling,
    Family,
    Indices,
    Problem,
)
from aladin_cli.core.segments import entry_of
from aladin_cli.inputs.models.closed_loop import joined_loop
from aladin_cli.inputs.models.model import Model
from aladin_cli.inputs.models.readers import read_model
from aladin_cli.inputs.yaml.families import FileSource
from aladin_cli.inputs.yaml.model_entry import ModelEntry


@dataclass(frozen=True, eq=False)
class ModelSource:
    interface: Problem
    """The problem without its models, which is the same for all who have the problem file."""
    file: FileSource
    models: Mapping[int, Model]
    """Those that have been opened, by subproblem."""

    def build(self, subproblems: Indices) -> list[Family]:
        families: list[Family] = []
        for family in self.file.build(subproblems):
            if self.file.parsed.entry_of(family.members[0]).spec.model:
                families += map(self._family, family.members.tolist())
            else:
                families.append(family)
        return families

    def closed_loop(self, top: ClosedLoop | None) -> ClosedLoop | None:
        """The models' loops together with the file's."""
        loops = {self.interface.names[k]: one.problem.closed_loop for k, one in self.models.items()}
        return joined_loop(top, {name: loop for name, loop in loops.items() if loop})

    def senses(self) -> set[bool]:
        """For each known objective, whether it is maximised."""
        spec = self.file.parsed.spec
        written = (part.model_fields_set for part in (spec, *spec.subproblems))
        senses = {"maximize" in keys for keys in written if keys & {"objective", "maximize"}}
        return senses | {one.problem.maximize for one in self.models.values() if one.has_objective}

    def _family(self, subproblem: int) -> Family:
        if subproblem not in self.models:
            cause = f"the model of '{self.interface.names[subproblem]}' has not been loaded"
            raise InputError(cause, "Load the problem with all subproblems, or solve as a party.")
        return self.models[subproblem].family(subproblem)


def maximizes(senses: Iterable[bool]) -> bool:
    """Gains count as negative costs, unless there are only gains."""
    return set(senses) == {True}


def with_models(
    interface: Problem, data: Mapping[str, Any], wanted: Collection[str] | None
) -> Problem:
    """Opens the models of the `wanted` subproblems or entries, or of all.

    `data` replaces data of the models, under names such as `plant.price`.
    """
    assert isinstance(interface.source, FileSource)
    parsed, given = interface.source.parsed, _by_subproblem(interface, data)
    models = {
        entry.first + row: read_model(
            parsed, entry, row, given.pop(entry.first + row, {}), interface.closed_loop
        )
        for entry in parsed.entries
        if isinstance(entry, ModelEntry)
        for row, name in enumerate(entry.names)
        if wanted is None or name in wanted or entry_of(name) in wanted
    }
    for number, values in given.items():
        if not parsed.entry_of(number).spec.model:
            name = interface.names[number]
            remedy = "Only the file's top-level data and those of a 'model' can be replaced."
            location = Location(f"--data {name}.{next(iter(values))}")
            raise InputError(f"'{name}' has no model", remedy, location)
    layout_of = interface.layout_of.copy()
    layout_of[list(models)] = len(interface.layouts) + np.arange(len(models))
    source = ModelSource(interface, interface.source, models)
    problem = replace(
        interface,
        layouts=[*interface.layouts, *(model.variables for model in models.values())],
        layout_of=layout_of,
        source=source,
        closed_loop=source.closed_loop(interface.closed_loop),
        maximize=maximizes(source.senses()),
    )
    return replace(problem, coupling=_widened(interface, problem.offsets))


def _by_subproblem(problem: Problem, data: Mapping[str, Any]) -> dict[int, dict[str, Any]]:
    given: dict[int, dict[str, Any]] = {}
    for name, value in data.items():
        owner, _, own_name = name.rpartition(".")
        for number in subproblems_named(problem, owner):
            given.setdefault(number, {})[own_name] = value
    return given


def _widened(interface: Problem, offsets: Indices) -> Coupling:
    """The coupling for these offsets, at which each subproblem ends with what it had before."""
    coupling, sizes = interface.coupling, np.diff(interface.offsets)
    column = np.arange(sizes.sum()) + np.repeat(offsets[1:] - interface.offsets[1:], sizes)

    def moved(sources: Indices) -> Indices:
        return np.where(
            sources < FIRST_PARAMETER_SOURCE, column.take(sources, mode="clip"), sources
        )

    matrix, shape = coupling.matrix, (coupling.b.size, offsets[-1])
    return replace(
        coupling,
        matrix=sp.csr_matrix((matrix.data, column[matrix.indices], matrix.indptr), shape),
        relations=tuple(replace(one, sources=moved(one.sources)) for one in coupling.relations),
        defines=np.full(coupling.b.size, -1),
    )
