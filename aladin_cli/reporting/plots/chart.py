"""What a picture holds, apart from how it is drawn."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

from aladin_cli.core.sketch import Style

DASH_PATTERNS = 4
DISTINCT_COLOURS = 8


@dataclass(frozen=True)
class Line:
    x: ArrayLike
    y: ArrayLike
    label: str = ""
    """The line's entry in the legend. Lines of one label look alike in every panel."""
    style: Style | Literal["bound", "failures"] = "line"
    """How the line is drawn. Stairs and limits may have one more x, for their end. A limit or bound
    of one y spans the panel; a bound does so only if it lies near the other lines."""
    dashes: int = 0
    """The dash pattern's number, 0 being solid. Dashes keep lines visible that coincide."""


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    lines: list[Line]
    y_scale: Literal["linear", "log", "count"] = "linear"
    x_scale: Literal["linear", "log", "count"] = "count"
    x_names: list[str] = field(default_factory=list)
    """The tick labels at x = 0, 1, ..., in place of those numbers."""
    y_label: str = ""
    own_legend: bool = False
    """Whether the panel's labels mean nothing to the other panels."""
    equal: bool = False
    """Whether a unit is as long on both axes."""
    magnitude: float = 0.0
    """The size of the whole variable, beside which the entry in this panel may be mere noise."""
    heat_map: bool = False
    """Whether the lines, all of one length, are the rows of a heat map."""
    fault: str = ""
    """The reason why the panel is empty."""


@dataclass(frozen=True)
class Chart:
    title: str
    panels: list[Panel]
