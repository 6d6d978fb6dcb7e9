"""`aladin compare`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from aladin_cli.cli.bundled import bundled_root
from aladin_cli.cli.exit_codes import ExitCode, exit_code
from aladin_cli.cli.flags import SolveFlags
from aladin_cli.cli.solving_command import with_solve_flags
from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.result import Result, Status
from aladin_cli.reporting.text import tell

if TYPE_CHECKING:
    from aladin_cli.cli.job import Job
    from aladin_cli.core.options import OptionLayer
    from aladin_cli.solving.series.comparison import Comparison

_DEFAULT_ALGORITHMS = ("aladin", "admm")


@with_solve_flags
def compare(
    file: Annotated[
        Path | None,
        Argument(metavar="[FILE]", help="The problem file; by default the bundled tutorial."),
    ] = None,
    algos: Annotated[
        list[str] | None,
        Option("--algos", metavar="A,B", help="A run for each algorithm; by default aladin,admm."),
    ] = None,
    configs: Annotated[
        list[str] | None,
        Option("--configs", metavar="FILE,FILE", help="A run for each file of options."),
    ] = None,
    *,
    flags: SolveFlags,
) -> None:
    """Compare algorithms or configs, and write comparison.json."""
    from aladin_cli.cli.job import Job
    from aladin_cli.reporting.progress import progress_display
    from aladin_cli.solving.series.comparison import Comparison

    if flags.algo:
        cause = "compare does not take one algorithm for all its runs"
        raise InputError(cause, "List them with --algos.", Location("--algo"))
    if file is None:
        file = bundled_root() / "problems" / "tutorial.yaml"
        if not flags.quiet:
            tell("No FILE was given, so this compares on the bundled tutorial.")
    config_files = [Path(name) for name in _listed("--configs", configs)]
    algorithms = _listed("--algos", algos) or ([] if config_files else list(_DEFAULT_ALGORITHMS))
    job = Job(file, flags, "comparison.json", shared_flags=True, other_inputs=config_files)
    runs = _runs(job, algorithms, config_files)
    plots = [job.options(layers).plot for layers in runs.values()]
    job.plan_plot(next(filter(None, plots), None))

    with Comparison(job.problem, runs) as comparison:
        results = comparison.solve(
            job.parameters,
            job.warm_start,
            _reference(job, comparison),
            lambda label: progress_display(f"Solving {job.problem.name} with {label}", flags.quiet),
        )
        job.count_loading_time(results)
        job.finish(results, "runs")
    interrupted = exit_code(results) is ExitCode.INTERRUPTED
    raise Exit(ExitCode.INTERRUPTED if interrupted else ExitCode.SUCCESS)


def _listed(flag: str, texts: Sequence[str] | None) -> list[str]:
    names = [name.strip() for text in texts or () for name in text.split(",")]
    for position, name in enumerate(names):
        if not name or name in names[:position]:
            cause = f"'{name}' is listed twice" if name else "the list has an empty entry"
            raise InputError(cause, "Give each once, with commas between.", Location(flag))
    return names


def _runs(job: "Job", algorithms: list[str], files: list[Path]) -> dict[str, list["OptionLayer"]]:
    """Each run's options by its label. A run's config lies between --config and the flags."""
    from aladin_cli.core.options import OptionLayer
    from aladin_cli.formats.yaml_document import read_options

    runs = {name: [*job.layers, OptionLayer({"algorithm": name}, "--algos")] for name in algorithms}
    first_flag = 1 if job.flags.config else 0
    names = [*algorithms, *(path.stem for path in files)]
    for path in files:
        label = path.stem if names.count(path.stem) == 1 else str(path)
        if label in runs:
            cause = f"two runs would be called '{label}'"
            raise InputError(cause, "Rename the file, or list it once.", Location("--configs"))
        runs[label] = [*job.layers[:first_flag], read_options(path), *job.layers[first_flag:]]
    for layer in job.layers[first_flag:]:
        _require_effect(job, layer, list(runs.values()))
    return runs


def _require_effect(job: "Job", flag: "OptionLayer", runs: list[list["OptionLayer"]]) -> None:
    """Raises InputError for a flag that no run reads; a single run may pass over it."""
    errors = []
    for layers in runs:
        job.options(layers)  # Any other error comes first.
        strict = [replace(layer, shared=False) if layer is flag else layer for layer in layers]
        try:
            job.options(strict)
        except InputError as error:
            errors.append(error)
    if len(errors) == len(runs):
        raise errors[0]


def _reference(job: "Job", comparison: "Comparison") -> Result | None:
    """The central solution, or None if it has not converged, as distances would mislead."""
    job.note(f"Solving {job.problem.name} with central, as the reference")
    reference = comparison.reference(job.parameters)
    if reference.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    if not reference.converged:
        tell(f"No gaps or distances, as central ended {reference.status}: {reference.message}")
        return None
    return reference
