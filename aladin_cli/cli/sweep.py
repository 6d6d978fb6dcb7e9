"""`aladin sweep`."""

from typing import Annotated, Any

from typer import Exit, Option

from aladin_cli.cli.exit_codes import exit_code
from aladin_cli.cli.flags import ColdFlag, ProblemFile, SolveFlags
from aladin_cli.cli.solving_command import with_solve_flags
from aladin_cli.core.errors import InputError, Location

_FORMS = "Write SUB.NAME=1,2,3 or SUB.NAME=START:STOP:COUNT; for vectors 'SUB.NAME=[0, 1],[2, 3]'."
_MOST_STEPS = 1_000_000


@with_solve_flags
def sweep(
    file: ProblemFile,
    vary: Annotated[
        list[str],
        Option(
            "--vary",
            metavar="SUB.NAME=VALUES",
            help="The parameter and its values: 1,2,3 or START:STOP:COUNT. A value may be a list.",
        ),
    ],
    flags: SolveFlags,
    cold: ColdFlag = False,
) -> None:
    """Solve a problem for many values of one parameter."""
    from aladin_cli.cli.job import Job
    from aladin_cli.solving.series.sweep import run_sweep

    if len(vary) > 1:
        raise _refusal("a sweep varies one parameter", "Give the others a value with --param.")
    name, values = parse_variation(vary[0])
    job = Job(file, flags, default_output="results.json")
    with job.solver() as solver:
        results = run_sweep(
            solver,
            name,
            values,
            parameters=job.parameters,
            warm_start=job.warm_start,
            cold=cold,
            on_step=job.step_observer(len(values)),
        )
        job.finish(results, "steps")
    raise Exit(exit_code(results))


def parse_variation(text: str) -> tuple[str, list[Any]]:
    """The parameter's name and its values. One list on its own is the list of values."""
    from aladin_cli.formats.yaml_document import parse_value

    name, _, written = (part.strip() for part in text.partition("="))
    if not name or not written:
        raise _refusal(f"'{text}' is not of the form SUB.NAME=VALUES")
    if ":" in written:
        return name, _evenly_spaced(written)
    values = parse_value(f"[{written}]", "--vary")
    return name, values[0] if len(values) == 1 and isinstance(values[0], list) else values


def _evenly_spaced(written: str) -> list[Any]:
    import numpy as np

    from aladin_cli.formats.yaml_document import parse_value

    parts = [parse_value(part.strip() or "null", "--vary") for part in written.split(":")]
    if len(parts) != 3:
        raise _refusal(f"'{written}' is not of the form START:STOP:COUNT")
    start, stop, count = parts
    if type(count) is not int or not 2 <= count <= _MOST_STEPS:
        cause = f"the count in '{written}' must be a whole number from 2 to {_MOST_STEPS:,}"
        raise _refusal(cause, "The last part is the number of values, not the step between them.")
    try:
        with np.errstate(all="ignore"):
            return np.linspace(np.array(start, float), np.array(stop, float), count).tolist()
    except (TypeError, ValueError, OverflowError):
        raise _refusal(f"the ends of '{written}' are not numbers of one shape") from None


def _refusal(cause: str, remedy: str = _FORMS) -> InputError:
    return InputError(cause, remedy, Location("--vary"))
