"""What a worker process runs."""

from importlib import import_module

from aladin_cli.network.workers import Child
from aladin_cli.solving.team import serve


def main() -> None:
    # Most problems come from a file; loading this now overlaps with rank 0's own start.
    import_module("aladin_cli.files.families")
    child = Child()
    try:
        serve(child)
    except BaseException as error:
        child.fail(error)
