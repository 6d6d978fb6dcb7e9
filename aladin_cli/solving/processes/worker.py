"""What a worker process runs."""

# Most problems come from a file; loading this now overlaps with rank 0's own start.
import aladin_cli.inputs.yaml.families  # noqa: F401
from aladin_cli.network.workers import Child
from aladin_cli.solving.processes.root import serve


def main() -> None:
    child = Child()
    try:
        serve(child)
    except BaseException as error:
        child.fail(error)
