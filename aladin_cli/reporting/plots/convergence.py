"""How a solve converges, by the stop test and as in the paper, and how several compare."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from aladin_cli.core.result import Result
from aladin_cli.reporting.plots.chart import Line, Panel

_RESIDUALS = ("stationarity", "feasibility", "complementarity")
_ITERATION_FIGURES = {
    "consensus_violation": "Consensus violation",
    "local_step": "Local step",
    "coordination_step": "Coordination step",
    "active_set_changes": "Active-set changes",
}
_COMPARED_FIGURES = {
    "distance": "Distance to the central solution",
    "consensus_violation": "Consensus violation",
    "objective_gap": "Optimality gap",
}
_UNEQUAL_LENGTHS = 8
"""The ratio of two runs' iterations beyond which the iteration axis is logarithmic."""


def iteration_panels(result: Result) -> list[Panel]:
    residuals = [
        _history(result, name, name, k)
        for k, name in enumerate(_RESIDUALS)
        if name in result.history
    ]
    if residuals and isinstance(tolerance := result.options.get("tolerance"), float | int):
        residuals.append(Line([0], [tolerance], "tolerance", "limit"))
    toolbox_panels = [
        Panel(
            title,
            "iteration",
            [_history(result, figure)],
            y_scale="count" if figure == "active_set_changes" else "log",
        )
        for figure, title in _ITERATION_FIGURES.items()
    ]
    return [
        Panel("KKT residuals", "iteration", residuals, y_scale="log"),
        Panel("Objective", "iteration", [_history(result, "objective")]),
        *toolbox_panels,
    ]


def comparison_panels(runs: Sequence[Result]) -> list[Panel]:
    lengths = [run.iterations for run in runs if run.iterations] or [1]
    unequal = max(lengths) > _UNEQUAL_LENGTHS * min(lengths)
    return [
        Panel(
            title,
            "iteration",
            [_history(run, figure, run_label(run), k) for k, run in enumerate(runs)],
            y_scale="log",
            x_scale="log" if unequal else "count",
        )
        for figure, title in _COMPARED_FIGURES.items()
    ]


def run_label(run: Result) -> str:
    return (run.label or run.algorithm) + ("" if run.converged else f" ({run.status})")


def _history(result: Result, figure: str, label: str = "", dashes: int = 0) -> Line:
    values = result.history.get(figure, [])
    return Line(np.arange(1, len(values) + 1), values, label, dashes=dashes)
