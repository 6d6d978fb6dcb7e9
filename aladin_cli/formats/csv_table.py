"""Delimited text, as spreadsheets and scripts write it, read as a table or a matrix."""

from __future__ import annotations

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aladin_cli.core.errors import InputError, Location, did_you_mean
from aladin_cli.formats.text import read_text
from aladin_cli.language.limits import MAX_DATA_BYTES
from aladin_cli.language.table_rows import Tabular
from aladin_cli.language.tokens import canonical_name
from aladin_cli.language.values import Array, Value

_DELIMITERS = "\t;|, "
_SAMPLE_LINES = 50
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_COMMENT = re.compile(r"\s*(?:[#%]\s|sep=.$)")


@dataclass(slots=True)
class _Row:
    line: int
    cells: list[str]


class _Cells:
    """The rows below the header. A column becomes numbers only when it is asked for."""

    def __init__(self, rows: list[_Row], delimiter: str, source: str) -> None:
        self.rows = rows
        self.source = source
        self._delimiter = delimiter
        cells = (cell for row in rows if "," in "".join(row.cells) for cell in row.cells)
        self._with_comma = list(filter(_DECIMAL_COMMA.fullmatch, cells))

    def column(self, position: int, label: str) -> Array:
        texts = [row.cells[position] for row in self.rows]
        if self._with_comma:
            self._refuse_ambiguous(texts, label)
        numbers = np.fromiter(map(_number, texts), float, len(texts))
        for k in np.flatnonzero(np.isnan(numbers))[:1]:
            found = f"holds '{texts[k][:40]}', not a number" if texts[k] else "is empty"
            remedy = "Write a plain number, without units or thousands separators."
            if not texts[k]:
                remedy = "Fill it in, or remove the row."
            raise self._error(f"the cell in column {label} {found}", remedy, k)
        return numbers

    def _refuse_ambiguous(self, texts: list[str], label: str) -> None:
        example = self._with_comma[0]
        unsure = self._delimiter != ";" and all(map(_MAYBE_THOUSANDS.fullmatch, self._with_comma))
        for k, text in enumerate(texts):
            if "." in text and _is_number(text):
                cause = f"'{text}' in column {label} has a point, but '{example}' has a comma"
            elif unsure and _MAYBE_THOUSANDS.fullmatch(text):
                cause = f"the comma of '{text}' in column {label} may mark decimals or thousands"
            else:
                continue
            raise self._error(cause, "Use decimal points and no thousands separators.", k)

    def _error(self, cause: str, remedy: str, row: int) -> InputError:
        return InputError(cause, remedy, Location(self.source, self.rows[row].line))


class Table(Tabular):
    def __init__(self, header: _Row, cells: _Cells) -> None:
        self.description = f"the table in {cells.source}"
        self._header = header
        self._names = [_column_name(title) for title in header.cells]
        self._cells = cells
        self._columns: dict[str, Array] = {}

    def attribute(self, name: str) -> Value:
        if name not in self._names:
            in_other_case = [known for known in self._names if known.lower() == name.lower()]
            name = in_other_case[0] if len(in_other_case) == 1 else name
        if name not in self._columns:
            if name not in self._names:
                remedy = f"{did_you_mean(name, self._names)} {self._listing()}".strip()
                raise InputError(f"{self.description} has no column '{name}'", remedy)
            if self._names.count(name) > 1:
                location = Location(self._cells.source, self._header.line)
                raise InputError(f"two columns are named '{name}'", "Rename one.", location)
            self._columns[name] = self._cells.column(self._names.index(name), f"'{name}'")
        return self._columns[name]

    def length(self) -> int:
        return len(self._cells.rows)

    def subscript(self, indices: list[object]) -> Value:
        return self.as_value()

    def as_value(self) -> Value:
        cause = f"{self.description} has a header, so it is used by column, as in table.column"
        raise InputError(cause, self._listing())

    def _listing(self) -> str:
        return (
            f"The columns in line {self._header.line} are {', '.join(filter(None, self._names))}."
        )


