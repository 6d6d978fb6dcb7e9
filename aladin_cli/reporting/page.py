"""Results as one HTML page that needs no other file and runs no script."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree.ElementTree import Element, tostring

from aladin_cli.core.result import Result
from aladin_cli.core.version import __version__
from aladin_cli.reporting.facts import outcome
from aladin_cli.reporting.overview import failure_lines, overview_labels, tally
from aladin_cli.reporting.report import problem_sizes
from aladin_cli.reporting.text import counted, number
from aladin_cli.reporting.web.figures import (
    communication_section,
    overview_table,
    residual_table,
    timing_section,
)
from aladin_cli.reporting.web.graph import coupling_section
from aladin_cli.reporting.web.markup import MOST_ROWS, element, folded, note
from aladin_cli.reporting.web.pictures import page_pictures
from aladin_cli.reporting.web.style import STYLE
from aladin_cli.reporting.web.values import settings_tables, value_tables


def format_page(results: Sequence[Result], kind: str | None, show: Sequence[str] = ()) -> str:
    """The page's HTML: the verdict and the solution first, and then how they were reached."""
    first = results[0]
    name = str(first.problem.get("name", "-"))
    solution, convergence = page_pictures(results, kind, show)
    if kind:
        convergence.append(overview_table(results, kind))
        last = {f"Each {kind.removesuffix('s')}": _each_result(results, kind)}
    else:
        solution += value_tables(first)
        convergence.append(residual_table(first))
        last = {"Settings": settings_tables(first)}
    sections = {
        "Solution": solution or [note("There is no solution to draw.")],
        "Convergence": convergence,
        "Coupling graph": coupling_section(results),
        "Timing": timing_section(results, kind),
        "Communication": communication_section(results, kind),
        **last,
    }
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("title", name),
        element("style", STYLE),
    )
    body = element(
        "body",
        element("h1", name),
        note(", ".join(problem_sizes(first))),
        _verdict(results, kind),
        element("nav", *(element("a", title, href=f"#{_anchor(title)}") for title in sections)),
        *(
            element("section", element("h2", title), *content, id=_anchor(title))
            for title, content in sections.items()
        ),
        element("footer", f"Made by aladin {__version__}."),
    )
    page = tostring(element("html", head, body, lang="en"), encoding="unicode", method="html")
    return f"<!DOCTYPE html>\n{page}\n"


def _anchor(title: str) -> str:
    return title.lower().replace(" ", "-")


def _verdict(results: Sequence[Result], kind: str | None) -> Element:
    if kind:
        headline, *lines = tally(results, kind)
        failures = failure_lines(results, kind)
        lines, failed = lines + failures, bool(failures)
    else:
        (result,) = results
        headline = f"{result.algorithm}: {outcome(result)}"
        lines, failed = [f"Objective: {number(result.objective, '.10g')}"], not result.converged
        lines.append(result.message)
        if failed and result.solution:
            lines.append("The values below are where it stopped, not a solution.")
    errors = dict.fromkeys(cause for result in results for cause in result.table_errors)
    lines += [f"The result tables are missing: {cause}" for cause in errors]
    paragraphs = (element("p", line) for line in lines)
    style = "verdict failure" if failed else "verdict"
    return element("div", element("strong", headline), *paragraphs, class_=style)


def _each_result(results: Sequence[Result], kind: str) -> list[Element]:
    noun, shown = kind.removesuffix("s"), results[:MOST_ROWS]
    each = [
        folded(
            f"{noun} {label}",
            note(f"{result.status}: {result.message}"),
            residual_table(result),
            *value_tables(result),
            *(settings_tables(result) if kind == "runs" else []),
        )
        for label, result in zip(overview_labels(shown, kind), shown, strict=True)
    ]
    if kind == "runs":
        return each
    title = counted(len(results), noun)
    title = title if len(shown) == len(results) else f"The first {MOST_ROWS} of {title}"
    return [folded(title, *each), folded("Settings", *settings_tables(results[0]))]
