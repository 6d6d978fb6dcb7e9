"""Draws a chart with matplotlib's Figure API, which needs no display and keeps no state."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from collections import Counter
from dataclasses import replace
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from aladin_cli.core.problem import Floats, Mask
from aladin_cli.reporting.plots.chart import DISTINCT_COLOURS, Chart, Line, Panel
from aladin_cli.reporting.plots.legends import (
    add_legend,
    colours_of,
    drawable,
    evenly_picked,
    legend_inches,
)
from aladin_cli.reporting.plots.ticks import name_rows, scale_axes

_UNLABELLED, _FAILURE, _LIMIT = "#33475b", "#c1121f", "#555555"
_DASHES = ("-", "--", "-.", (0, (3, 1, 1, 1, 1, 1)))
"""The dash patterns of lines; the dotted one is kept for bounds."""
_PANEL_INCHES = (3.6, 2.5)
_TITLE_LETTERS = 40
"""The number of letters that fit above one panel."""
_MOST_MARKERS = 40
_MOST_NUMBERED_BARS = 6
_MOST_LINES = 200
_LARGEST = 1e100
"""The magnitude at which diverged iterates are clipped, lest the axes' arithmetic overflow."""
_NEAR = 1.0
"""The farthest that a shown bound lies from the lines, as a multiple of their range."""

_STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "axes.axisbelow": True,
    "axes.formatter.use_mathtext": True,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "grid.color": "#e4e4e4",
    "lines.linewidth": 1.4,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "figure.constrained_layout.w_pad": 0.08,
    "figure.constrained_layout.h_pad": 0.07,
    "pdf.fonttype": 42,
}


def render(chart: Chart, file_format: str) -> bytes:
    """The chart as the content of a "png", "svg" or "pdf" file."""
    stream = io.BytesIO()
    # Starting from the defaults shuts out a matplotlibrc that would hand names to LaTeX.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(chart).savefig(stream, format=file_format, dpi=150)
    return stream.getvalue()


def draw(chart: Chart) -> Figure:
    count = max(len(chart.panels), 1)
    columns = 2 if count == 4 else min(count, 3 if count <= 9 else 4)
    rows = math.ceil(count / columns)
    across = max(columns, 1.6)
    width, height = _PANEL_INCHES[0] * across, _PANEL_INCHES[1] * rows + 0.7
    figure = Figure(figsize=(width, height), layout="constrained")
    title = _wrapped(chart.title, across * _TITLE_LETTERS * 0.9)
    figure.suptitle(title, fontweight="bold", parse_math=False)
    sharing = (panel for panel in chart.panels if not (panel.own_legend or panel.heat_map))
    shared = colours_of(line for panel in sharing for line in panel.lines)
    handles: dict[str, Artist] = {}
    for position, panel in enumerate(chart.panels, start=1):
        axes = figure.add_subplot(rows, columns, position)
        colours = colours_of(panel.lines) if panel.own_legend else shared
        drawn = _draw_heat_map(axes, panel) if panel.heat_map else _draw_lines(axes, panel, colours)
        _label_axes(axes, panel)
        if panel.own_legend:
            add_legend(axes, drawn, colours, width / columns)
        else:
            handles = drawn | handles
    add_legend(figure, handles, shared, width)
    # The panels keep their height, however long their legends are.
    deepest = max((legend_inches(axes) for axes in figure.axes), default=0.0)
    figure.set_figheight(height + rows * deepest)
    return figure


def _wrapped(text: str, letters: float = _TITLE_LETTERS) -> str:
    return textwrap.fill(drawable(text), int(letters), max_lines=4, placeholder=" ...")


def _draw_heat_map(axes: Axes, panel: Panel) -> dict[str, Artist]:
    """Draws a heat map. Its axis and colour bar explain it, so it returns no legend entries."""
    values = np.array([line.y for line in panel.lines], float).clip(-_LARGEST, _LARGEST)
    image = axes.imshow(values, aspect="auto", cmap="Blues", interpolation="nearest")
    axes.figure.colorbar(image, ax=axes, pad=0.02)
    axes.grid(False)
    name_rows(axes, [line.label for line in panel.lines])
    return {}


