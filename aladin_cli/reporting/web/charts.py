"""Which pictures the page shows as the solution, and which as its convergence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from aladin_cli.core.result import Result
from aladin_cli.reporting.plots.chart import Chart
from aladin_cli.reporting.plots.choice import chart_of
from aladin_cli.reporting.plots.selection import CONVERGENCE, SOLUTION

_MOST_UNASKED_PANELS = 8
"""More would push the rest of the page out of sight."""


def page_charts(
    results: Sequence[Result], kind: str | None, show: Sequence[str]
) -> tuple[Chart, Chart]:
    convergence = replace(chart_of(results, kind, [CONVERGENCE]), title="")
    if not any(result.solution for result in results):
        return Chart("", []), convergence
    chosen = [choice for choice in show if choice != CONVERGENCE]
    solution = chart_of(results, kind, chosen or [SOLUTION])
    asked = chosen or any(result.pictures.plots for result in results)
    if asked or len(solution.panels) <= _MOST_UNASKED_PANELS:
        return solution, convergence
    remark = f"The first {_MOST_UNASKED_PANELS} pictures; --show draws others."
    return Chart(remark, solution.panels[:_MOST_UNASKED_PANELS]), convergence
