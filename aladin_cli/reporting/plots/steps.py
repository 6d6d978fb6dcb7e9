"""Pictures of a sweep, and the axis of steps that a closed loop shares with it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from aladin_cli.core.problem import Floats
from aladin_cli.core.result import Result
from aladin_cli.core.sketch import Style
from aladin_cli.reporting.facts import swept_parameter
from aladin_cli.reporting.plots.chart import DASH_PATTERNS, Line, Panel
from aladin_cli.reporting.plots.selection import CONVERGENCE, SOLUTION, chosen_values, entries
from aladin_cli.reporting.plots.solutions import SHORT_VECTOR, solution_panels


def sweep_panels(steps: Sequence[Result], choices: Sequence[str]) -> list[Panel]:
    """A sweep's panels: those chosen, or else the objective and the iterations."""
    name = swept_parameter(steps)
    written = [step.label.rpartition("=")[2] for step in steps]
    try:
        values, blank = np.array(written, dtype=float), Panel("", name, [], x_scale="linear")
    except ValueError:
        values, blank = np.arange(len(steps), dtype=float), Panel("", name, [], x_names=written)
    if values.min() > 0 and values.max() >= 100 * values.min():
        blank = replace(blank, x_scale="log")
    order = np.argsort(values, kind="stable")
    axis = StepAxis([steps[k] for k in order], values[order], blank)
    if not choices:
        return axis.summary_panels()
    solved = {step.label: step for step in axis.steps if step.converged}
    panels = []
    for choice in choices:
        if choice == CONVERGENCE:
            panels += axis.summary_panels()
        elif choice != SOLUTION and _is_short(steps, choice):
            panels += axis.value_panels(choice, entries)
        else:
            panels += solution_panels(solved, choice, dashed=False)
    return panels


def _is_short(steps: Sequence[Result], choice: str) -> bool:
    sample = chosen_values(next(step for step in steps if step.solution), choice)
    return all(array.size <= SHORT_VECTOR for array in sample.values())


@dataclass(frozen=True)
class StepAxis:
    """Makes panels like `blank`, with each step at its `x`. A failed step leaves a gap."""

    steps: Sequence[Result]
    x: Floats
    blank: Panel

    def summary_panels(self) -> list[Panel]:
        failed = np.array([not step.accepted for step in self.steps])
        objective = np.where(failed, np.nan, [step.objective for step in self.steps])
        iterations = np.array([step.iterations for step in self.steps], dtype=float)
        effort = [Line(self.x, iterations)]
        if failed.any():
            effort.append(Line(self.x[failed], iterations[failed], "not converged", "failures"))
        return [
            replace(self.blank, title="Objective", lines=[Line(self.x, objective)]),
            replace(self.blank, title="Iterations", lines=effort, y_scale="count"),
        ]

    def value_panels(
        self, choice: str, pick: Callable[[Floats], dict[str, float]], style: Style = "line"
    ) -> list[Panel]:
        """A panel for each number that `pick` takes from an array, with a line per subproblem."""
        series: dict[str, dict[str, Floats]] = {}
        for position, step in enumerate(self.steps):
            if not step.solution:
                continue
            for member, array in chosen_values(step, choice).items():
                for index, value in pick(array).items():
                    by_member = series.setdefault(index, {})
                    if member not in by_member:
                        by_member[member] = np.full(self.x.size, np.nan)
                    by_member[member][position] = value if step.accepted else np.nan
        return [
            replace(
                self.blank,
                title=choice + index,
                lines=[
                    Line(self.x, y, member, style, k if len(by_member) <= DASH_PATTERNS else 0)
                    for k, (member, y) in enumerate(by_member.items())
                ],
            )
            for index, by_member in series.items()
        ]
