"""The output of `aladin check`."""

from __future__ import annotations

from dataclasses import astuple, fields
from typing import TYPE_CHECKING

import numpy as np

from aladin_cli.reporting.text import counted, labelled, table

if TYPE_CHECKING:
    from aladin_cli.checks import CheckReport
    from aladin_cli.core.problem import Indices

_MOST_LINES = 16


def format_check_report(checked: CheckReport) -> str:
    problem, findings = checked.problem, checked.findings
    title = [": ".join(filter(None, [problem.name, problem.description.strip()]))]
    warnings = [[f"warning: {finding.cause}", f"  {finding.remedy}"] for finding in findings]
    verdict = f"The file is valid, with {counted(len(findings), 'warning')}."
    sections = [title, _sizes(checked), _coupling(checked), *warnings, [verdict]]
    return "\n\n".join("\n".join(section) for section in sections)


def _sizes(checked: CheckReport) -> list[str]:
    counts = {entry: astuple(size) for entry, size in checked.sizes.items()}
    header = ["", *(field.name for field in fields(next(iter(checked.sizes.values()))))]
    rows = [[entry, *(f"{count:,}" for count in row)] for entry, row in counts.items()]
    if len(rows) > _MOST_LINES:
        rows[_MOST_LINES:] = [[f"({len(rows) - _MOST_LINES:,} more)"] + [""] * (len(header) - 1)]
    total = ["total", *(f"{sum(column):,}" for column in zip(*counts.values(), strict=True))]
    return table([header, *rows, total], "<".ljust(len(header), ">"))


def _coupling(checked: CheckReport) -> list[str]:
    graph, names = checked.graph, checked.problem.names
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
