"""What a result holds for its pictures, so that they can be drawn without the problem."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Style = Literal["line", "dashed", "stairs", "points", "bars", "limit"]
Scale = Literal["linear", "log"]
Role = Literal["written", "state", "input", "plan"]
"""A plan is the first entry of a variable, in a loop whose states could not be told."""
Lines = list[list[float | None]]
"""A row for each line. A file has null where a number is not finite."""
Joins = dict[str, dict[str, int]]
"""For each repeated entry that is a time split, the axis along which each tied variable runs."""


@dataclass
class Curve:
    label: str
    y: Lines
    x: Lines | None = None
    """The x values: one row for all lines, or one for each."""
    style: Style = "line"
    names: list[str] = field(default_factory=list)
    """The names of the lines, where they are subproblems."""
    lower: list[float | None] = field(default_factory=list)
    upper: list[float | None] = field(default_factory=list)
    """The bounds of each line, for a state or an input."""


@dataclass
class Plot:
    title: str
    curves: list[Curve]
    x_label: str = ""
    y_label: str = ""
    x_scale: Scale = "linear"
    y_scale: Scale = "linear"
    x_names: list[str] = field(default_factory=list)
    """What stands at x = 0, 1, ... in place of those numbers."""
    equal: bool = False
    """Whether a unit is as long on both axes."""
    role: Role = "written"
    fault: str = ""
    """Why the plot has no curves, if they could not be evaluated."""


@dataclass
class Sketch:
    joined: Joins = field(default_factory=dict)
    plots: list[Plot] = field(default_factory=list)
    """The evaluated plots. In a step of a closed loop, each of their lines has one point."""


WrittenPlots = Callable[[Any, Joins, Mapping[str, float]], list[Plot]]
"""The `plots` of a problem file, from a `Result`, its joins and a closed loop's `clock_at`."""


def clock_at(step: int, dt: float | None) -> dict[str, float]:
    return {"step": float(step)} | ({"dt": dt, "time": step * dt} if dt else {})
