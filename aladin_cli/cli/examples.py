"""`aladin examples`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from aladin_cli.cli.bundled import FOLDERS, copy_bundled, describe_bundled
from aladin_cli.reporting.text import show, table, tell


def examples(
    folder: Annotated[
        Path | None, Argument(metavar="[DIR]", help="Where to copy them.", show_default=False)
    ] = None,
) -> None:
    """List the bundled problems and configs, or copy them to DIR."""
    if folder is None:
        show("\n".join(table(list(describe_bundled().items()), "<<")))
        show("\n'aladin examples DIR' copies them to DIR.")
        return
    for path in copy_bundled(folder):
        tell(f"Kept {path}, which differs from the bundled file.")
    show(f"The examples are in {' and '.join(str(folder / name) for name in FOLDERS)}.")