def _draw_lines(axes: Axes, panel: Panel, colours: dict[str, Any]) -> dict[str, Artist]:
    """Draws a panel's lines, and returns the legend's handle for each label."""
    lines = _thinned([line for line in panel.lines if line.style not in ("limit", "bound")])
    limits = [line for line in panel.lines if line.style == "limit"]
    bars = [line for line in lines if line.style == "bars"]
    handles: dict[str, Artist] = {}
    alike = Counter(line.label for line in lines)
    anything_visible = False
    for line in lines:
        x, y = _points(line, panel)
        anything_visible |= bool(np.isfinite(y).any())
        colour = colours.get(line.label, _FAILURE if line.style == "failures" else _UNLABELLED)
        if line.style == "bars":
            place = next(k for k, other in enumerate(bars) if other is line)
            if patches := _bars(axes, x, y, colour, place, len(bars)):
                handles[line.label] = patches[0]
            continue
        look = _line_style(line, len(lines), alike[line.label])
        (handles[line.label],) = axes.plot(x, y, color=colour, **look)
        if look.get("marker") == "" and (alone := _isolated(y)).any():
            axes.plot(x[alone], y[alone], ".", color=colour)
        # Points that are left out still belong to the x axis.
        axes.update_datalim(np.column_stack([x, np.ones(y.size)]), updatey=False)
    if not anything_visible and (lines or not limits):
        all_zero = any(np.any(np.equal(line.y, 0)) for line in lines)
        note = _wrapped(panel.fault) or ("0 throughout" if all_zero else "no values")
        middle: dict[str, Any] = {"transform": axes.transAxes, "ha": "center", "va": "center"}
        axes.text(0.5, 0.5, note, color="grey", parse_math=False, **middle)
        axes.set(xticks=[], yticks=[])
        return handles
    kinds = list(dict.fromkeys(line.label for line in limits))
    for line in _near_bounds(axes, panel):
        colour = colours.get(line.label, _LIMIT)
        handles["bounds"] = _level(axes, line, panel, colour, ":")
    for line in evenly_picked(limits, _MOST_LINES):
        dashes = _DASHES[1 + kinds.index(line.label) % (len(_DASHES) - 1)]
        handles[line.label] = _level(axes, line, panel, _LIMIT, dashes)
    axes.autoscale_view()
    scale_axes(axes, panel)
    if panel.y_scale == "log":
        for line in lines:
            if _mark_zeros(axes, line, colours.get(line.label, _UNLABELLED)):
                handles["exactly 0"] = Line2D([], [], color=_LIMIT, linestyle="", marker="v")
    return handles


def _thinned(lines: list[Line]) -> list[Line]:
    """The lines to draw, thinned label by label, so that a total stays beside its many parts."""
    alike = Counter(line.label for line in lines)
    if len(alike) > DISTINCT_COLOURS:
        return evenly_picked(lines, _MOST_LINES)
    bundles = ([line for line in lines if line.label == label] for label in alike)
    return [line for bundle in bundles for line in evenly_picked(bundle, _MOST_LINES)]


def _points(line: Line, panel: Panel) -> tuple[Floats, Floats]:
    """A line's x and y, with NaN for what cannot be shown and an end point for a held value."""
    x, y = np.asarray(line.x, dtype=float), np.asarray(line.y, dtype=float)
    if line.style in ("stairs", "limit", "bound") and y.size:
        if x.size == y.size:
            x = np.append(x, 2 * x[-1] - x[-2] if x.size > 1 else x[-1] + 1)
        y = np.append(y, y[-1])
    x, y = (
        np.where(np.isfinite(v) & ((v > 0) | (scale != "log")), v.clip(-_LARGEST, _LARGEST), np.nan)
        for v, scale in ((x, panel.x_scale), (y, panel.y_scale))
    )
    count = min(x.size, y.size)
    return x[:count], np.where(np.isnan(x[:count]), np.nan, y[:count])


def _isolated(y: Floats) -> Mask:
    """The points between two gaps, through which no line goes."""
    shown = np.pad(np.isfinite(y), 1)
    return shown[1:-1] & ~shown[:-2] & ~shown[2:]


