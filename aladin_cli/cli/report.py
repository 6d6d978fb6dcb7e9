"""`aladin report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from aladin_cli.reporting.text import show

if TYPE_CHECKING:
    from aladin_cli.files.results_file import ResultsFile


def report(
    results: Annotated[Path, Argument(metavar="RESULTS", help="A results file, JSON or NPZ.")],
) -> None:
    """Print the report of a results file."""
    from aladin_cli import read_results

    show_report(read_results(results))


def show_report(content: "ResultsFile") -> None:
    from aladin_cli.reporting.overview import format_overview
    from aladin_cli.reporting.report import format_report

    kind = content.kind
    show(format_overview(content.results, kind) if kind else format_report(content.result))
