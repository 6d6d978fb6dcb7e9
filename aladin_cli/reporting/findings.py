"""The output of `aladin check`."""

from __future__ import annotations

from dataclasses import astuple, fields

import numpy as np

from aladin_cli.checks import CheckReport
from aladin_cli.checks.split import SplitSummary
from aladin_cli.core.problem import Indices
from aladin_cli.reporting.text import counted, labelled, paragraphs, table

_MOST_LINES = 16


def format_check_report(checked: CheckReport, split: SplitSummary | None = None) -> str:
    problem, findings = checked.problem, checked.findings
    title = [": ".join(filter(None, [problem.name, problem.description.strip()]))]
    warnings = [[f"warning: {finding.cause}", f"  {finding.remedy}"] for finding in findings]
    verdict = f"The file is valid, with {counted(len(findings), 'warning')}."
    structure = _split(split) if split else [_coupling(checked)]
    return paragraphs([title, _sizes(checked), *structure, *warnings, [verdict]])


def _sizes(checked: CheckReport) -> list[str]:
    if not checked.sizes:
        return ["This party only coordinates."]
    counts = {entry: astuple(size) for entry, size in checked.sizes.items()}
    header = ["", *(field.name for field in fields(next(iter(checked.sizes.values()))))]
    rows = [[entry, *(f"{count:,}" for count in row)] for entry, row in counts.items()]
    total = ["total", *(f"{sum(column):,}" for column in zip(*counts.values(), strict=True))]
    if checked.problem.unsplit:  # it is one entry, and has no subproblems to count
        return _table([["", *header[2:]], [rows[0][0], *total[2:]]])
    return _table([header, *_abridged(rows), total])


def _abridged(rows: list[list[str]]) -> list[list[str]]:
    if len(rows) <= _MOST_LINES:
        return rows
    return [*rows[:_MOST_LINES], [f"({len(rows) - _MOST_LINES:,} more)"] + [""] * len(rows[0][1:])]


def _table(rows: list[list[str]]) -> list[str]:
    return table(rows, "<".ljust(len(rows[0]), ">"))


def _split(split: SplitSummary) -> list[list[str]]:
    count, how = len(split.parts), ""
    if split.requested == "auto":
        how = ", chosen automatically; --split N sets the number"
    elif split.requested != count:
        how = f"; the model is too small or too dense for {split.requested:,}"
    rows = split.variables.coupling_rows + split.constraints.coupling_rows
    lines = [("Split", counted(count, "part") + how), ("Coupling rows", f"{rows:,}")]
    summary = labelled(lines)
    for links, noun in ((split.variables, "shared variable"), (split.constraints, "long sum")):
        if links.count:
            cost = f"{links.coupling_rows:,} for {counted(links.count, noun)}"
            summary.append(f"  {cost}: {links.names}")
    if count == 1:
        return [summary]
    sizes = [[f"part {k}", *(f"{n:,}" for n in part)] for k, part in enumerate(split.parts, 1)]
    return [summary, _table([["", *split.parts[0]._fields], *_abridged(sizes)])]


def _coupling(checked: CheckReport) -> list[str]:
    graph, names = checked.graph, checked.solved.names
    row_count = len(graph.subproblems_per_row)
    if not row_count:
        return labelled([("Coupling rows", "none")])
    groups = graph.component_count()
    summary = [
        ("Coupling rows", f"{row_count:,}"),
        ("Subproblems per row", _spread(graph.subproblems_per_row)),
        ("Rows per subproblem", _spread(graph.rows_per_subproblem)),
        ("Coupling graph", "connected" if groups == 1 else f"{groups:,} independent groups"),
    ]
    if len(names) > _MOST_LINES:
        return labelled(summary)
    links = []
    for subproblem, name in enumerate(names):
        shared = graph.neighbors(subproblem).items()
        neighbors = ", ".join(f"{names[k]} ({counted(rows, 'row')})" for k, rows in shared)
        links.append((f"  {name}", f"-- {neighbors}" if neighbors else "has no neighbours"))
    return labelled(summary) + table(links, "<<")


def _spread(counts: Indices) -> str:
    least, most = counts.min(), counts.max()
    if least == most:
        return f"{least:,}"
    return f"{least:,} to {most:,}, median {np.median(counts):,.0f}"
