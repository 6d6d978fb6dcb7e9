"""`aladin options`."""

from typing import Annotated

from typer import Option

from aladin_cli.reporting.text import show


def options(
    markdown: Annotated[bool, Option("--markdown", help="Print a Markdown page.")] = False,
) -> None:
    """List the solver options and their defaults."""
    from aladin_cli.reporting.option_table import options_as_markdown, options_as_text

    show(options_as_markdown() if markdown else options_as_text(), verbatim=markdown)