def read_csv(path: Path) -> Table | Array:
    """A table if there is a header; otherwise a matrix, or a vector for one row or column."""
    source = str(path)
    lines = read_text(path, MAX_DATA_BYTES, words_matter=False).replace("−", "-").split("\n")
    lines = ["" if _COMMENT.match(line) else line.strip(" ") for line in lines]
    delimiter = _delimiter([line for line in lines if line][:_SAMPLE_LINES])
    rows = _rows(lines, delimiter, source)
    if not rows:
        raise InputError("this file holds no data", "", Location(source))
    header, body = _header_and_body(rows, source)
    _square_up([header, *body] if header else body, source)
    cells = _Cells(body, delimiter, source)
    if header:
        return Table(header, cells)
    columns = [cells.column(k, str(k + 1)) for k in range(len(body[0].cells))]
    matrix = np.column_stack(columns)
    return matrix.ravel() if 1 in matrix.shape else matrix


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float(text.replace(",", ".")) if _DECIMAL_COMMA.fullmatch(text) else math.nan


def _is_number(text: str) -> bool:
    return not math.isnan(_number(text)) or text.lower() == "nan"


def _column_name(title: str) -> str:
    """The title as a name that expressions can use: 'P (MW)' becomes P_MW."""
    title = canonical_name(title)
    return title if title.isidentifier() else re.sub(r"\W+", "_", title).strip("_")


def _delimiter(sample: list[str]) -> str:
    """The sign that cuts the most lines into equally many cells."""
    sample = [re.sub(r'"[^"]*"', "0", line) for line in sample]
    data = [line for line in sample if re.search(r"(?<![\w.])\.?\d", line)]
    if data and 2 * sum("," not in line and _is_number(line) for line in data) >= len(data):
        return ";"  # one column: any sign will do that no number holds

    def agreement(delimiter: str) -> int:
        counts = Counter(filter(None, (line.count(delimiter) for line in sample)))
        return max(counts.values(), default=0)

    best = max(_DELIMITERS[:-1], key=agreement)
    if 2 * agreement(best) >= len(data) and agreement(best):
        return best
    return " " if data else ";"


def _rows(lines: list[str], delimiter: str, source: str) -> list[_Row]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            cells = list(map(str.strip, cells))
            if reader.line_num == len(lines) > line and "\n".join(lines[line - 1 :]).count('"') % 2:
                raise csv.Error("a quotation mark is never closed")
            # A lone "" is how a missing value is written in a file of one column.
            if any(cells) or lines[line - 1] == '""':
                rows.append(_Row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"this is not valid CSV: {error}", "", Location(source, line)) from None
    return rows


def _filled(row: _Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _header_and_body(rows: list[_Row], source: str) -> tuple[_Row | None, list[_Row]]:
    """Passes over the title lines above the header or the numbers."""
    first = next((k for k, row in enumerate(rows) if any(map(_is_number, row.cells))), len(rows))
    above = rows[:first]
    width = max(len(_filled(row)) for row in rows[first : first + _SAMPLE_LINES] or rows)
    candidates = [k for k, row in enumerate(above) if len(_filled(row)) > 1]
    if width == 1:
        candidates = [k for k, row in enumerate(above) if _is_header(row, 1)][-1:]
        candidates = candidates or ([first - 1] if above else [])
    if candidates:
        named = (k for k in candidates if _is_header(above[k], width))
        chosen = next(named, candidates[-1])
        return rows[chosen], rows[chosen + 1 :]
    body = rows[first:]
    if above and all(_DECIMAL_COMMA.fullmatch(",".join(row.cells)) for row in body):
        cause = "this may be one column with decimal commas, or two columns under a title"
        remedy = "Use decimal points, or give each column a name."
        raise InputError(cause, remedy, Location(source, above[-1].line))
    return None, body


def _is_header(row: _Row, width: int) -> bool:
    return len(_filled(row)) >= width and all(cell.isidentifier() for cell in _filled(row))


def _square_up(rows: list[_Row], source: str) -> None:
    """Drops the empty columns at both sides, and refuses rows of another length."""
    width = max(len(row.cells) for row in rows)
    while width > 1 and not any(any(row.cells[width - 1 : width]) for row in rows):
        width -= 1
    first = rows[0]
    for row in rows:
        if len(row.cells) < width:
            odd = next(r for r in rows if any(r.cells[len(row.cells) :])) if row is first else row
            cells = "1 cell" if len(odd.cells) == 1 else f"{len(odd.cells)} cells"
            cause = f"this row has {cells}, but line {first.line} has {len(first.cells)}"
            remedy = "Give every row one cell a column. Decimal commas need ';' between cells."
            raise InputError(cause, remedy, Location(source, odd.line))
    margin = next((k for k in range(width) if any(row.cells[k] for row in rows)), 0)
    for row in rows:
        row.cells = row.cells[margin:width]
