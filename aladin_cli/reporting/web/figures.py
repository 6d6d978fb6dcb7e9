"""Tables of residuals, times and traffic, with the meaning of each term."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

from aladin_cli.core.result import Result
from aladin_cli.reporting.facts import traffic
from aladin_cli.reporting.overview import overview_labels, overview_rows
from aladin_cli.reporting.text import number
from aladin_cli.reporting.web.markup import explained, glossary, listing, note

Terms = Mapping[str, tuple[str, str]]
"""The name and the meaning of each quantity, by its key in the results."""

_RESIDUALS: Terms = {
    "stationarity": ("Stationarity", "the gradient of the Lagrangian"),
    "feasibility": ("Feasibility", "the violation of the constraints, relative to their terms"),
    "complementarity": ("Complementarity", "an inequality's slack times its multiplier"),
    "violation": ("Violation", "the largest of any constraint or bound, in the problem's units"),
    "consensus": ("Consensus violation", "‖Σ Aᵢxᵢ − b‖, in the problem's units"),
}
_VERIFICATION: Terms = {
    "objective_gap": ("Objective gap", "the difference from the central objective"),
    "distance": ("Distance", "the largest difference from the central solution"),
    "relative_distance": ("Relative distance", "the same, relative to each variable's size"),
}
_PHASES: Terms = {
    "total": ("Total", "set-up, iterations and drawing"),
    "setup": ("Set-up", "reading the problem, building functions and derivatives"),
    "iterations": ("Iterations", "all of them, including the next four rows"),
    "nlp": ("Local problems", "solving the subproblems' NLPs"),
    "sensitivities": ("Sensitivities", "gradients, Jacobians and Hessians for the coordination"),
    "qp": ("Coordination", "the QP that reconciles the subproblems"),
    "regularization": ("Regularisation", "making Hessians convex enough for that QP"),
    "plot": ("Drawing", "the picture of --plot"),
}
_TRAFFIC: Terms = {
    "global": ("Global floats", "numbers to and from a coordinator, or in sums over all"),
    "global_messages": ("Global messages", "the transfers that carried them"),
    "neighbor": ("Neighbour floats", "numbers between subproblems that share a coupling row"),
    "neighbor_messages": ("Neighbour messages", "the transfers that carried them"),
}
_COLUMNS = {
    "time[s]": "wall seconds, without drawing",
    "gap": _VERIFICATION["objective_gap"][1],
    "distance": _VERIFICATION["distance"][1],
    "violation": _RESIDUALS["violation"][1],
    "consensus": f"the violation of the coupling, {_RESIDUALS['consensus'][1]}",
    "global": _TRAFFIC["global"][1],
    "neighbor": _TRAFFIC["neighbor"][1],
}


def residual_table(result: Result) -> Element:
    values = {
        **result.verification,
        **result.kkt,
        "violation": result.violation,
        "consensus": result.consensus_violation,
    }
    terms = {key: term for key, term in {**_RESIDUALS, **_VERIFICATION}.items() if key in values}
    return _by_term(terms, ["at the end"], [values], ".2e")


def overview_table(results: Sequence[Result], kind: str) -> Element:
    header, *rows = overview_rows(results, kind)
    meanings = {title: _COLUMNS[title] for title in header if title in _COLUMNS}
    listed = listing(kind.capitalize(), header, rows, len(rows), "<<")
    listed.append(glossary(meanings))
    return listed


def timing_section(results: Sequence[Result], kind: str | None) -> list[Element]:
    timings = [result.timing for result in results]
    if kind == "runs":
        columns = _by_term(_PHASES, overview_labels(results, kind), timings, ".3f")
        return [note("Wall seconds."), columns]
    sums = _summed(timings, _PHASES)
    whole = sums["total"] or math.nan
    rows = (
        (*term, number(sums[key], ".3f"), number(100 * sums[key] / whole, ".1f"))
        for key, term in _PHASES.items()
    )
    scope = "Wall time, summed over the steps." if kind else "Wall time."
    return [note(scope), explained(("", "seconds", "% of total"), rows)]


def communication_section(results: Sequence[Result], kind: str | None) -> list[Element]:
    sent: list[Mapping[str, float]] = [traffic(result) for result in results]
    if all(result.problem.get("subproblems") == 1 for result in results):
        return [note("The model was solved in one part, so nothing was sent.")]
    scope = "Counted as if each subproblem were a machine of its own."
    if any(result.algorithm == "central" for result in results):
        scope += " The algorithm central solves the whole problem in one place, and sends nothing."
    if kind == "runs":
        return [note(scope), _by_term(_TRAFFIC, overview_labels(results, kind), sent, ",.0f")]
    sums = _summed(sent, _TRAFFIC)
    count = (len(results) if kind else results[0].iterations) or math.nan
    means = {key: total / count for key, total in sums.items()}
    titles = ["in all", "per step" if kind else "per iteration"]
    return [note(scope), _by_term(_TRAFFIC, titles, [sums, means], ",.0f")]


def _summed(records: Sequence[Mapping[str, float]], terms: Terms) -> dict[str, float]:
    """Each quantity's sum over the records, or NaN where none has it."""
    found = {key: [record[key] for record in records if key in record] for key in terms}
    return {key: sum(values) if values else math.nan for key, values in found.items()}


def _by_term(
    terms: Terms, titles: Sequence[str], columns: Sequence[Mapping[str, object]], style: str
) -> Element:
    rows = (
        (*term, *(number(column.get(key), style) for column in columns))
        for key, term in terms.items()
    )
    return explained(("", *titles), rows)
