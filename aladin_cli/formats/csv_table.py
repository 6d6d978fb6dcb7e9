"""Delimited text, as spreadsheets and scripts write it, read as a table or a matrix."""

from __future__ import annotations

import csv
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from aladin_cli.core.errors import InputError, Location, did_you_mean
from aladin_cli.formats.cell_numbers import DECIMAL_COMMA, Notation, is_number, number, plain_number
from aladin_cli.formats.extra_rows import is_units_row, summary_row
from aladin_cli.formats.text import ENCODINGS, decoded, has_legacy_bytes, looks_western, plain_text
from aladin_cli.language.limits import MAX_DATA_BYTES
from aladin_cli.language.table_rows import Tabular
from aladin_cli.language.tokens import canonical_name
from aladin_cli.language.values import Array, Value

_DELIMITERS = "\t;|, "
_SAMPLE_LINES = 50
_COMMENT = re.compile(r"\s*(?:[#%]\s|sep=.$)")
_OCTAVE_VARIABLE = re.compile(r"# name: \w+\n# type: ")


@dataclass(slots=True)
class _Row:
    line: int
    cells: list[str]


class _Cells:
    """The rows below the header. A column becomes numbers only when it is asked for."""

    def __init__(self, rows: list[_Row], delimiter: str, source: str) -> None:
        self.rows = rows
        self.source = source
        # The delimiter of a single column is made up, and says nothing about its numbers.
        self._delimiter = delimiter if rows and len(rows[0].cells) > 1 else ""
        self._has_commas = self._delimiter == ";" or any("," in "".join(row.cells) for row in rows)
        self.infinite: list[str] = []
        """Where the columns that were asked for hold an infinity."""

    def column(self, position: int, label: str) -> Array:
        texts = [row.cells[position] for row in self.rows]
        numbers = self._numbers(texts, label)
        for k in np.flatnonzero(np.isnan(numbers))[:1]:
            found = f"holds '{texts[k][:40]}', not a number" if texts[k] else "is empty"
            remedy = "Write a plain number, without a unit."
            if not texts[k]:
                remedy = "Fill it in, or remove the row."
            elif k == 0 and not any(map(is_number, self.rows[0].cells)):
                remedy += " If this row gives the units, put them in brackets: [kW]."
            raise self._error(f"the cell in column {label} {found}", remedy, k)
        if len(infinite := np.flatnonzero(np.isinf(numbers))):
            k, others = infinite[0], len(infinite) - 1
            place = f"{self.source}:{self.rows[k].line}: column {label} holds '{texts[k]}'"
            self.infinite.append(place + (f", as in {others} more of its rows" if others else ""))
        return numbers

    def _numbers(self, texts: list[str], label: str) -> Array:
        if not self._has_commas:
            with suppress(ValueError):
                return np.fromiter(map(float, texts), float, len(texts))
        mark = self._notation.decimal_mark(texts)
        for k, cause in self._notation.ambiguous_cells(texts, mark, label):
            remedy = "Use one decimal mark and no thousands separators: 2300, or else 2.3000."
            raise self._error(cause, remedy, k)
        return np.array([number(text, mark) for text in texts], float)

    @cached_property
    def _notation(self) -> Notation:
        return Notation((cell for row in self.rows for cell in row.cells), self._delimiter)

    def _error(self, cause: str, remedy: str, row: int) -> InputError:
        return InputError(cause, remedy, Location(self.source, self.rows[row].line))


class Table(Tabular):
    def __init__(self, headers: list[_Row], cells: _Cells) -> None:
        self.description = f"the table in {cells.source}"
        self._names_by_line = {row.line: list(map(_column_name, row.cells)) for row in headers}
        self._cells = cells
        self._columns: dict[int, Array] = {}
        self.infinite_cells = cells.infinite
        self.is_encoding_guessed = False

    def attribute(self, name: str) -> Value:
        position = self._position(name)
        if position not in self._columns:
            self._columns[position] = self._cells.column(position, f"'{name}'")
        return self._columns[position]

    def texts(self, name: str) -> list[str]:
        position = self._position(name)
        for row in self._cells.rows:
            self._require_readable(row.cells[position], row.line)
        return [row.cells[position] for row in self._cells.rows]

    def _require_readable(self, words: str, line: int) -> None:
        if self.is_encoding_guessed and not looks_western(words):
            cause = "the words in this line are neither UTF-8 nor Western European text"
            remedy = f"Save the file as UTF-8, or give its 'encoding' beside 'file': {ENCODINGS}."
            raise InputError(cause, remedy, Location(self._cells.source, line))

    def _position(self, name: str) -> int:
        for line, names in reversed(self._names_by_line.items()):
            if names.count(name) > 1:
                location = Location(self._cells.source, line)
                raise InputError(f"two columns are named '{name}'", "Rename one.", location)
            if name in names:
                return names.index(name)
        for names in reversed(self._names_by_line.values()):
            in_other_case = [k for k, known in enumerate(names) if known.lower() == name.lower()]
            if len(in_other_case) == 1:
                return in_other_case[0]
        if not name.isascii():
            for line, titles in self._names_by_line.items():
                self._require_readable(" ".join(titles), line)
        remedy = f"{did_you_mean(name, names)} {self._listing()}".strip()
        raise InputError(f"{self.description} has no column '{name}'", remedy)

    def length(self) -> int:
        return len(self._cells.rows)

    def subscript(self, indices: list[object]) -> Value:
        return self.as_value()

    def as_value(self) -> Value:
        cause = f"{self.description} has a header, so it is used by column, as in table.column"
        raise InputError(cause, self._listing())

    def _listing(self) -> str:
        line, names = next(iter(self._names_by_line.items()))
        return f"The columns in line {line} are {', '.join(filter(None, names))}."


