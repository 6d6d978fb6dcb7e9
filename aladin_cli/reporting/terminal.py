"""Prints the report that suits a results file."""

from __future__ import annotations

from typing import TYPE_CHECKING

from aladin_cli.reporting.text import show

if TYPE_CHECKING:
    from aladin_cli.results.file import ResultsFile


def show_report(content: ResultsFile) -> None:
    if content.kind:
        from aladin_cli.reporting.overview import format_overview

        show(format_overview(content.results, content.kind))
    else:
        from aladin_cli.reporting.report import format_report

        show(format_report(content.result))
