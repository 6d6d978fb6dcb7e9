"""The report on one solve, laid out like that of the toolbox ALADIN-α."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from aladin_cli.core.result import Result
from aladin_cli.core.version import __version__
from aladin_cli.reporting.facts import outcome, traffic
from aladin_cli.reporting.text import COLUMNS, counted, labelled, number, paragraphs, table
from aladin_cli.reporting.wrapping import wrapped

WIDTH = 72

_SHOWN_VARIABLES = 12
_SHOWN_ENTRIES = 4
_SIZES = {"subproblems": "subproblem", "variables": "variable", "coupling_rows": "coupling row"}
_LINKS = {"shared_variables": "shared variable", "long_sums": "long sum"}
_PHASES = {"total": "Tot time", "setup": "Prob setup", "iterations": "Iter time"}
_ITERATION_PARTS = {
    "nlp": "NLP time",
    "sensitivities": "Sens time",
    "qp": "QP time",
    "regularization": "Reg time",
}


def format_report(result: Result) -> str:
    rule = "=" * WIDTH
    banner = [rule, f"=={f'This is aladin v{__version__}':^{WIDTH - 4}}==", rule]
    sections = [
        banner + labelled(setup_rows(result)),
        _outcome(result),
        _residuals_and_traffic(result),
        _verification(result),
        _solution(result),
        _sensitivities(result),
        [*_timing(result), rule],
    ]
    return wrapped(paragraphs(sections), COLUMNS)


def _heading(title: str) -> str:
    return f"   {title}   ".center(WIDTH, "-")


def problem_sizes(result: Result) -> list[str]:
    return _counts(result.problem, _SIZES)


def setup_rows(result: Result) -> list[tuple[str, Any]]:
    problem, solver = result.problem, result.solver
    sizes = problem_sizes(result)
    lines = [
        ("Problem", problem.get("name", "-")),
        *([("Size", ", ".join(sizes))] if sizes else []),
        *_split(problem),
        ("Algorithm", result.algorithm),
        ("QP solver", solver.get("qp_solver") or "none"),
        ("Local solver", solver.get("local_solver") or "none"),
        ("Inner algorithm", solver.get("inner_algorithm") or "none"),
    ]
    if "party" in solver:
        count = solver.get("processes")
        lines.append(("Party", f"{solver['party']}, one of {count}" if count else solver["party"]))
    elif solver.get("processes", 1) != 1:
        lines.append(("Processes", solver["processes"]))
    return lines


def _counts(problem: dict[str, Any], nouns: dict[str, str]) -> list[str]:
    return [
        counted(int(count), noun)
        for key, noun in nouns.items()
        # Some programs write every number of a JSON file with a point.
        if isinstance(count := problem.get(key), int | float) and count % 1 == 0
    ]


def _split(problem: dict[str, Any]) -> list[tuple[str, str]]:
    """The row on the automatic split; only a model without subproblems has its counts."""
    if not _counts(problem, _LINKS):
        return []
    if problem.get("subproblems") == 1:
        return [("Split", "none; solved as one part")]
    links = _counts(problem, {key: noun for key, noun in _LINKS.items() if problem.get(key)})
    return [("Split", f"automatic, at {' and '.join(links)}" if links else "independent parts")]


def _outcome(result: Result) -> list[str]:
    reason = [wrapped(line, WIDTH) for line in result.message.splitlines()]
    return labelled([("Status", outcome(result))]) + reason


def _residuals_and_traffic(result: Result) -> list[str]:
    lines = [
        ("Objective", number(result.objective, ".10g")),
        ("Violation", number(result.violation, ".4e")),
        ("Consensus violation", number(result.consensus_violation, ".4e")),
        *((name.capitalize(), number(value, ".4e")) for name, value in result.kkt.items()),
    ]
    for scope, label in (("global", "Sent globally"), ("neighbor", "Sent to neighbours")):
        if floats := traffic(result).get(scope):
            messages = traffic(result).get(f"{scope}_messages")
            suffix = f" in {counted(messages, 'message')}" if messages else ""
            lines.append((label, counted(floats, "float") + suffix))
    if trips := traffic(result).get("round_trips"):
        lines.append(("Round trips", number(trips, ",.0f")))
    return labelled(lines)


def _verification(result: Result) -> list[str]:
    if not (reference := result.verification):
        return []
    lines = [
        ("Central status", reference.get("status", "-")),
        ("Central objective", number(reference.get("objective"), ".10g")),
        ("Objective gap", number(reference.get("objective_gap"), ".4e")),
        ("Distance to central", number(reference.get("distance"), ".4e")),
        ("Relative distance", number(reference.get("relative_distance"), ".4e")),
    ]
    return [_heading("Verification"), *labelled(lines)]


def named_variables(result: Result) -> Iterator[tuple[str, Any]]:
    for subproblem, named in result.solution.items():
        yield from ((f"{subproblem}.{name}", values) for name, values in named.items())


def _solution(result: Result) -> list[str]:
    first = list(islice(named_variables(result), _SHOWN_VARIABLES + 1))
    rows = [(name, abridged(values)) for name, values in first[:_SHOWN_VARIABLES]]
    if len(first) > _SHOWN_VARIABLES:
        rows.append(("...", "the results file has the rest"))
    if np.size(result.lambda_):
        rows.append(("lambda", abridged(result.lambda_)))
    return [_heading("Solution"), *table(rows, "<<")] if rows else []


def _sensitivities(result: Result) -> list[str]:
    lines = []
    for name, found in result.sensitivities.items():
        lines.append(f"d objective / d {name}: {abridged(found['objective'])}")
        lines += [wrapped(found["note"], WIDTH)] * bool(found["note"])
    return [_heading("Sensitivities"), *lines] if lines else []


def abridged(values: Any) -> str:
    """An array as text: a short one in full, a longer one by its shape and range."""
    array = np.asarray(values, dtype=float) + 0.0  # Adding 0 turns -0 into 0.
    if array.ndim == 0:
        return number(float(array))
    if array.size <= _SHOWN_ENTRIES:
        return f"[{', '.join(map(abridged, array))}]"
    shape = " x ".join(map(str, array.shape))
    known = array[~np.isnan(array)]  # a party has no λ for the rows of others
    ends = (known.min(), known.max()) if known.size else (math.nan, math.nan)
    return f"{shape} values from {number(ends[0], '.6g')} to {number(ends[1], '.6g')}"


def _timing(result: Result) -> list[str]:
    def percent(part: str, whole: str) -> str:
        seconds = result.timing.get(whole)
        return number(100 * result.timing.get(part, math.nan) / seconds, ".1f") if seconds else "-"

    def row(part: str, label: str) -> str:
        of_total = "" if part == "total" else percent(part, "total")
        of_iterations = percent(part, "iterations") if part in _ITERATION_PARTS else ""
        seconds = number(result.timing.get(part), ".3f")
        return f"{label:.<14}:{seconds:>12}{of_total:>12}{of_iterations:>12}".rstrip()

    return [
        _heading("Timing"),
        f"{'t[s]':>27}{'%tot':>12}{'%iter':>12}",
        *(row(*phase) for phase in _PHASES.items()),
        "---------",
        *(row(*part) for part in _ITERATION_PARTS.items()),
        row("plot", "Plot time"),
    ]
