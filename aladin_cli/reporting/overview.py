"""Several results side by side: the runs of a comparison, or the steps of a loop or sweep."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from statistics import median, median_low
from typing import Any

from aladin_cli.core.result import Applied, Result, Status
from aladin_cli.reporting.facts import is_long_loop, traffic
from aladin_cli.reporting.report import format_report
from aladin_cli.reporting.text import (
    COLUMNS,
    counted,
    fitted_tables,
    is_finite,
    number,
    paragraphs,
    table,
)
from aladin_cli.reporting.wrapping import wrapped

_MOST_WARNINGS = 3
_FORMATS = {
    "iterations": "",
    "time[s]": ".3f",
    "objective": ".8g",
    **dict.fromkeys(("gap", "distance", "violation", "consensus"), ".1e"),
    **dict.fromkeys(("global", "neighbor"), ","),
}


def _solving_time(result: Result) -> float:
    """A result's total seconds less the plot's, which the last result holds for all."""
    return result.timing.get("total", math.nan) - result.timing.get("plot", 0.0)


def _columns(results: Sequence[Result]) -> dict[str, list[Any]]:
    """Each figure's value in every result, by title; the traffic only if there was any."""
    columns: dict[str, list[Any]] = {
        "iterations": [result.iterations for result in results],
        "time[s]": [_solving_time(result) for result in results],
        "objective": [result.objective for result in results],
        "gap": [result.verification.get("objective_gap") for result in results],
        "distance": [result.verification.get("distance") for result in results],
        "violation": [result.violation for result in results],
        "consensus": [result.consensus_violation for result in results],
    }
    if any(any(traffic(result).values()) for result in results):
        for scope in ("global", "neighbor"):
            columns[scope] = [traffic(result).get(scope) for result in results]
    return columns


def overview_labels(results: Sequence[Result], kind: str) -> list[str]:
    return [
        result.label or (result.algorithm if kind == "runs" else str(position))
        for position, result in enumerate(results)
    ]


def overview_rows(results: Sequence[Result], kind: str) -> list[tuple[str, ...]]:
    """The header and a row per result, without the columns that none fills."""
    noun, labels = kind.removesuffix("s"), overview_labels(results, kind)
    columns = [[noun, *labels], ["status", *(str(result.status) for result in results)]]
    for title, values in _columns(results).items():
        cells = [number(value, _FORMATS[title]) for value in values]
        if set(cells) != {"-"}:
            columns.append([title, *cells])
    return list(zip(*columns, strict=True))


def _loop_summary(steps: Sequence[Result]) -> list[str]:
    """A table of each figure's least, median and largest value over the steps."""
    rows: list[tuple[str, ...]] = [("per step", "least", "median", "most")]
    for title, values in _columns(steps).items():
        known = [value for value in values if is_finite(value)]
        # `tally` gives the times, without the set-up that the first step bears.
        if known and title != "time[s]":
            spread = min(known), median_low(known), max(known)
            rows.append((title, *(number(value, _FORMATS[title]) for value in spread)))
    return table(rows, "<>>>")


def _fallback(step: Result) -> str:
    if step.applied is Applied.ITERATE:
        limit = "time" if step.status is Status.TIME_LIMIT else "budget"
        return f"used up the {limit} and applied the last iterate"
    return "failed and applied the previous plan" * (step.applied is Applied.PREVIOUS_PLAN)


def tally(results: Sequence[Result], kind: str) -> list[str]:
    """Lines on how many results converged, what other steps applied, and the time per step."""
    noun, converged = kind.removesuffix("s"), sum(result.converged for result in results)
    lines = [f"{converged:,} of {counted(len(results), noun)} converged"]
    fallbacks = Counter(map(_fallback, results))
    lines += [
        f"{counted(fallbacks[one], noun)} {one}."
        for one in sorted(filter(None, fallbacks), reverse=True)
    ]
    # The first step bears the set-up, which a controller has behind it before the plant runs.
    times = [
        result.timing.get("step", _solving_time(result) - result.timing.get("setup", 0.0))
        for result in results
    ]
    if kind == "steps" and (known := [time for time in times if math.isfinite(time)]):
        slowest = overview_labels(results, kind)[times.index(max(known))]
        lines.append(
            f"Time per step, without set-up: median {median(known):.3g} s, "
            f"worst {max(known):.3g} s (step {slowest})."
        )
    return lines + violation_warnings(results)


def violation_warnings(steps: Sequence[Result]) -> list[str]:
    """For the applied iterates that violate a limit: the worst few, and the count of the rest."""
    found = [
        pair
        for pair in zip(overview_labels(steps, "steps"), steps, strict=True)
        if pair[1].applied is Applied.ITERATE and pair[1].violated
    ]
    worst = sorted(range(len(found)), key=lambda k: -found[k][1].violation)[:_MOST_WARNINGS]
    lines = [
        f"warning: step {label} applied an iterate in which {step.violated}."
        for label, step in (found[k] for k in sorted(worst))
    ]
    if rest := len(found) - len(lines):
        lines.append(f"warning: {counted(rest, 'more step')} applied such iterates.")
    return lines + ["A larger budget or a later deadline keeps the limits better."] * bool(lines)


def failure_lines(results: Sequence[Result], kind: str) -> list[str]:
    """A line for each reason of failure. A step that its budget has cut is no failure."""
    by_reason: dict[str, list[str]] = {}
    for label, result in zip(overview_labels(results, kind), results, strict=True):
        if not result.accepted:
            by_reason.setdefault(result.message, []).append(label)
    return [
        f"{kind if labels[1:] else kind.removesuffix('s')} {', '.join(labels)}: {reason}"
        for reason, labels in by_reason.items()
    ]


def format_results(results: Sequence[Result], kind: str | None) -> str:
    """The report on one result, or the overview of several of a `kind`."""
    return format_overview(results, kind) if kind else format_report(results[0])


def format_overview(results: Sequence[Result], kind: str) -> str:
    """A row for each run or step, or a long closed loop's summary; then why any failed."""
    is_summarised = kind == "steps" and is_long_loop(results, len(results))
    headline, *remarks = tally(results, kind)
    sections = [
        [f"{results[0].problem.get('name', '-')}: {headline}"],
        *([_loop_summary(results)] if is_summarised else _tables(overview_rows(results, kind))),
        remarks,
        failure_lines(results, kind),
    ]
    return wrapped(paragraphs(sections), COLUMNS)


def _tables(rows: list[tuple[str, ...]]) -> list[list[str]]:
    """The rows in tables that fit the width; "iterations" is shortened if that spares one."""
    alignment = "<<".ljust(len(rows[0]), ">")
    header = tuple("iter" if title == "iterations" else title for title in rows[0])
    return min((fitted_tables([top, *rows[1:]], alignment) for top in (rows[0], header)), key=len)
