"""`aladin generate`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from aladin_cli.cli.exit_codes import exit_code
from aladin_cli.cli.flags import DataFlag, ParamFlag, ProblemFile, SolveFlags, data_overrides
from aladin_cli.cli.mpc import BudgetFlag, StepsFlag
from aladin_cli.reporting.text import counted, tell


def generate(
    file: ProblemFile,
    output: Annotated[
        Path, Option("-o", "--output", metavar="DIR", help="The folder for the code.")
    ] = Path("controller"),
    budget: BudgetFlag = None,
    steps: StepsFlag = None,
    data: DataFlag = None,
    param: ParamFlag = None,
) -> None:
    """Write the subproblems as agents in C, with their coordinator and a simulation."""
    from aladin_cli.formats.output_folder import write_folder
    from aladin_cli.generation.controller import Controller
    from aladin_cli.generation.folder import folder_files, require_own
    from aladin_cli.generation.plant import Plant, single_step
    from aladin_cli.inputs.load import load
    from aladin_cli.inputs.models.shared_file import input_files
    from aladin_cli.reporting.csv_tables import steps_header
    from aladin_cli.solving.compiled.origin import Origin, options_for_code
    from aladin_cli.solving.processes.rank import Hooks
    from aladin_cli.solving.processes.requests import Request
    from aladin_cli.solving.series.closed_loop import closed_loop_of

    problem = load(file, data_overrides(data))
    loop = single_step()
    if problem.closed_loop or steps:
        loop = closed_loop_of(problem, steps=steps, budget=budget)
        loop.rehearse(loop.steps)
    options = options_for_code(problem)
    origin = Origin(problem, options)
    first = origin.solve(Request(SolveFlags(param=param).parameters(problem)), Hooks(lambda: False))
    if not first.converged:
        tell(f"error: the code needs a first solution: {first.status}: {first.message}")
        raise Exit(exit_code([first]))
    controller = Controller(origin.blueprint())
    plant = Plant(controller, loop)
    header = steps_header(plant.record_shapes)
    texts = folder_files(plant, controller, header, options.max_iterations)
    require_own(output, texts)
    write_folder(output, texts, [file, *input_files(problem)])
    agents, kinds = (
        counted(len(controller.agents), "agent"),
        counted(len(controller.headers), "kind"),
    )
    tell(f"Wrote {agents} of {kinds} to {output}. Its README.md says how to build and use them.")
