"""What a picture holds, apart from how it is drawn."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

DASH_PATTERNS = 4


@dataclass(frozen=True)
class Line:
    x: ArrayLike
    y: ArrayLike
    label: str = ""
    """Its entry in the legend. Lines of one label look alike in every panel."""
    style: Literal["line", "points", "failures"] = "line"
    dashes: int = 0
    """Which of the `DASH_PATTERNS`, 0 being solid. They keep lines visible that coincide."""


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    lines: list[Line]
    y_scale: Literal["linear", "log", "count"] = "linear"
    x_scale: Literal["linear", "log", "count"] = "count"
    x_names: list[str] = field(default_factory=list)
    """What stands at x = 0, 1, ... in place of those numbers."""


@dataclass(frozen=True)
class Chart:
    title: str
    panels: list[Panel]
