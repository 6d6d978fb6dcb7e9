"""Pictures of a closed loop and of a sweep."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from aladin_cli.core.problem import Floats
from aladin_cli.core.result import Result
from aladin_cli.reporting.plots.chart import DASH_PATTERNS, Line, Panel
from aladin_cli.reporting.plots.selection import chosen_values, entries, first_entries
from aladin_cli.reporting.plots.solutions import SHORT_VECTOR, solution_panels


def swept_parameter(steps: Sequence[Result]) -> str:
    """The name in a sweep's labels, which read `name=value`; "" for a closed loop."""
    return steps[0].label.rpartition("=")[0]


def closed_loop_panels(steps: Sequence[Result], choices: Sequence[str]) -> list[Panel]:
    """Without `choices`, the parameters that change, the objective and the iterations."""
    axis = _StepAxis(steps, np.arange(len(steps), dtype=float), Panel("", "step", []))
    panels = []
    for choice in choices or _changing_parameters(steps):
        is_plan = any(_is_variable(step, choice) for step in steps if step.solution)
        panels += axis.value_panels(choice, first_entries if is_plan else entries)
    return panels if choices else panels + axis.summary_panels()


def sweep_panels(steps: Sequence[Result], choices: Sequence[str]) -> list[Panel]:
    """Without `choices`, the objective and the iterations."""
    name = swept_parameter(steps)
    written = [step.label.rpartition("=")[2] for step in steps]
    try:
        values, blank = np.array(written, dtype=float), Panel("", name, [], x_scale="linear")
    except ValueError:
        values, blank = np.arange(len(steps), dtype=float), Panel("", name, [], x_names=written)
    if values.min() > 0 and values.max() >= 100 * values.min():
        blank = replace(blank, x_scale="log")
    order = np.argsort(values, kind="stable")
    axis = _StepAxis([steps[k] for k in order], values[order], blank)
    if not choices:
        return axis.summary_panels()
    solved = {step.label: step for step in axis.steps if step.converged}
    panels = []
    for choice in choices:
        sample = chosen_values(next(step for step in steps if step.solution), choice)
        if all(array.size <= SHORT_VECTOR for array in sample.values()):
            panels += axis.value_panels(choice, entries)
        else:
            panels += solution_panels(solved, choice, dashed=False)
    return panels


@dataclass(frozen=True)
class _StepAxis:
    """Makes panels like `blank`, with each step at its `x`. A failed step leaves a gap."""

    steps: Sequence[Result]
    x: Floats
    blank: Panel

    def summary_panels(self) -> list[Panel]:
        failed = np.array([not step.converged for step in self.steps])
        objective = np.where(failed, np.nan, [step.objective for step in self.steps])
        iterations = np.array([step.iterations for step in self.steps], dtype=float)
        effort = [Line(self.x, iterations)]
        if failed.any():
            effort.append(Line(self.x[failed], iterations[failed], "not converged", "failures"))
        return [
            replace(self.blank, title="Objective", lines=[Line(self.x, objective)]),
            replace(self.blank, title="Iterations", lines=effort, y_scale="count"),
        ]

    def value_panels(self, choice: str, pick: Callable[[Floats], dict[str, float]]) -> list[Panel]:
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
                    by_member[member][position] = value if step.converged else np.nan
        return [
            replace(
                self.blank,
                title=choice + index,
                lines=[
                    Line(self.x, y, member, dashes=k if len(by_member) <= DASH_PATTERNS else 0)
                    for k, (member, y) in enumerate(by_member.items())
                ],
            )
            for index, by_member in series.items()
        ]


def _is_variable(step: Result, choice: str) -> bool:
    member = next(iter(chosen_values(step, choice)))
    return choice.rpartition(".")[2] in step.solution[member]


def _changing_parameters(steps: Sequence[Result]) -> list[str]:
    """As `entry.name`, once for all the subproblems of a repeated entry."""
    choices: dict[str, None] = {}
    for member, first in steps[0].parameters.items():
        later = [step.parameters[member] for step in steps if member in step.parameters]
        for name, value in first.items():
            if any(not np.array_equal(own.get(name, value), value) for own in later):
                choices[f"{member.partition('[')[0]}.{name}"] = None
    return list(choices)
