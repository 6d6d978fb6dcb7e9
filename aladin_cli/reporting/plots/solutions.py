"""Pictures of the variables in one solution, or in a few laid over each other."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from aladin_cli.core.problem import Floats
from aladin_cli.core.result import Result
from aladin_cli.reporting.plots.chart import Line, Panel
from aladin_cli.reporting.plots.selection import chosen_values, entries, trajectories

SHORT_VECTOR = 3
"""Up to this many entries are taken for coordinates, each with a panel, not for a trajectory."""


def solution_panels(results: Mapping[str, Result], choice: str, dashed: bool = True) -> list[Panel]:
    """`results` are by their labels in the legend; a single one has the label "".

    `dashed` lines stay visible where the results agree.
    """
    chosen = {label: chosen_values(result, choice) for label, result in results.items()}
    short = all(a.size <= SHORT_VECTOR for values in chosen.values() for a in values.values())
    return list(
        _across_subproblems(chosen, choice) if short else _along_index(chosen, choice, dashed)
    )


def _across_subproblems(chosen: dict[str, dict[str, Floats]], choice: str) -> Iterator[Panel]:
    lines: dict[str, list[Line]] = {}
    members: list[str] = []
    for label, values in chosen.items():
        members, by_member = list(values), [entries(array) for array in values.values()]
        for index in dict.fromkeys(index for own in by_member for index in own):
            y = [own.get(index, np.nan) for own in by_member]
            lines.setdefault(index, []).append(Line(np.arange(len(y)), y, label, "points"))
    for index, own_lines in lines.items():
        yield Panel(choice + index, "subproblem", own_lines, x_names=members)


def _along_index(
    chosen: dict[str, dict[str, Floats]], choice: str, dashed: bool
) -> Iterator[Panel]:
    """The lines of a panel are the subproblems of one result, or the results of one subproblem."""
    name = choice.rpartition(".")[2]
    lines: dict[str, list[Line]] = {}
    for position, (label, values) in enumerate(chosen.items()):
        for member, array in values.items():
            for index, y in trajectories(array).items():
                title = f"{member}.{name}{index}" if label else choice + index
                line = Line(np.arange(y.size), y, label or member, dashes=position if dashed else 0)
                lines.setdefault(title, []).append(line)
    for title, own_lines in lines.items():
        yield Panel(title, "index", own_lines)
