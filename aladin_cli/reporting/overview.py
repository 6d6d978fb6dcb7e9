"""Several results side by side: the runs of a comparison, or the steps of a loop or sweep."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from aladin_cli.core.result import Result
from aladin_cli.reporting.text import counted, number, table

_COLUMNS: dict[str, Callable[[Result], str]] = {
    "iterations": lambda result: str(result.iterations),
    "time[s]": lambda result: number(_solving_time(result), ".3f"),
    "objective": lambda result: number(result.objective),
    "gap": lambda result: number(result.verification.get("objective_gap"), ".1e"),
    "distance": lambda result: number(result.verification.get("distance"), ".1e"),
    "consensus": lambda result: number(result.consensus_violation, ".1e"),
    "global": lambda result: number(result.communication.get("global"), ","),
    "neighbor": lambda result: number(result.communication.get("neighbor"), ","),
}


def _solving_time(result: Result) -> float:
    """Without the plot, whose time the last result holds for all."""
    return result.timing.get("total", math.nan) - result.timing.get("plot", 0.0)


def overview_labels(results: Sequence[Result], kind: str) -> list[str]:
    return [
        result.label or (result.algorithm if kind == "runs" else str(position))
        for position, result in enumerate(results)
    ]


def overview_rows(results: Sequence[Result], kind: str) -> list[tuple[str, ...]]:
    """The header and a row per result, without the columns that none fills."""
    noun, labels = kind.removesuffix("s"), overview_labels(results, kind)
    columns = [[noun, *labels], ["status", *(str(result.status) for result in results)]]
    for title, figure in _COLUMNS.items():
        cells = [figure(result) for result in results]
        if set(cells) != {"-"}:
            columns.append([title, *cells])
    return list(zip(*columns, strict=True))


def format_overview(results: Sequence[Result], kind: str) -> str:
    """The table and the reason of each failure; `kind` is "runs" or "steps"."""
    noun, labels = kind.removesuffix("s"), overview_labels(results, kind)
    rows = overview_rows(results, kind)
    failures = [
        f"{noun} {label}: {result.message}"
        for label, result in zip(labels, results, strict=True)
        if not result.converged
    ]
    name, converged = results[0].problem.get("name", "-"), len(results) - len(failures)
    sections = [
        [f"{name}: {converged:,} of {counted(len(results), noun)} converged"],
        table(rows, "<<".ljust(len(rows[0]), ">")),
        failures,
    ]
    return "\n\n".join("\n".join(section) for section in sections if section)
