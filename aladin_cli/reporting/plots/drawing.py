"""Draws a chart with matplotlib's Figure API, which needs no display and keeps no state."""

from __future__ import annotations

import io
import math
import warnings
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from aladin_cli.reporting.plots.chart import Chart, Line, Panel
from aladin_cli.reporting.text import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
_UNLABELLED, _FAILURE = "#33475b", "#c1121f"
_DASHES = ("-", "--", "-.", ":")
_PANEL_INCHES = (3.6, 2.5)
_MOST_MARKERS = 40
_MOST_LINES = 200
_LARGEST = 1e100
"""Diverged iterates are cut off here, since the axes' own arithmetic would overflow."""

_STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "grid.color": "#e4e4e4",
    "lines.linewidth": 1.4,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "figure.constrained_layout.w_pad": 0.08,
    "figure.constrained_layout.h_pad": 0.07,
    "pdf.fonttype": 42,
}


def render(chart: Chart, file_format: str, dots_per_inch: int = 150) -> bytes:
    """The chart as the content of a "png", "svg" or "pdf" file."""
    stream = io.BytesIO()
    # Starting from the defaults shuts out a matplotlibrc that would hand names to LaTeX.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(chart).savefig(stream, format=file_format, dpi=dots_per_inch)
    return stream.getvalue()


def draw(chart: Chart) -> Figure:
    count = max(len(chart.panels), 1)
    columns = 2 if count == 4 else min(count, 3 if count <= 9 else 4)
    rows = math.ceil(count / columns)
    width, height = _PANEL_INCHES
    figure = Figure(figsize=(width * max(columns, 1.6), height * rows + 0.7), layout="constrained")
    figure.suptitle(_literal(chart.title), fontweight="bold", parse_math=False)
    colours = _colours(chart)
    handles: dict[str, Artist] = {}
    for position, panel in enumerate(chart.panels, start=1):
        axes = figure.add_subplot(rows, columns, position)
        handles = _draw_lines(axes, panel, colours) | handles
        _label_axes(axes, panel)
    _add_legend(figure, {label: handles[label] for label in colours if label in handles}, columns)
    return figure


def _literal(text: str) -> str:
    """A user's text without the characters that no font or XML file can hold."""
    return printable(text).encode(errors="replace").decode()


def _colours(chart: Chart) -> dict[str, Any]:
    """A colour per label: distinct ones for a few labels, and a gradient for many."""
    lines = [line for panel in chart.panels for line in panel.lines if line.label]
    labels = list(dict.fromkeys(line.label for line in lines if line.style != "failures"))
    gradient = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(labels)))
    colours = dict(
        zip(labels, _COLOURS if len(labels) <= len(_COLOURS) else gradient, strict=False)
    )
    return colours | {line.label: _FAILURE for line in lines if line.style == "failures"}


def _draw_lines(axes: Axes, panel: Panel, colours: dict[str, Any]) -> dict[str, Artist]:
    """Returns what was drawn for each label."""
    lines = _evenly_picked(panel.lines, _MOST_LINES)
    handles: dict[str, Artist] = {}
    anything_visible = False
    for line in lines:
        y = np.asarray(line.y, dtype=float)
        visible = np.isfinite(y) & ((y > 0) | (panel.y_scale != "log"))
        anything_visible |= bool(visible.any())
        y = np.where(visible, y.clip(-_LARGEST, _LARGEST), np.nan)
        colour = colours.get(line.label, _UNLABELLED)
        (handles[line.label],) = axes.plot(line.x, y, color=colour, **_look(line, len(lines)))
        # Points that are left out still belong to the x axis.
        axes.update_datalim(np.column_stack([line.x, np.ones(y.size)]), updatey=False)
    if not anything_visible:
        all_zero = any(np.any(np.equal(line.y, 0)) for line in lines)
        note = "0 throughout" if all_zero else "no values"
        axes.text(0.5, 0.5, note, transform=axes.transAxes, ha="center", color="grey")
        axes.set(xticks=[], yticks=[])
    else:
        _scale_axes(axes, panel)
        if panel.y_scale == "log":
            for line in lines:
                _mark_zeros(axes, line, colours.get(line.label, _UNLABELLED))
    return handles


def _mark_zeros(axes: Axes, line: Line, colour: Any) -> None:
    """A logarithmic axis has no 0, so exact zeros are triangles on its lower edge."""
    x = np.asarray(line.x)[np.equal(line.y, 0)]
    if x.size:
        edge = axes.get_xaxis_transform()
        axes.plot(x, np.zeros(x.size), "v", color=colour, transform=edge, clip_on=False, zorder=3)


def _look(line: Line, neighbours: int) -> dict[str, Any]:
    few = np.size(line.x) <= _MOST_MARKERS
    if line.style == "failures":
        return {"linestyle": "", "marker": "x", "markersize": 8, "markeredgewidth": 2}
    if line.style == "points":
        return {"linestyle": "", "marker": "o", "markersize": 5 if few else 2}
    marked = (few and neighbours <= len(_COLOURS)) or np.size(line.x) == 1
    return {"linestyle": _DASHES[line.dashes % len(_DASHES)], "marker": "o" if marked else ""}


def _scale_axes(axes: Axes, panel: Panel) -> None:
    if panel.x_scale == "log":
        axes.set_xscale("log")
    elif panel.x_scale == "count":
        ticks = 4 if panel.x_names else 6
        axes.xaxis.set_major_locator(_whole_numbers(ticks))
    if panel.y_scale == "log":
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        if high > 100 * low:
            axes.yaxis.set_minor_locator(NullLocator())
    elif panel.y_scale == "count":
        axes.yaxis.set_major_locator(_whole_numbers(5))
        top = max(axes.get_ylim()[1], 1.05)
        axes.set_ylim(-0.05 * top, top)
    if panel.x_names:
        # Tick labels are made anew at each drawing, so their dollar signs are escaped instead.
        names = {k: _literal(name).replace("$", r"\$") for k, name in enumerate(panel.x_names)}
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: names.get(x, "")))


def _whole_numbers(most: int) -> MaxNLocator:
    return MaxNLocator(most, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])


def _label_axes(axes: Axes, panel: Panel) -> None:
    thinned = len(panel.lines) > _MOST_LINES
    note = f" ({_MOST_LINES} of {len(panel.lines):,} lines)" if thinned else ""
    axes.set_title(_literal(panel.title) + note, parse_math=False)
    axes.set_xlabel(_literal(panel.x_label), parse_math=False)


def _add_legend(figure: Figure, handles: dict[str, Artist], panel_columns: int) -> None:
    """Of a gradient's many labels, it names a few from the first to the last."""
    labels = _evenly_picked(list(handles), len(_COLOURS) + 1)
    if not labels:
        return
    letters_across = 50 * max(panel_columns, 1.6)
    columns = max(1, int(letters_across // (max(map(len, labels)) + 8)))
    # Labels are set afterwards: the legend would leave out one that begins with an underscore.
    legend = figure.legend(
        [handles[label] for label in labels],
        ["-"] * len(labels),
        loc="outside lower center",
        ncols=math.ceil(len(labels) / math.ceil(len(labels) / columns)),
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=_literal(label), parse_math=False)


def _evenly_picked(items: list[Any], most: int) -> list[Any]:
    return [items[round(k)] for k in np.linspace(0, len(items) - 1, min(most, len(items)))]
