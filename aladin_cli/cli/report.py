"""`aladin report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from aladin_cli.cli.flags import PlotFlag, ShowFlag
from aladin_cli.core.errors import InputError, Location
from aladin_cli.reporting.text import show, tell


def report(
    results: Annotated[Path, Argument(metavar="RESULTS", help="A results file, JSON or NPZ.")],
    csv: Annotated[
        Path | None, Option("--csv", metavar="DIR", help="Write the solution as CSV tables.")
    ] = None,
    plot: PlotFlag = None,
    html: Annotated[
        Path | None, Option("--html", metavar="FILE", help="Write a self-contained web page.")
    ] = None,
    shown: ShowFlag = None,
) -> None:
    """Print the report of a results file, or draw it."""
    from aladin_cli.formats.output_folder import write_folder
    from aladin_cli.reporting import pictures
    from aladin_cli.reporting.csv_tables import csv_files
    from aladin_cli.reporting.overview import format_results
    from aladin_cli.reporting.plots.choice import chart_of
    from aladin_cli.results.file import read_results

    if shown and not (plot or html):
        remedy = "Add --plot FILE or --html FILE."
        raise InputError("there is no picture to show it in", remedy, Location("--show"))
    if plot:
        pictures.check_plot_path(plot, [results])
    if html:
        pictures.check_html_path(html, [results])
    content = read_results(results)
    if shown:
        chart_of(content.results, content.kind, shown)  # Refuses a bad name before any writing.
    if csv:
        files = csv_files(content.results, content.kind)
        write_folder(csv, files, [results])
        tell(f"Tables written to {csv}: {', '.join(files)}")
    if plot:
        pictures.write_plot(plot, content.results, content.kind, shown or ())
        tell(f"Plot written to {plot}")
    if html:
        pictures.write_html(html, content.results, content.kind, shown or ())
        tell(f"Page written to {html}")
    show(format_results(content.results, content.kind))
