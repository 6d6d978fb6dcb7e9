"""`aladin solve`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from aladin_cli.cli.exit_codes import ExitCode, exit_code
from aladin_cli.cli.flags import ProblemFile, SolveFlags
from aladin_cli.cli.party_flags import PartyFlags
from aladin_cli.cli.solving_command import with_solve_flags
from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.result import Status


@with_solve_flags
def solve(
    file: ProblemFile,
    flags: SolveFlags,
    verify: Annotated[
        bool, Option("--verify", help="Also solve centrally, and report the distance.")
    ] = False,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Save the results so far while iterating.")
    ] = None,
    resume: Annotated[
        Path | None, Option(metavar="FILE", help="Continue from a checkpoint.")
    ] = None,
    sensitivity: Annotated[
        list[str] | None,
        Option(metavar="SUB.NAME", help="Also find the derivatives by a parameter; repeatable."),
    ] = None,
    *,
    party_flags: PartyFlags,
) -> None:
    """Solve a problem, print the report and write results.json."""
    from aladin_cli.cli.job import Job
    from aladin_cli.formats.safe_output import check_output
    from aladin_cli.solving.processes.varied import Varied
    from aladin_cli.solving.solver import verify as compare_with

    if verify and party_flags.given():
        remedy = "Verify where all models are at hand, without --as."
        raise InputError("a party cannot solve centrally", remedy, Location("--verify"))
    if sensitivity and party_flags.given():
        remedy = "Solve where all models are at hand, without --as."
        raise InputError("a party cannot find sensitivities", remedy, Location("--sensitivity"))
    job = Job(file, flags, default_output="results.json", party_flags=party_flags)
    if checkpoint:
        check_output(checkpoint, job.inputs)
    job.protect(filter(None, [checkpoint, resume]))
    for name in sensitivity or ():
        Varied.of_problem(job.problem, name)
    with job.solver() as solver:
        result = job.solve(solver, checkpoint, resume)
        for name in sensitivity or ():
            job.save_early([result])
            solver.sensitivity(result, name)
    code = exit_code([result])
    try:
        if verify and code is not ExitCode.INTERRUPTED:
            job.save_early([result])
            reference = job.reference(solver.options.tolerance)
            if reference.status is Status.INTERRUPTED:
                raise KeyboardInterrupt
            compare_with(result, reference)
    finally:
        # Whatever happens to the reference, the solve that was asked for is kept.
        job.finish([result])
    raise Exit(code)
