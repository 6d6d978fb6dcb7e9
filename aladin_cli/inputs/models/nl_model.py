"""An .nl file as a subproblem's model. Its .col file tells which variables are shared."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError, Location, did_you_mean
from aladin_cli.core.problem import Block, Family, Indices, ReadyFamilies
from aladin_cli.inputs.ampl.names import name_files
from aladin_cli.inputs.ampl.nl_file import NlFile
from aladin_cli.inputs.models.model import Model
from aladin_cli.numerics.functions.structure import constant_function
from aladin_cli.numerics.functions.uses import constant_part

_INDEXED = re.compile(r"(.*)\[([^][]*)\]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def read_nl_model(path: Path, shares: Mapping[str, tuple[Block, Location]]) -> Model:
    """`shares` are by the names that the problem file gives them."""
    file, (col, row) = NlFile(path), name_files(path)
    entries = _entries_by_name(file.names.variables)
    columns = []
    for name, (share, location) in shares.items():
        if name not in entries:
            remedy = did_you_mean(name, entries) or f"The names are those in {col.name}."
            if not col.exists():
                remedy = f"Write {col.name} too: in Pyomo, with symbolic_solver_labels."
            raise InputError(f"{path.name} has no variable '{name}'", remedy, location)
        if len(entries[name]) != share.size:
            sizes = f"{share.size} entries, but has {len(entries[name])} in {col.name}"
            remedy = "A variable that is fixed or unused is missing from an .nl file."
            raise InputError(f"'{name}' is shared with {sizes}", remedy, location)
        columns.append(np.reshape(entries[name], share.shape).ravel(order="F"))
    problem, blocks = file.model().problem, dict(shares.values())
    family = _with_rows_for(problem.families()[0], np.concatenate(columns), tuple(blocks))
    files = (path, *filter(Path.exists, (col, row)))
    problem = replace(problem, source=ReadyFamilies([family]))
    return Model(problem, blocks, files, has_objective=file.header.objectives > 0)


def _entries_by_name(names: Sequence[str]) -> dict[str, list[int]]:
    """The columns of each variable by ascending index. `_` stands for the dots of a path."""
    found: dict[str, list[tuple[list[tuple[float, str]], int]]] = {}
    for column, name in enumerate(names):
        stem, index = match.groups() if (match := _INDEXED.fullmatch(name)) else (name, "")
        parts = (part.strip("'\" ") for part in index.split(","))
        order = [(float(one), "") if _NUMBER.fullmatch(one) else (np.inf, one) for one in parts]
        found.setdefault(re.sub(r"\W+", "_", stem).strip("_"), []).append((order, column))
    return {name: [column for _, column in sorted(own)] for name, own in found.items()}


def _with_rows_for(family: Family, columns: Indices, blocks: tuple[Block, ...]) -> Family:
    """With a last equality for each of these variables, whose value it has."""
    template, count = family.template, columns.size
    assert template.linear is not None
    split, size = 1 + template.function.numel_out(1), template.linear.shape[1]

    def inserted(matrix: sp.csr_matrix, rows: sp.csr_matrix | None = None) -> sp.csr_matrix:
        rows = sp.csr_matrix((count, matrix.shape[1])) if rows is None else rows
        return sp.vstack([matrix[:split], rows, matrix[split:]], "csr")

    picked = sp.csr_matrix((np.ones(count), (np.arange(count), columns)), (count, size))
    constants = np.insert(constant_part(template), split, np.zeros(count))
    extended = replace(
        template,
        function=constant_function(constants, size, 0, split - 1 + count),
        equalities=template.equalities + blocks,
        linear=inserted(template.linear, picked),
        terms=tuple(replace(term, weights=inserted(term.weights)) for term in template.terms),
    )
    duals, scale = family.duals, family.function_scale
    return replace(
        family,
        template=extended,
        duals=None if duals is None else np.insert(duals, [split - 1] * count, 0.0, axis=1),
        function_scale=None if scale is None else np.insert(scale, [split] * count, np.nan, axis=1),
    )
