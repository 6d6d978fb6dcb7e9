"""The scales, ranges and ticks of a panel's axes."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullLocator

from aladin_cli.reporting.plots.chart import Panel
from aladin_cli.reporting.plots.legends import evenly_picked, tick_text

_FLAT = 1e-5
"""The relative range below which a line is flat, as far as a solver's tolerance goes."""
_NOISE = 1e-8
"""The fraction of a variable's magnitude below which an entry is taken for 0."""
_MARGIN = 0.05
"""The margin above and below a flat line, as a fraction of its value."""
_LETTERS_ACROSS = 42
_MOST_SLANTED = 8
_ROUND_STEPS = (1, 2, 5, 10)


def scale_axes(axes: Axes, panel: Panel) -> None:
    if panel.x_names:
        _name_ticks(axes, panel.x_names)
    elif panel.x_scale == "log":
        axes.set_xscale("log")
        _log_ticks(axes.xaxis)
    else:
        longest = len(f"{max(map(abs, axes.get_xlim())):.0f}")
        axes.xaxis.set_major_locator(_round_numbers(6 if longest < 5 else 4, panel.x_scale))
    if panel.y_scale == "log":
        axes.set_yscale("log")
        _log_ticks(axes.yaxis)
        return
    axes.yaxis.set_major_locator(_round_numbers(6, panel.y_scale))
    low, high = axes.get_ylim()
    size = max(abs(low), abs(high))
    if panel.y_scale == "count":
        top = max(high * (1 + _MARGIN), 1.05)
        axes.set_ylim(-_MARGIN * top, top)
    elif size < _NOISE * panel.magnitude:
        axes.set_ylim(-_MARGIN * panel.magnitude, _MARGIN * panel.magnitude)
    elif high - low < _FLAT * size:
        axes.set_ylim(low - _MARGIN * size, high + _MARGIN * size)
    elif panel.equal:
        axes.set_aspect("equal", adjustable="datalim")


def name_rows(axes: Axes, names: list[str]) -> None:
    """Sets the ticks of a heat map, which has a row for each name."""
    rows = evenly_picked(list(range(len(names))), 5)
    axes.set_yticks(rows, labels=[tick_text(names[row]) for row in rows])
    axes.xaxis.set_major_locator(_round_numbers(6, "count"))


def _round_numbers(most: int, scale: str) -> MaxNLocator:
    whole = scale == "count"
    return MaxNLocator(most, integer=whole, min_n_ticks=1 if whole else 3, steps=_ROUND_STEPS)


def _log_ticks(axis: Axis) -> None:
    """Sets ticks at powers of ten over a wide range, and at plain numbers within a narrow one."""
    low, high = axis.get_view_interval()
    axis.set_minor_locator(NullLocator())
    if high / 100 > low:
        axis.set_major_locator(LogLocator(numticks=7))
        return
    is_narrow = high < 10 * low
    axis.set_major_locator(_round_numbers(4, "") if is_narrow else LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.6g}"))


def _name_ticks(axes: Axes, names: list[str]) -> None:
    """Labels the x axis with as many names as fit side by side; long ones are slanted."""
    fitting = _LETTERS_ACROSS // (max(map(len, names)) + 3)
    positions = list(range(len(names)))
    if fitting < len(names) and (fitting < 3 or len(names) <= _MOST_SLANTED):
        positions = evenly_picked(positions, _MOST_SLANTED)
        axes.tick_params("x", labelrotation=40)
    else:
        positions = positions[:: -(-len(names) // fitting)]
    axes.xaxis.set_major_locator(FixedLocator(positions))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _name_at(names, x)))
    for label in axes.get_xticklabels():
        if label.get_rotation():
            label.set(horizontalalignment="right", rotation_mode="anchor")
    if len(names) < 4:
        axes.set_xlim(-1, len(names))


def _name_at(names: list[str], x: float) -> str:
    return tick_text(names[round(x)]) if 0 <= x <= len(names) - 1 else ""
