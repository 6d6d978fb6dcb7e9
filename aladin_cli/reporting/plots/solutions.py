"""Pictures of the variables in one solution, or in a few laid over each other."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from aladin_cli.core.problem import MODEL, Floats
from aladin_cli.core.result import Result
from aladin_cli.core.segments import entry_of, joined, members_by_entry
from aladin_cli.reporting.plots.chart import Line, Panel
from aladin_cli.reporting.plots.selection import (
    SOLUTION,
    chosen_values,
    entries,
    is_held,
    trajectories,
)
from aladin_cli.reporting.plots.written import written_panels

SHORT_VECTOR = 3
"""The most entries of an array that is taken for coordinates, not for a trajectory."""
_MOST_TRAJECTORIES = 40
"""The most trajectories in a panel; more would hide each other, and make a heat map."""


def _whole_solution(results: Mapping[str, Result], dashed: bool) -> list[Panel]:
    """Panels of the file's plots; without any, of its result tables; else of every variable."""
    first = next(iter(results.values()), None)
    if first is None:
        return []
    if first.pictures.plots:
        return written_panels(results)
    return list(_table_panels(results)) or [
        panel
        for entry, members in members_by_entry(first.solution).items()
        for name in first.solution[members[0]]
        if all(name in first.solution[member] for member in members)
        for panel in solution_panels(results, f"{entry}.{name}", dashed)
    ]


def solution_panels(results: Mapping[str, Result], choice: str, dashed: bool = True) -> list[Panel]:
    """The panels of one choice. `results` are by their legend labels; a single one has "".

    `dashed` lines stay visible where the results agree.
    """
    if choice == SOLUTION:
        return _whole_solution(results, dashed)
    chosen = {label: chosen_values(result, choice) for label, result in results.items()}
    if not chosen:
        return []
    if panels := _joined_in_time(results, chosen, choice, dashed):
        return panels
    choice = choice.removeprefix(f"{MODEL}.")
    arrays = [array for values in chosen.values() for array in values.values()]
    if any(array.size > SHORT_VECTOR for array in arrays):
        return list(_along_index(results, chosen, choice, dashed))
    if len(arrays) == len(chosen):
        bars = [
            Line(np.arange(array.size), array.ravel(), label, "bars")
            for label, array in zip(chosen, arrays, strict=True)
        ]
        names = list(entries(arrays[0])) or [""]
        return [Panel(choice, "entry" if len(names) > 1 else "", bars, x_names=names)]
    return list(_across_subproblems(chosen, choice))


def _joined_in_time(
    results: Mapping[str, Result], chosen: dict[str, dict[str, Floats]], choice: str, dashed: bool
) -> list[Panel]:
    """Panels of a variable over all segments of a time split; none unless all are chosen."""
    name = choice.rpartition(".")[2]
    lines: dict[str, list[Line]] = {}
    for position, (label, values) in enumerate(chosen.items()):
        result = results[label]
        ties = result.pictures.joined.get(entry_of(next(iter(values))))
        if not ties or len(values) < 2:
            return []
        tied = list(
            chosen_values(result, f"{choice.rpartition('.')[0]}.{next(iter(ties))}").values()
        )
        if not (whole := joined(list(values.values()), name, ties, tied)):
            return []
        array, axis, per_interval = whole
        # A third axis runs over collocation points, whose values are not held.
        held = per_interval and array.ndim < 3
        for index, y in trajectories(array, axis).items():
            line = _over_time(y, label, held, position if dashed else 0)
            lines.setdefault(choice + index, []).append(line)
    return [Panel(title, "index, over all segments", own) for title, own in lines.items()]


def _over_time(y: Floats, label: str, per_interval: bool, dashes: int) -> Line:
    return Line(np.arange(y.size), y, label, "stairs" if per_interval else "line", dashes)


def _across_subproblems(chosen: dict[str, dict[str, Floats]], choice: str) -> Iterator[Panel]:
    lines: dict[str, list[Line]] = {}
    members: list[str] = []
    for label, values in chosen.items():
        members, by_member = list(values), [entries(array) for array in values.values()]
        for index in dict.fromkeys(index for own in by_member for index in own):
            y = [own.get(index, np.nan) for own in by_member]
            lines.setdefault(index, []).append(Line(np.arange(len(y)), y, label, "points"))
    entry = entry_of(members[0])
    names = [member.removeprefix(f"{entry}[").removesuffix("]") for member in members]
    sizes = np.abs([y for own in lines.values() for line in own for y in np.ravel(line.y)])
    magnitude = float(sizes[np.isfinite(sizes)].max(initial=0.0))
    for index, own_lines in lines.items():
        x_label = "subproblem" if names == members else entry
        yield Panel(choice + index, x_label, own_lines, x_names=names, magnitude=magnitude)


def _along_index(
    results: Mapping[str, Result], chosen: dict[str, dict[str, Floats]], choice: str, dashed: bool
) -> Iterator[Panel]:
    """Panels of trajectories, with a line per subproblem of one result, or else per result."""
    name = choice.rpartition(".")[2]
    lines: dict[str, list[Line]] = {}
    for position, (label, values) in enumerate(chosen.items()):
        for member, array in values.items():
            is_top = member == MODEL
            for index, y in trajectories(array).items():
                title = f"{member}.{name}{index}" if label and not is_top else choice + index
                held = is_held(results[label], member, y.size)
                legend = label or ("" if is_top else member)
                line = _over_time(y, legend, held, position if dashed else 0)
                lines.setdefault(title, []).append(line)
    for title, own_lines in lines.items():
        crowded = "" in chosen and len(own_lines) > _MOST_TRAJECTORIES
        lengths = {np.size(line.y) for line in own_lines}
        is_full = len(lengths) == 1 and 0 not in lengths
        yield Panel(title, "index", own_lines, heat_map=crowded and is_full)


def _table_panels(results: Mapping[str, Result]) -> Iterator[Panel]:
    """A panel for each column of real numbers, against a first column that numbers the rows."""
    for table, columns in next(iter(results.values())).tables.items():
        key = next((name for name in list(columns)[:1] if _numbers_rows(columns[name])), None)
        for name, column in columns.items():
            if np.asarray(column).dtype.kind != "f" or not len(column):
                continue
            lines = [
                Line(own[key] if key else np.arange(len(own[name])), own[name], label, "points")
                for label, result in results.items()
                if name in (own := result.tables.get(table, {}))
            ]
            yield Panel(f"{table}: {name}", key or "row", lines)


def _numbers_rows(column: Any) -> bool:
    column = np.asarray(column)
    return column.dtype.kind == "i" and np.unique(column).size == column.size
