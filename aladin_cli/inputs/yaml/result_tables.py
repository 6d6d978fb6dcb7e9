"""The `tables` of a subproblem, evaluated at a solution."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.named_values import multiplier_blocks
from aladin_cli.core.problem import Block, Family, Floats, NamedValues, total_size
from aladin_cli.inputs.yaml.entry import Entry
from aladin_cli.inputs.yaml.parsed_file import ParsedFile
from aladin_cli.inputs.yaml.yaml_value import YamlValue
from aladin_cli.language.arrays import fit
from aladin_cli.language.scope import Scope
from aladin_cli.language.values import (
    Array,
    Constant,
    Object,
    block_grids,
    constant,
    describe_shape,
    from_members,
    member_rows,
)

_LARGEST_WHOLE = 2.0**53


class _Multipliers(Object):
    """A subproblem's multipliers, under the names that they have in the results."""

    description = "the multipliers"

    def __init__(self, by_kind: dict[str, Constant]) -> None:
        self._by_kind = by_kind

    def attribute(self, name: str) -> Constant:
        if name not in self._by_kind:
            remedy = f"They are {', '.join(self._by_kind)}."
            raise InputError(f"there are no multipliers '{name}'", remedy)
        return self._by_kind[name]


class ResultTables:
    def __init__(self, parsed: ParsedFile, entry: Entry, family: Family) -> None:
        self._parsed = parsed
        self._entry = entry
        self._template = family.template
        self._rows = family.members - entry.first
        tables = entry.written.part(None, "tables")
        self._tables = {
            name: tables.named_parts(name, entry.spec.tables[name]) for name in entry.spec.tables
        }

    def __call__(
        self,
        x: Floats,
        p: Floats,
        multipliers: Floats | None = None,
        shared: Mapping[str, Floats] | None = None,
    ) -> NamedValues:
        """The tables at a point. Before a solve, zeros stand for multipliers and `shared`."""
        entry, template = self._entry, self._template
        kinds = multiplier_blocks(template)
        duals = np.zeros((len(x), total_size(kinds))) if multipliers is None else multipliers

        top = _top(entry.model, shared) if entry.model else None

        def tabulate(data: Scope, rows: Array) -> dict[str, dict[str, Array]]:
            own = np.searchsorted(self._rows, rows)
            values = _unpack(entry.variables, template.variables, x[own])
            values |= _unpack(entry.parameters, template.parameters, p[own])
            if data.find("multipliers") is None:  # a declared name hides them
                by_kind = _unpack([kind.name for kind in kinds], kinds, duals[own])
                data = data.child({"multipliers": _Multipliers(by_kind)})
            scope = entry.scope_with(data, values, top)
            return {
                name: _table(columns, scope, len(rows)) for name, columns in self._tables.items()
            }

        with self._parsed.evaluating():
            groups = list(entry.groups(tabulate, self._rows))
        return {
            name: {
                column: _joined([(rows, tables[name][column]) for rows, tables in groups])
                for column in columns
            }
            for name, columns in self._tables.items()
        }


def _top(model: Entry, shared: Mapping[str, Floats] | None) -> dict[str, Constant]:
    variables, parameters = model.blocks
    named = zip([*model.variables, *model.parameters], variables + parameters, strict=True)
    return {name: shared[block.name] if shared else np.zeros(block.shape) for name, block in named}


def _unpack(names: Iterable[str], blocks: Sequence[Block], rows: Floats) -> dict[str, Constant]:
    grids = zip(names, block_grids(blocks), strict=True)
    return {name: from_members(rows[:, grid]) for name, grid in grids}


def _table(columns: dict[str, YamlValue], scope: Scope, members: int) -> dict[str, Array]:
    """The values of a table's columns, each with a row a member."""
    values = {name: written.evaluate(scope) for name, written in columns.items()}
    length = next((value.size for value in values.values() if value.size != 1), 1)
    table = {}
    for name, value in values.items():
        role = f"the column '{name}'"
        with columns[name].located():
            if len(value.shape) > 1:
                raise InputError(f"{role} must be a vector, not {describe_shape(value.shape)}")
            fitted = fit(value, (length,), f"{role}, like those before it,")
            table[name] = member_rows(constant(fitted, role), members)
    return table


def _joined(groups: list[tuple[Array, Array]]) -> Array:
    """One column in the order of the members; whole numbers, such as labels, stay whole."""
    owners = np.concatenate([np.repeat(rows, array.shape[1]) for rows, array in groups])
    column = np.concatenate([array.ravel() for _, array in groups], dtype=float)
    column = column[np.argsort(owners, kind="stable")]
    is_whole = (np.abs(column) < _LARGEST_WHOLE) & (np.floor(column) == column)
    return column.astype(np.int64) if is_whole.all() else column
