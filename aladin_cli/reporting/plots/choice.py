"""Which picture stands for which kind of results."""

from __future__ import annotations

from collections.abc import Sequence

from aladin_cli.core.result import Result
from aladin_cli.reporting.facts import outcome, swept_parameter
from aladin_cli.reporting.plots.chart import Chart, Panel
from aladin_cli.reporting.plots.closed_loop import closed_loop_panels
from aladin_cli.reporting.plots.convergence import comparison_panels, iteration_panels, run_label
from aladin_cli.reporting.plots.selection import CONVERGENCE
from aladin_cli.reporting.plots.solutions import solution_panels
from aladin_cli.reporting.plots.steps import sweep_panels
from aladin_cli.reporting.text import counted

_MOST_PANELS = 24


def chart_of(results: Sequence[Result], kind: str | None, show: Sequence[str] = ()) -> Chart:
    """The chart of how the solves or steps went or, with `show`, of those choices."""
    first = results[0]
    solved = [result for result in results if result.solution]
    choices = list(dict.fromkeys(show)) if solved else []
    if kind == "steps" and swept_parameter(results):
        subject = f"sweep of {swept_parameter(results)} with {first.algorithm}"
        panels = sweep_panels(results, choices)
    elif kind == "steps":
        subject = f"closed loop with {first.algorithm}"
        panels = closed_loop_panels(results, choices)
    elif kind == "runs":
        subject = f"comparison of {counted(len(results), 'run')}"
        by_label = {run_label(run): run for run in solved}
        panels = _chosen(by_label, choices, comparison_panels(results))
    else:
        subject = f"{first.algorithm}, {outcome(first)}"
        panels = _chosen({"": first}, choices, iteration_panels(first))
    if len(panels) > _MOST_PANELS:
        subject += f" ({_MOST_PANELS} of {len(panels):,} panels)"
    return Chart(f"{first.problem.get('name', '-')}: {subject}", panels[:_MOST_PANELS])


def _chosen(results: dict[str, Result], choices: list[str], progress: list[Panel]) -> list[Panel]:
    return [
        panel
        for choice in choices or [CONVERGENCE]
        for panel in (progress if choice == CONVERGENCE else solution_panels(results, choice))
    ]
