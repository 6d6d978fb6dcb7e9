"""The panels of the plots that results hold in `pictures`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from aladin_cli.core.problem import Floats
from aladin_cli.core.result import Result
from aladin_cli.core.sketch import Curve, Plot
from aladin_cli.reporting.plots.chart import DASH_PATTERNS, DISTINCT_COLOURS, Line, Panel

_ROLES = {"state": "State ", "input": "Input "}


def written_panels(results: Mapping[str, Result]) -> list[Panel]:
    """The file's plots of one solution, with the label "", or of several laid over each other."""
    panels: dict[str, Panel] = {}
    for run, result in results.items():
        for plot in result.pictures.plots:
            blank = replace(_blank(plot, Panel("", "index", [])), own_legend=not run)
            for title, curves in _parts(plot, run).items():
                panel = panels.setdefault(title, replace(blank, title=title, lines=[]))
                for curve in curves:
                    x = None if curve.x is None else np.array(curve.x, float)
                    panel.lines.extend(lines_of(curve, x, np.array(curve.y, float)))
    return list(panels.values())


def _parts(plot: Plot, run: str) -> dict[str, list[Curve]]:
    """A plot's curves by panel title. Where colours tell runs apart, each curve needs a panel."""
    limits = [curve for curve in plot.curves if curve.style == "limit"]
    others = [curve for curve in plot.curves if curve.style != "limit"]
    if not run or not others:
        return {plot.title: plot.curves}
    parts = {}
    for curve in others:
        title = f"{plot.title}: {curve.label}" if len(others) > 1 else plot.title
        parts[title] = [replace(curve, names=[run] * len(curve.y)), *limits]
    return parts


def stepwise_panels(steps: Sequence[Result], times: Floats, over_time: Panel) -> list[Panel]:
    """Panels of a loop's plots, with a point for each step; a step without them leaves a gap."""
    by_title: dict[str, dict[int, Plot]] = {}
    for position, step in enumerate(steps):
        for plot in step.pictures.plots:
            by_title.setdefault(plot.title, {})[position] = plot
    panels = []
    for plots in by_title.values():
        first = next((plot for plot in plots.values() if plot.curves), next(iter(plots.values())))
        panel = _blank(first, over_time)
        for k, curve in enumerate(first.curves):
            history = {step: plot.curves[k] for step, plot in plots.items() if k < len(plot.curves)}
            x = times[np.newaxis] if curve.x is None else _gathered(history, "x", times.size)
            panel.lines.extend(lines_of(curve, x, _gathered(history, "y", times.size)))
            for side in ("lower", "upper"):
                bounds = _gathered(history, side, times.size)
                panel.lines.extend(_bounds(curve.names, times, bounds))
        fault = next((plot.fault for plot in plots.values() if plot.fault), "")
        panels.append(replace(panel, fault=fault))
    return panels


def _blank(plot: Plot, default: Panel) -> Panel:
    """A plot's empty panel; `default` has the x axis for curves without an x of their own."""
    has_x = any(curve.x is not None for curve in plot.curves)
    return Panel(
        _ROLES.get(plot.role, "") + plot.title,
        plot.x_label or ("" if has_x or plot.x_names else default.x_label),
        [],
        plot.y_scale,
        plot.x_scale if has_x or plot.x_scale == "log" else default.x_scale,
        x_names=plot.x_names,
        y_label=plot.y_label,
        own_legend=plot.role == "written",
        equal=plot.equal,
        fault=plot.fault,
    )


def _gathered(history: Mapping[int, Curve], part: str, steps: int) -> Floats:
    """One field of a curve over the steps, with a row for each line and a column for each step."""
    points = {k: np.array(getattr(curve, part), float).ravel() for k, curve in history.items()}
    lines = np.full((next(iter(points.values())).size, steps), np.nan)
    for step, own in points.items():
        if own.size == len(lines):
            lines[:, step] = own
    return lines


def lines_of(curve: Curve, x: Floats | None, y: Floats) -> Iterator[Line]:
    names = curve.names
    if len(names) != len(y):
        # Too many lines to tell apart, or a limit's, are a bundle under one label.
        is_bundle = len(y) == 1 or len(y) > DISTINCT_COLOURS or curve.style == "limit"
        names = [curve.label if is_bundle else f"{curve.label}[{k}]" for k in range(len(y))]
    few = len(set(names)) <= DASH_PATTERNS and len(set(names)) == len(y)
    for k, (name, row) in enumerate(zip(names, y, strict=True)):
        own_x = np.arange(row.size) if x is None else x[k % len(x)]
        yield Line(own_x, row, name, curve.style, dashes=k if few else 0)


def _bounds(names: Sequence[str], times: Floats, bounds: Floats) -> Iterator[Line]:
    """Lines for bounds: one if all subproblems agree, else one each if they can be told apart."""
    if not bounds.size:
        return
    if all(np.array_equal(row, bounds[0], equal_nan=True) for row in bounds):
        names, bounds = [""], bounds[:1]
    if len(bounds) <= DISTINCT_COLOURS:
        for name, row in zip(names, bounds, strict=False):
            if np.isfinite(row).any():
                yield Line(times, row, name, "bound")