def _bars(axes: Axes, x: Floats, y: Floats, colour: Any, place: int, count: int) -> Any:
    """Draws one line as bars, at position `place` among `count` that stand side by side."""
    gaps = np.diff(np.unique(x[np.isfinite(x)]))
    width = 0.7 * (gaps.min() if gaps.size else 1.0) / count
    shown = np.isfinite(y)
    bars = axes.bar(x[shown] + (place - (count - 1) / 2) * width, y[shown], width, color=colour)
    if y.size * count <= _MOST_NUMBERED_BARS:
        axes.bar_label(bars, fmt="%.4g", padding=2)
        axes.margins(y=0.12)
    return bars


def _near_bounds(axes: Axes, panel: Panel) -> list[Line]:
    """The bounds that lie near the lines; a distant one would squeeze them flat."""
    low, high = axes.dataLim.intervaly
    margin = _NEAR * (high - low) + 1e-6 * max(abs(low), abs(high))
    near = []
    for line in (line for line in panel.lines if line.style == "bound"):
        y = np.asarray(line.y, dtype=float)
        if (shown := (low - margin <= y) & (y <= high + margin)).any():
            near.append(replace(line, y=np.where(shown, y, np.nan)))
    return near


def _level(axes: Axes, line: Line, panel: Panel, colour: Any, dashes: Any) -> Artist:
    """Draws a limit or a bound: across the whole panel if it is constant."""
    look: dict[str, Any] = {"color": colour, "linestyle": dashes, "linewidth": 1.1, "zorder": 1.9}
    y = np.asarray(line.y, dtype=float)
    if y.size and (y == y[0]).all() and abs(y[0]) < _LARGEST:
        axes.update_datalim([(0, y[0])], updatex=False)
        return axes.axhline(y[0], **look)
    return axes.plot(*_points(line, panel), drawstyle="steps-post", **look)[0]


def _mark_zeros(axes: Axes, line: Line, colour: Any) -> bool:
    """Marks exact zeros on the lower edge of a logarithmic axis; returns whether there are any."""
    x = np.asarray(line.x)[np.flatnonzero(np.equal(line.y, 0))]
    if x.size:
        edge = axes.get_xaxis_transform()
        axes.plot(x, np.zeros(x.size), "v", color=colour, transform=edge, clip_on=False, zorder=3)
    return bool(x.size)


def _line_style(line: Line, count: int, alike: int) -> dict[str, Any]:
    """matplotlib's style for one of a panel's `count` lines, of which `alike` share its label."""
    few = np.size(line.x) <= _MOST_MARKERS
    if line.style == "failures":
        return {"linestyle": "", "marker": "x", "markersize": 8, "markeredgewidth": 2}
    if line.style == "points":
        return {"linestyle": "", "marker": "o", "markersize": 5 if few else 2.5}
    dashes = "--" if line.style == "dashed" else _DASHES[line.dashes % len(_DASHES)]
    look: dict[str, Any] = {"linestyle": dashes}
    if alike > DISTINCT_COLOURS:
        look |= {"linewidth": 0.6, "alpha": 0.35}
    elif count > 2 * DISTINCT_COLOURS and line.label:
        look |= {"linewidth": 0.9}
    if line.style == "stairs":
        return look | {"drawstyle": "steps-post"}
    is_point = np.size(line.x) == 1
    marked = is_point or (few and count <= DISTINCT_COLOURS and line.style == "line")
    return look | {"marker": "o" if marked else ""}


def _label_axes(axes: Axes, panel: Panel) -> None:
    lines = [line for line in panel.lines if line.style not in ("limit", "bound")]
    drawn = len(_thinned(lines))
    note = (
        f" ({drawn} of {len(lines):,} lines)" if drawn < len(lines) and not panel.heat_map else ""
    )
    axes.set_title(_wrapped(panel.title + note), parse_math=False)
    axes.set_xlabel(_wrapped(panel.x_label), parse_math=False)
    axes.set_ylabel(_wrapped(panel.y_label, 0.8 * _TITLE_LETTERS), parse_math=False)
