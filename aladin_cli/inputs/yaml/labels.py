"""The `label` of a repeated subproblem: a table's text, to name its members by."""

from __future__ import annotations

from functools import partial

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.inputs.yaml.yaml_value import YamlValue
from aladin_cli.language import syntax
from aladin_cli.language.evaluator import resolve
from aladin_cli.language.indexing import checked_positions
from aladin_cli.language.members import Members
from aladin_cli.language.scope import Scope
from aladin_cli.language.table_rows import Row, Tabular
from aladin_cli.language.values import Array, as_value, numbers, scalar

_USAGE = "Write 'row.column' with 'for: row in table', or 'table.column[i]'."


def member_labels(written: YamlValue, members: Members, outer: Scope) -> list[str]:
    labels = np.empty(members.count, object)
    with written.located():
        if not members.variables:
            raise InputError("'label' needs 'for'", "Give a single subproblem its 'name'.")
        for rows, texts in members.groups(outer, partial(_cells, written.tree)):
            labels[rows] = texts
        for empty in np.flatnonzero(labels == "")[:1]:
            raise InputError(f"the label of pass {empty} is empty", "Fill in its cell.")
    return list(labels)


def _cells(tree: syntax.Node, scope: Scope, _rows: Array) -> Array:
    match tree:
        case syntax.Attribute(owner=owner, name=name):
            row = resolve(owner, scope)
            if isinstance(row, Row):
                return _picked(row.table, name, row)
        case syntax.Subscript(owner=syntax.Attribute(owner=owner, name=name), indices=[index]):
            table = resolve(owner, scope)
            if isinstance(table, Tabular) and not isinstance(index, syntax.Slice | syntax.NewAxis):
                row = resolve(index, scope)
                if not isinstance(row, Row):
                    row = Row(np.array([table]), scalar(as_value(row), "a row's number"))
                return _picked(table, name, row)
    raise tree.span.error("a label is a cell of a table", _USAGE)


def _picked(table: Tabular, column: str, row: Row) -> Array:
    texts = np.array(table.texts(column), object)
    return texts[numbers(checked_positions(row.position, len(texts)))]
