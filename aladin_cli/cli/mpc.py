"""`aladin mpc`."""

from typing import Annotated

from typer import Exit, Option

from aladin_cli.cli.exit_codes import exit_code
from aladin_cli.cli.flags import ColdFlag, ProblemFile, SolveFlags
from aladin_cli.cli.solving_command import with_solve_flags


@with_solve_flags
def mpc(
    file: ProblemFile,
    flags: SolveFlags,
    steps: Annotated[
        int | None,
        Option("--steps", metavar="N", min=1, help="Steps to run, in place of the file's number."),
    ] = None,
    cold: ColdFlag = False,
) -> None:
    """Run a problem in closed loop, as its 'mpc' block says."""
    from aladin_cli.cli.job import Job
    from aladin_cli.solving.sequences import closed_loop_of, run_mpc

    job = Job(file, flags, default_output="results.json")
    loop = closed_loop_of(job.problem)
    with job.solver() as solver:
        results = run_mpc(
            solver,
            steps,
            parameters=job.parameters,
            warm_start=job.warm_start,
            cold=cold,
            on_step=job.step_observer(steps or loop.steps),
        )
        job.finish(results, "steps")
    raise Exit(exit_code(results))
