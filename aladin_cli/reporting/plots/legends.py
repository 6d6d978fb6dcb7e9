"""The colour of each label, and the legends that name them all."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from aladin_cli.reporting.plots.chart import DISTINCT_COLOURS, Line
from aladin_cli.reporting.text import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
_MOST_ENTRIES = 16
"""The most labels in a legend; more go on a colour bar, in their order."""
_NAMES_ON_A_BAR = 5
_LETTERS_PER_INCH = 14
_X_AXIS_INCHES = 0.45
"""The height of the ticks and the label of an x axis."""
_HANDLE_LETTERS = 7
"""The width of a legend entry's sample and spacing, in letters."""


def drawable(text: str) -> str:
    """A user's text without the characters that no font or XML file can hold."""
    return printable(text).encode(errors="replace").decode()


def tick_text(text: str) -> str:
    """A tick label with its dollar signs escaped, as matplotlib remakes ticks at each drawing."""
    return drawable(text).replace("$", r"\$")


def colours_of(lines: Iterable[Line]) -> dict[str, Any]:
    """A colour per label: distinct ones for a few labels, and a gradient for many."""
    coloured = (line for line in lines if line.style not in ("failures", "limit", "bound"))
    labels = list(dict.fromkeys(line.label for line in coloured if line.label))
    gradient = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(labels)))
    return dict(
        zip(labels, _COLOURS if len(labels) <= DISTINCT_COLOURS else gradient, strict=False)
    )


def add_legend(
    owner: Figure | Axes, handles: Mapping[str, Artist], colours: Mapping[str, Any], inches: float
) -> None:
    """Adds a legend below `owner`, at most `inches` wide, and a colour bar for many labels."""
    labels = [label for label in dict.fromkeys([*colours, *handles]) if label and label in handles]
    if len(colours) > _MOST_ENTRIES:
        _add_bar(owner, colours)
        labels = [label for label in labels if label not in colours]
    if not labels:
        return
    fitting = max(1, int(inches * _LETTERS_PER_INCH // (max(map(len, labels)) + _HANDLE_LETTERS)))
    rows = math.ceil(len(labels) / fitting)
    place: dict[str, Any] = {"loc": "outside lower center"}
    if isinstance(owner, Axes):
        below = ScaledTranslation(0, -_X_AXIS_INCHES, owner.figure.dpi_scale_trans)
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 0}
        place["bbox_transform"] = owner.transAxes + below
    # Labels are set afterwards: the legend would leave out one that begins with an underscore.
    legend = owner.legend(
        [handles[label] for label in labels],
        ["-"] * len(labels),
        ncols=math.ceil(len(labels) / rows),
        **place,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=drawable(label), parse_math=False)
    for sample in legend.get_lines():
        sample.set_alpha(1)


def legend_inches(axes: Axes) -> float:
    legend = axes.get_legend()
    return legend.get_window_extent().height / axes.figure.dpi if legend else 0.0


def _add_bar(owner: Figure | Axes, colours: Mapping[str, Any]) -> None:
    labels = list(colours)
    scale = ScalarMappable(
        Normalize(-0.5, len(labels) - 0.5), ListedColormap(list(colours.values()))
    )
    figure: Any = owner.figure
    beside = [owner] if isinstance(owner, Axes) else owner.axes
    bar = figure.colorbar(scale, ax=beside, aspect=30, pad=0.02)
    ticks = evenly_picked(list(range(len(labels))), _NAMES_ON_A_BAR)
    bar.set_ticks(ticks, labels=[tick_text(labels[k]) for k in ticks])


def evenly_picked(items: list[Any], most: int) -> list[Any]:
    return [items[round(k)] for k in np.linspace(0, len(items) - 1, min(most, len(items)))]
