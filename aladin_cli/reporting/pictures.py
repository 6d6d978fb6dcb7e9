"""Results to picture files and web pages. matplotlib loads only when one is written."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Problem
from aladin_cli.core.result import Result
from aladin_cli.formats.safe_output import atomic_output, check_output
from aladin_cli.reporting.plots.choice import chart_of
from aladin_cli.reporting.plots.selection import CONVERGENCE, SOLUTION, require_name, split_choice
from aladin_cli.results.file import Kind, listed_results


def write_plot(
    path: str | os.PathLike[str],
    results: Result | Sequence[Result],
    kind: Kind | None = None,
    show: Sequence[str] = (),
) -> None:
    """Draws one result, or several as `kind`, to a PNG, SVG or PDF file.

    `show` names variables, such as "cart.x", or "solution" or "convergence", to draw in place of
    the standard picture.
    """
    from aladin_cli.reporting.plots.drawing import render

    path = Path(path)
    check_plot_path(path)
    listed = listed_results(results, kind)
    has_own_plots = kind is None and listed[0].pictures.plots
    chart = chart_of(listed, kind, show or ([SOLUTION] if has_own_plots else []))
    content = render(chart, path.suffix.lower()[1:])
    with atomic_output(path) as stream:
        stream.write(content)
    for panel in chart.panels:
        if panel.fault:
            raise InputError(f"{path} is written, but '{panel.title}' lacks values: {panel.fault}")


def write_html(
    path: str | os.PathLike[str],
    results: Result | Sequence[Result],
    kind: Kind | None = None,
    show: Sequence[str] = (),
) -> None:
    """Writes the report and the pictures as one self-contained page."""
    from aladin_cli.reporting.page import format_page

    path = Path(path)
    check_html_path(path)
    content = format_page(listed_results(results, kind), kind, show).encode(errors="replace")
    with atomic_output(path) as stream:
        stream.write(content)


def check_plot_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    check_output(path, inputs)
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        cause = f"cannot tell the picture format of {path} from its name"
        raise InputError(cause, "End the name in .png, .svg or .pdf.")


def check_html_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    check_output(path, inputs)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path} is not the name of a web page", "End the name in .html.")


def check_shown(problem: Problem, show: Sequence[str]) -> None:
    """Raises InputError now for a name that the problem's results will not hold."""
    for choice in show:
        if choice in (SOLUTION, CONVERGENCE):
            continue
        members, name = split_choice(choice, problem.names)
        number = problem.numbers[members[0]]
        if name not in (block.name for block in problem.variables(number)):
            # Only a built subproblem knows its parameters.
            template = problem.source.build(np.array([number]))[0].template
            blocks = (*template.variables, *template.parameters)
            require_name(name, members[0], (block.name for block in blocks))
