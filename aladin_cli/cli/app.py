"""The list of commands."""

from typing import Annotated

import typer

from aladin_cli.cli.check import check
from aladin_cli.cli.compare import compare
from aladin_cli.cli.deploy import deploy
from aladin_cli.cli.examples import examples
from aladin_cli.cli.generate import generate
from aladin_cli.cli.import_case import importers
from aladin_cli.cli.keygen import keygen
from aladin_cli.cli.mpc import mpc
from aladin_cli.cli.options import options
from aladin_cli.cli.report import report
from aladin_cli.cli.schema import schema
from aladin_cli.cli.solve import solve
from aladin_cli.cli.sweep import sweep
from aladin_cli.core.version import __version__
from aladin_cli.reporting.text import show

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    # Markup would swallow the brackets of names such as cart[i] in help and error texts.
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for command in (
    solve,
    compare,
    mpc,
    generate,
    sweep,
    report,
    check,
    examples,
    options,
    schema,
    deploy,
    keygen,
):
    app.command()(command)
app.add_typer(importers, name="import")


def _show_version(requested: bool) -> None:
    if requested:
        show(f"aladin {__version__}")
        raise typer.Exit


@app.callback()
def aladin(
    version: Annotated[
        bool,
        typer.Option(
            "-v", "--version", callback=_show_version, is_eager=True, help="Show the version."
        ),
    ] = False,
) -> None:
    """Distributed non-convex optimization by ALADIN and its relatives.

    To begin: 'aladin examples .', then 'aladin solve problems/tutorial.yaml'.

    AMPL, Pyomo and JuMP call 'aladin STUB -AMPL [option=value ...]'; 'aladin -=' lists its options.
    """
