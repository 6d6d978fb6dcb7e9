"""Which pictures the page shows as the solution, and which as its convergence."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.result import Result
from aladin_cli.reporting.plots.chart import Chart, Panel
from aladin_cli.reporting.plots.choice import chart_of

_MOST_UNASKED_PANELS = 8
"""More would push the rest of the page out of sight."""


def page_charts(
    results: Sequence[Result], kind: str | None, show: Sequence[str]
) -> tuple[Chart, Chart]:
    standard = chart_of(results, kind)
    solved = any(result.solution for result in results)
    shown = chart_of(results, kind, show).panels if show and solved else []
    if kind == "steps":
        effort = [panel for panel in standard.panels if panel.y_scale == "count"]
        values = [panel for panel in standard.panels if panel.y_scale != "count"]
        return replace(standard, panels=shown + values), replace(standard, title="", panels=effort)
    solution = Chart("", shown) if shown else _first_variables(results, kind)
    return solution, replace(standard, title="")


def _first_variables(results: Sequence[Result], kind: str | None) -> Chart:
    """In their declared order, with the members of a repeated entry together."""
    solution = next((result.solution for result in results if result.solution), {})
    choices = dict.fromkeys(
        f"{member.partition('[')[0]}.{name}" for member, own in solution.items() for name in own
    )
    panels: list[Panel] = []
    for choice in choices:
        # A name that only some members have cannot be drawn for all.
        with suppress(InputError):
            panels += filter(_beats_a_table, chart_of(results, kind, [choice]).panels)
        if len(panels) > _MOST_UNASKED_PANELS:
            return Chart("The first variables; --show draws others.", panels[:_MOST_UNASKED_PANELS])
    return Chart("", panels)


def _beats_a_table(panel: Panel) -> bool:
    """A lone point says less than its number in the table of variables."""
    return sum(np.size(line.y) for line in panel.lines) > 1
