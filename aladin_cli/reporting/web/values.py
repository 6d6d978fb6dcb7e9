"""Tables of what one result holds: its variables, its result tables and its settings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from aladin_cli.core.result import Result
from aladin_cli.reporting.report import abridged, named_variables, setup_rows
from aladin_cli.reporting.text import number, yaml_scalar
from aladin_cli.reporting.web.markup import folded, listing, table


def value_tables(result: Result) -> list[Element]:
    tables = [_result_table(name, columns) for name, columns in result.tables.items()]
    return [_variables(result), *tables] if result.solution else tables


def settings_tables(result: Result) -> list[Element]:
    setup = ((label, str(value)) for label, value in setup_rows(result))
    options = ((name, yaml_scalar(value)) for name, value in result.options.items())
    return [
        table(("setting", "value"), setup, "<<"),
        folded("Options", table(("option", "value"), options, "<<")),
    ]


def _variables(result: Result) -> Element:
    named = list(named_variables(result))
    if np.size(result.lambda_):
        named.append(("lambda (the coupling's multipliers)", result.lambda_))
    rows = ((name, abridged(values)) for name, values in named)
    return listing("Variables", ("name", "value"), rows, len(named), "<<")


def _result_table(name: str, columns: Mapping[str, Any]) -> Element:
    cells = [np.asarray(column).tolist() for column in columns.values()]
    rows = (
        [number(cell, ".6g") if isinstance(cell, float) else str(cell) for cell in row]
        for row in zip(*cells, strict=False)
    )
    sides = "".join("<" if column and isinstance(column[0], str) else ">" for column in cells)
    return listing(f"Table {name}", list(columns), rows, min(map(len, cells), default=0), sides)
