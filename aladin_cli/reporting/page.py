"""Results as one HTML page that needs no other file and runs no script."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import islice
from typing import Any

import numpy as np

from aladin_cli.core.result import Result
from aladin_cli.core.version import __version__
from aladin_cli.reporting.overview import overview_labels, overview_rows
from aladin_cli.reporting.plots.chart import Chart
from aladin_cli.reporting.plots.choice import chart_of
from aladin_cli.reporting.plots.drawing import render
from aladin_cli.reporting.report import format_report
from aladin_cli.reporting.text import number, printable

_MOST_ROWS = 500
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2733; background: white;
       max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
img { display: block; max-width: 100%; margin: 1.5rem 0 }
table { display: block; overflow-x: auto; border-collapse: collapse; margin: .5rem 0;
        font-variant-numeric: tabular-nums }
th, td { padding: .2rem .8rem; border-bottom: 1px solid #dde3e9; text-align: right }
th:first-child, td:first-child { text-align: left }
pre { background: #f4f6f8; padding: 1rem; overflow-x: auto }
summary { cursor: pointer; font-weight: 600 }
details details { margin-left: 1rem }
footer { color: #66727f; margin-top: 2rem }
.failure { color: #c1121f }
"""


def format_page(results: Sequence[Result], kind: str | None, show: Sequence[str] = ()) -> str:
    """The overview, the standard picture, that of `show`, and each result's report."""
    charts = [chart_of(results, kind), *([chart_of(results, kind, show)] if show else [])]
    noun = (kind or "runs").removesuffix("s")
    labelled = list(zip(overview_labels(results, kind or "runs"), results, strict=True))
    body = [
        _element("h1", charts[0].title),
        _table(overview_rows(results, kind or "runs")),
        *(
            f'<p class="failure">{_text(f"{noun} {label}: {result.message}")}</p>'
            for label, result in labelled
            if not result.converged
        ),
        *map(_picture, charts),
        *(
            _folded(f"{noun} {label}", _details(result)) if kind else _details(result)
            for label, result in labelled
        ),
        _element("footer", f"Made by aladin {__version__}."),
    ]
    head = [
        '<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        _element("title", charts[0].title),
        f"<style>{_STYLE}</style>",
    ]
    lines = ["<!DOCTYPE html>", '<html lang="en">', "<head>", *head, "</head>", "<body>", *body]
    return "\n".join([*lines, "</body>", "</html>", ""])


def _details(result: Result) -> str:
    options = [("option", "value"), *((name, str(value)) for name, value in result.options.items())]
    parts = [_element("pre", format_report(result)), _folded("Options", _table(options))]
    parts += [_result_table(name, columns) for name, columns in result.tables.items()]
    return "\n".join(parts)


def _result_table(name: str, columns: Mapping[str, Any]) -> str:
    cells = [np.asarray(column).tolist() for column in columns.values()]
    length = min(map(len, cells), default=0)
    rows = [
        [number(cell) if isinstance(cell, float) else str(cell) for cell in row]
        for row in islice(zip(*cells, strict=False), _MOST_ROWS)
    ]
    note = f" (the first {_MOST_ROWS} of {length:,} rows)" if length > _MOST_ROWS else ""
    return _folded(f"Table {name}{note}", _table([list(columns), *rows]))


def _picture(chart: Chart) -> str:
    content = base64.b64encode(render(chart, "svg")).decode()
    return f'<img alt="{_text(chart.title)}" src="data:image/svg+xml;base64,{content}">'


def _table(rows: Iterable[Sequence[str]]) -> str:
    """The first row is the header."""
    lines = [
        f"<tr>{''.join(_element('td' if position else 'th', cell) for cell in row)}</tr>"
        for position, row in enumerate(rows)
    ]
    return "\n".join(["<table>", *lines, "</table>"])


def _folded(summary: str, markup: str) -> str:
    return f"<details>{_element('summary', summary)}\n{markup}\n</details>"


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{_text(text)}</{tag}>"


def _text(text: str) -> str:
    return escape(printable(text))