def read_csv(path: Path, encoding: str | None = None) -> Table | Array:
    """A table if there is a header; otherwise a matrix, or a vector for one row or column."""
    source, text = str(path), decoded(path, MAX_DATA_BYTES, encoding)
    is_guessed, text = has_legacy_bytes(text), plain_text(text, path, False).replace("−", "-")
    if len(_OCTAVE_VARIABLE.findall(text)) > 1:
        cause = "this is Octave's text format, with several arrays"
        raise InputError(cause, "Save it with save('-v7', 'FILE.mat', ...).", Location(source))
    lines = text.split("\n")
    lines = ["" if _COMMENT.match(line) else line.strip(" ") for line in lines]
    delimiter = _delimiter([line for line in lines if line][:_SAMPLE_LINES])
    rows = _rows(lines, delimiter, source)
    if not rows:
        raise InputError("this file holds no data", "", Location(source))
    header, body = _header_and_body(rows, source)
    if header:
        table = _table(rows, header, body, delimiter, source)
        table.is_encoding_guessed = is_guessed
        return table
    _trim_columns(body, source)
    cells = _Cells(body, delimiter, source)
    columns = [cells.column(k, str(k + 1)) for k in range(len(body[0].cells))]
    matrix = np.column_stack(columns)
    return matrix.ravel() if 1 in matrix.shape else matrix


def _table(rows: list[_Row], header: _Row, body: list[_Row], delimiter: str, source: str) -> Table:
    sample = [row.cells for row in body[:_SAMPLE_LINES]]
    above = rows[: len(rows) - len(body) - 1]
    titles = None
    if body and is_units_row(sample[0], sample[1:]):
        body = body[1:]
    elif above and is_units_row(header.cells, sample):
        # 'V,A' may be names under a title or units under names, so both rows name the columns.
        titles = above[-1] if len(_filled(above[-1])) >= len(_filled(header)) else None
    kept = _trim_columns([header, *body], source)
    if summary := summary_row([row.cells for row in body]):
        position, label = summary
        subject = f"the row '{label}'" if label else "this row without a label"
        cause = f"{subject} looks like a summary of the rows above it, not like data"
        remedy = "Remove it, or start its line with '# '. If it is data, give it another label."
        raise InputError(cause, remedy, Location(source, body[position].line))
    headers = [_Row(titles.line, titles.cells[kept]), header] if titles else [header]
    return Table(headers, _Cells(body, delimiter, source))


def _is_one_number(line: str) -> bool:
    """Spaces do not count as thousands separators here, as they may separate cells."""
    return "," not in line and (not np.isnan(plain_number(line)) or line.lower() == "nan")


def _column_name(title: str) -> str:
    """The title as a name that expressions can use: 'P (MW)' becomes P_MW."""
    title = canonical_name(title)
    return title if title.isidentifier() else re.sub(r"\W+", "_", title).strip("_")


def _delimiter(sample: list[str]) -> str:
    """The sign that cuts the most lines into equally many cells."""
    sample = [re.sub(r'"[^"]*"', "0", line) for line in sample]
    data = [line for line in sample if re.search(r"(?<![\w.])\.?\d", line)]
    if data and 2 * sum(map(_is_one_number, data)) >= len(data):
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
    first = next((k for k, row in enumerate(rows) if any(map(is_number, row.cells))), len(rows))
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
    if above and all(DECIMAL_COMMA.fullmatch(",".join(row.cells)) for row in body):
        cause = "this may be one column with decimal commas, or two columns under a title"
        remedy = "Use decimal points, or give each column a name."
        raise InputError(cause, remedy, Location(source, above[-1].line))
    return None, body


def _is_header(row: _Row, width: int) -> bool:
    return len(_filled(row)) >= width and all(cell.isidentifier() for cell in _filled(row))


def _trim_columns(rows: list[_Row], source: str) -> slice:
    """Drops the empty outer columns and gives the others. Refuses rows of another length."""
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
    return slice(margin, width)
