"""Results as CSV text: the solution, λ, the steps of a loop and the tables of the problem file."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.result import Result

Columns = Mapping[str, Sequence[Any]]

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_LONGEST_NAME = 60


def csv_files(results: Sequence[Result], kind: str | None = None) -> dict[str, str]:
    """The text of each file by its name. Several results of a `kind` lie one below the other."""
    tables: dict[str, list[Columns]] = {
        "solution": [_solution(result) for result in results],
        "lambda": [_coupling_multipliers(result) for result in results],
    }
    # A loop's own table gives way to one of the file's, unless there is a record to put in it.
    first = ["steps"] if any(result.record for result in results) else []
    for name in dict.fromkeys(name for result in results for name in result.tables):
        # The name comes from a file, and must not lead out of the folder.
        stem = _unused(re.sub(r"[^\w-]", "_", name)[:_LONGEST_NAME] or "table", [*tables, *first])
        tables[stem] = [_sorted(name, result.tables.get(name, {})) for result in results]
    labels = [result.label or result.algorithm for result in results]
    rows = {stem: _rows(parts, kind, labels) for stem, parts in tables.items()}
    if kind == "steps" and all(label.isdigit() for label in labels):
        rows[_unused("steps", rows)] = _step_rows(results)
    return {f"{stem}.csv": _text(lines) for stem, lines in rows.items()}


def _step_rows(steps: Sequence[Result]) -> Iterator[list[Any]]:
    """A row for each step of a closed loop, with a column for each number of its record."""
    records = [
        {
            name + _index(index): float(value)
            for name, array in step.record.items()
            for index, value in np.ndenumerate(array)
        }
        for step in steps
    ]
    recorded = list(dict.fromkeys(title for record in records for title in record))
    yield _step_titles(recorded)
    for number, (step, record) in enumerate(zip(steps, records, strict=True)):
        outcome = step.status, step.applied, step.iterations, float(step.objective)
        cells = number, step.time, *outcome, step.timing.get("step")
        yield ["" if cell is None else cell for cell in (*cells, *map(record.get, recorded))]


def steps_header(shapes: Mapping[str, tuple[int, ...]]) -> str:
    """The first line of steps.csv, for a record of these shapes."""
    recorded = [name + _index(at) for name, shape in shapes.items() for at in np.ndindex(shape)]
    return _text(iter([_step_titles(recorded)])).removeprefix("\ufeff").removesuffix("\r\n")


def _step_titles(recorded: list[str]) -> list[str]:
    figures = ("step", "time", "status", "applied", "iterations", "objective", "solve_seconds")
    return [_unused(title, recorded) for title in figures] + recorded


def _index(index: tuple[int, ...]) -> str:
    """An index as text: in brackets, or a spreadsheet would read 1,2 as a number."""
    return f"[{','.join(map(str, index))}]" if index else ""


def _solution(result: Result) -> Columns:
    entries = [
        (subproblem, variable, _index(index), value)
        for subproblem, variables in result.solution.items()
        for variable, array in variables.items()
        for index, value in np.ndenumerate(array)
    ]
    return {
        "subproblem": [subproblem for subproblem, *_ in entries],
        "variable": [variable for _, variable, *_ in entries],
        "index": [index for *_, index, _ in entries],
        "value": [float(value) for *_, value in entries],
    }


def _coupling_multipliers(result: Result) -> Columns:
    values = np.ravel(result.lambda_).tolist()
    return {"row": range(len(values)), "value": values}


def _sorted(name: str, table: Mapping[str, Any]) -> Columns:
    columns = {title: np.asarray(column).tolist() for title, column in table.items()}
    if len(set(map(len, columns.values()))) > 1:
        cause = f"the columns of the table '{name}' differ in length"
        raise InputError(cause, "Give a results file as a solving command wrote it.")
    keys = [_sort_key(cell) for cell in next(iter(columns.values()), [])]
    order = sorted(range(len(keys)), key=keys.__getitem__)
    return {title: [column[k] for k in order] for title, column in columns.items()}


def _sort_key(cell: Any) -> tuple[int, float, str]:
    """A cell's place in the order: numbers first, then text and empty cells."""
    return (0, cell, "") if isinstance(cell, int | float) and cell == cell else (1, 0, str(cell))


def _rows(parts: Sequence[Columns], kind: str | None, labels: Sequence[str]) -> Iterator[list[Any]]:
    titles = list(dict.fromkeys(title for part in parts for title in part))
    leading = (
        [_unused(title, titles) for title in (kind.removesuffix("s"), "label")] if kind else []
    )
    yield leading + titles
    for number, (part, label) in enumerate(zip(parts, labels, strict=True)):
        missing = [""] * len(next(iter(part.values()), ()))
        for cells in zip(*(part.get(title, missing) for title in titles), strict=True):
            yield [number, label, *cells] if kind else list(cells)


def _unused(name: str, taken: Collection[str]) -> str:
    """`name`, lengthened until it is new. Case does not count, as on Windows and macOS."""
    while name.casefold() in map(str.casefold, taken):
        name += "_"
    return name


def _text(rows: Iterator[list[Any]]) -> str:
    stream = io.StringIO()
    csv.writer(stream).writerows(map(_cell, row) for row in rows)
    text = stream.getvalue()
    # Without the byte order mark, Excel reads UTF-8 as its local code page.
    return text if text.isascii() else f"\ufeff{text}"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value + 0.0).removesuffix(".0")
    text = str(value)
    # The apostrophe keeps a spreadsheet from running text as a formula.
    return f"'{text}" if not isinstance(value, int) and _FORMULA.match(text) else text
