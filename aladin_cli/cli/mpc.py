"""`aladin mpc`."""

from typing import Annotated

from typer import Exit, Option

from aladin_cli.cli.exit_codes import exit_code
from aladin_cli.cli.flags import ColdFlag, ProblemFile, SolveFlags
from aladin_cli.cli.party_flags import PartyFlags
from aladin_cli.cli.solving_command import with_solve_flags

StepsFlag = Annotated[
    int | None,
    Option("--steps", metavar="N", min=1, help="Steps to run, in place of the file's number."),
]
BudgetFlag = Annotated[
    int | None,
    Option("--budget", metavar="N", min=1, help="Apply a step after so many iterations."),
]


@with_solve_flags
def mpc(
    file: ProblemFile,
    flags: SolveFlags,
    steps: StepsFlag = None,
    cold: ColdFlag = False,
    budget: BudgetFlag = None,
    deadline: Annotated[
        float | None,
        Option("--deadline", metavar="SECONDS", help="Apply a step after so much time."),
    ] = None,
    shift: Annotated[
        bool | None,
        Option("--shift/--no-shift", help="Move the last plan on by a step, to start from it."),
    ] = None,
    on_failure: Annotated[
        str | None,
        Option("--on-failure", metavar="ACTION", help="At a failed step: stop or previous_plan."),
    ] = None,
    horizons: Annotated[
        bool | None,
        Option("--horizons/--no-horizons", help="Keep every step's prediction in the results."),
    ] = None,
    compiled: Annotated[
        bool, Option("--compiled", help="Run the code that 'aladin generate' writes.")
    ] = False,
    *,
    party_flags: PartyFlags,
) -> None:
    """Run a problem in closed loop, as its 'mpc' block says."""
    from aladin_cli.cli.job import Job
    from aladin_cli.solving.series.closed_loop import closed_loop_of, run_mpc

    job = Job(file, flags, default_output="results.json", party_flags=party_flags)
    loop = closed_loop_of(job.problem, steps=steps, on_failure=on_failure, deadline=deadline)
    with job.solver(compiled) as solver:
        results = run_mpc(
            solver,
            steps,
            parameters=job.parameters,
            warm_start=job.warm_start,
            cold=cold,
            on_step=job.step_observer(loop.steps),
            budget=budget,
            on_failure=on_failure,
            horizons=horizons,
            shift=shift,
            deadline=deadline,
        )
        job.finish(results, "steps")
    raise Exit(exit_code(results))
