"""Pictures of a closed loop: its states, applied inputs and iterations against time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from aladin_cli.core.problem import Floats
from aladin_cli.core.result import Result
from aladin_cli.core.segments import entry_of
from aladin_cli.core.sketch import Curve
from aladin_cli.reporting.plots.chart import DISTINCT_COLOURS, Panel
from aladin_cli.reporting.plots.selection import (
    CONVERGENCE,
    SOLUTION,
    chosen_values,
    entries,
    first_entries,
    is_held,
    time_axis,
)
from aladin_cli.reporting.plots.steps import StepAxis
from aladin_cli.reporting.plots.written import lines_of, stepwise_panels


def closed_loop_panels(steps: Sequence[Result], choices: Sequence[str]) -> list[Panel]:
    """A closed loop's panels: those chosen, or else its trajectories and iterations."""
    axis = _time_axis(steps)
    objective, iterations = axis.summary_panels()
    if not choices:
        has_plots = any(step.pictures.plots for step in steps)
        return [*_trajectory_panels(axis), *([] if has_plots else [objective]), iterations]
    panels = []
    for choice in choices:
        if choice == CONVERGENCE:
            panels += [objective, iterations]
        else:
            panels += _trajectory_panels(axis) if choice == SOLUTION else _chosen(axis, choice)
    return panels


def _time_axis(steps: Sequence[Result]) -> StepAxis:
    times = np.array([step.time for step in steps], float)
    if np.isfinite(times).all():
        # The file's plots may know its unit.
        over_time = (
            plot.x_label
            for plot in steps[0].pictures.plots
            if all(curve.x is None for curve in plot.curves)
        )
        label = next(filter(None, over_time), "time")
        return StepAxis(steps, times, Panel("", label, [], x_scale="linear"))
    return StepAxis(steps, np.arange(len(steps), dtype=float), Panel("", "step", []))


def _trajectory_panels(axis: StepAxis) -> list[Panel]:
    """Panels of the file's plots, or else of the states, the inputs and the record."""
    roles = {plot.role for step in axis.steps for plot in step.pictures.plots}
    panels = stepwise_panels(axis.steps, axis.x, axis.blank)
    if "written" in roles:
        return panels
    if "state" not in roles:
        panels = [*_changing_parameters(axis), *panels]
    for name, values in _records(axis.steps):
        same = (k for k, one in enumerate(panels) if not one.y_label and _shows(one, values))
        if (k := next(same, None)) is not None:
            panels[k] = replace(panels[k], y_label=name)
        else:
            count = len(values)
            labels = [f"[{k}]" for k in range(count)] if 1 < count <= DISTINCT_COLOURS else []
            lines = list(lines_of(Curve("", [], names=labels), axis.x[np.newaxis], values))
            panels.append(replace(axis.blank, title=name, lines=lines, own_legend=True))
    return panels


def _records(steps: Sequence[Result]) -> Iterator[tuple[str, Floats]]:
    """Each recorded name and its values, with a row for each entry and a column for each step."""
    sizes = {name: np.size(value) for step in steps for name, value in step.record.items()}
    for name, size in sizes.items():
        values = np.full((size, len(steps)), np.nan)
        for k, step in enumerate(steps):
            if name in step.record and np.size(step.record[name]) == size and step.applied:
                values[:, k] = np.ravel(step.record[name])
        yield name, values


def _shows(panel: Panel, values: Floats) -> bool:
    drawn = np.array([line.y for line in panel.lines if line.style != "bound"], float)
    return drawn.shape == values.shape and np.allclose(drawn, values, atol=0, equal_nan=True)


def _chosen(axis: StepAxis, choice: str) -> list[Panel]:
    # Steps may have lost their horizons, but not the last that was accepted.
    solved = [step for step in axis.steps if step.solution]
    whole = next((step for step in reversed(solved) if step.accepted), solved[-1])
    member, array = next(iter(chosen_values(whole, choice).items()))
    if choice.rpartition(".")[2] not in whole.solution[member]:
        return axis.value_panels(
            choice, entries if array.size <= DISTINCT_COLOURS else first_entries
        )
    along = time_axis(array)
    held = bool(array.ndim) and is_held(whole, member, array.shape[along])
    return axis.value_panels(
        choice, partial(first_entries, axis=along), "stairs" if held else "line"
    )


def _changing_parameters(axis: StepAxis) -> list[Panel]:
    """Panels of the parameters that change, which stand in for states not known as such."""
    steps = axis.steps
    choices: dict[str, None] = {}
    for member, first in steps[0].parameters.items():
        later = [step.parameters[member] for step in steps if member in step.parameters]
        for name, value in first.items():
            if any(not np.array_equal(own.get(name, value), value) for own in later):
                choices[f"{entry_of(member)}.{name}"] = None
    return [panel for choice in choices for panel in _chosen(axis, choice)]
