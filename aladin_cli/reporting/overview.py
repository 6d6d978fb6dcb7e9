"""Several results side by side: the runs of a comparison, or the steps of a loop or sweep."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from aladin_cli.reporting.text import counted, number, table
from aladin_cli.result import Result

_COLUMNS: dict[str, Callable[[Result], str]] = {
    "iterations": lambda result: str(result.iterations),
    "time[s]": lambda result: number(result.timing.get("total"), ".3f"),
    "objective": lambda result: number(result.objective),
    "gap": lambda result: number(result.verification.get("objective_gap"), ".1e"),
    "distance": lambda result: number(result.verification.get("distance"), ".1e"),
    "consensus": lambda result: number(result.consensus_violation, ".1e"),
    "global": lambda result: number(result.communication.get("global"), ","),
    "neighbor": lambda result: number(result.communication.get("neighbor"), ","),
}


def format_overview(results: Sequence[Result], kind: str) -> str:
    """A row per result, without the columns that none fills; `kind` is "runs" or "steps"."""
    noun = kind.removesuffix("s")
    labels = [
        result.label or (result.algorithm if kind == "runs" else str(position))
        for position, result in enumerate(results)
    ]
    columns = [[noun, *labels], ["status", *(str(result.status) for result in results)]]
    for title, figure in _COLUMNS.items():
        cells = [figure(result) for result in results]
        if set(cells) != {"-"}:
            columns.append([title, *cells])
    failures = [
        f"{noun} {label}: {result.message}"
        for label, result in zip(labels, results, strict=True)
        if not result.converged
    ]
    name, converged = results[0].problem.get("name", "-"), len(results) - len(failures)
    sections = [
        [f"{name}: {converged:,} of {counted(len(results), noun)} converged"],
        table(list(zip(*columns, strict=True)), "<<".ljust(len(columns), ">")),
        failures,
    ]
    return "\n\n".join("\n".join(section) for section in sections if section)
