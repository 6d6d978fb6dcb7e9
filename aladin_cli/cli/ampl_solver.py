"""`aladin STUB -AMPL`: the way in which AMPL, Pyomo and JuMP call a solver."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from aladin_cli.cli.ampl_options import ALIASES, OWN_OPTIONS, AmplOptions, read_ampl_options
from aladin_cli.cli.exit_codes import ExitCode
from aladin_cli.core.errors import InputError, Location, summary
from aladin_cli.core.options import Options
from aladin_cli.core.problem import MODEL, Floats
from aladin_cli.core.result import Result, Status
from aladin_cli.core.version import __version__
from aladin_cli.formats.safe_output import check_output
from aladin_cli.inputs.ampl.nl_file import NlFile, NlModel
from aladin_cli.inputs.ampl.segments import ContradictoryBounds
from aladin_cli.inputs.ampl.sol_file import write_sol
from aladin_cli.reporting.facts import outcome
from aladin_cli.reporting.progress import progress_display
from aladin_cli.reporting.text import counted, number, show, table
from aladin_cli.solving.processes.interrupts import deferred_interrupts
from aladin_cli.solving.solver import Solver

_SOLVER = f"aladin {__version__}"
"""The solver's name in messages. No colon follows it in a verdict: Pyomo would escape that."""
_NAMES_HINT = (
    "For the model's own names, use symbolic_solver_labels=True in Pyomo, "
    "or 'option aladin_auxfiles rc;' in AMPL."
)


def list_options() -> ExitCode:
    """Answers `aladin -=`."""
    meanings = {name: field.description or "" for name, field in Options.model_fields.items()}
    meanings |= {alias: f"the same as {name}" for alias, name in ALIASES.items()} | OWN_OPTIONS
    show("\n".join(table(sorted(meanings.items()), "<<")))
    return ExitCode.SUCCESS


def solve_stub(arguments: Sequence[str]) -> ExitCode:
    """Solves STUB.nl and writes STUB.sol.

    Callers read STUB.sol only after exit code 0, so every verdict on the model ends with that.
    Bad input ends as in any command, because Pyomo shows a solver's output only if it fails.
    """
    if arguments[0] == "-AMPL":
        raise InputError("no model is named", "Write 'aladin STUB -AMPL [option=value ...]'.")
    stub, *words = (word for word in arguments if word != "-AMPL")
    is_whole = stub.lower().endswith(".nl") and not Path(f"{stub}.nl").exists()
    file = NlFile(Path(stub if is_whole else f"{stub}.nl"))
    answer = file.path.with_suffix(".sol")
    check_output(answer, [file.path])
    try:
        return _answer(file, answer, read_ampl_options(words))
    except Exception as error:
        # The answer of an earlier run must not pass for that of this one.
        cause = str(error) if isinstance(error, InputError) else summary(error)
        with suppress(InputError):
            write_sol(answer, file.header, f"{_SOLVER}: error: {cause}", Status.FAILED)
        raise


def _answer(file: NlFile, answer: Path, options: AmplOptions) -> ExitCode:
    if options.objno > max(file.header.objectives, 1):
        cause = f"the model has only {counted(file.header.objectives, 'objective')}"
        raise InputError(cause, "", Location(f"objno={options.objno}"))
    objective = options.objno - 1
    try:
        model = file.model(objective if options.objno else None)
    except ContradictoryBounds as error:
        message = _with_hint(f"{_SOLVER}, {Status.INFEASIBLE}, as {error.cause}.")
        write_sol(answer, file.header, message, Status.INFEASIBLE, objective=objective)
        show(message)
        return ExitCode.SUCCESS
    with Solver(model.problem, *options.layers) as solver:
        if solver.options.plot:
            raise InputError("-AMPL draws no pictures", "Use 'aladin solve FILE.nl --plot FILE'.")
        title = f"Solving {model.problem.name} with {solver.options.algorithm}"
        with progress_display(title, not options.outlev) as observer:
            result = solver.solve(observer=observer)
    message = _message(result, model)
    with deferred_interrupts():
        write_sol(answer, file.header, message, result.status, *_values(result, model), objective)
    if options.outlev:
        show(message)
    return ExitCode.INTERRUPTED if result.status is Status.INTERRUPTED else ExitCode.SUCCESS


def _values(result: Result, model: NlModel) -> tuple[list[float], list[float]]:
    """The primal and the dual values. Callers cannot read NaN, and keep theirs if given none."""
    if MODEL not in result.solution:
        return [], []
    own = result.multipliers[MODEL]
    duals = model.rows.duals(np.concatenate([own["equalities"], own["inequalities"]]))
    return _if_finite(result.solution[MODEL]["x"]), _if_finite(duals)


def _if_finite(values: Floats) -> list[float]:
    return values.tolist() if np.isfinite(values).all() else []


def _message(result: Result, model: NlModel) -> str:
    headline = (
        f"{_SOLVER}, {outcome(result)}, "
        f"in {counted(result.problem['subproblems'], 'subproblem')}; "
        f"objective {number(result.objective, '.10g')}"
    )
    reason = "" if result.converged else _with_hint(result.message)
    return "\n".join(filter(None, [headline, reason, model.problem.description]))


def _with_hint(text: str) -> str:
    return f"{text}\n{_NAMES_HINT}" if "_svar[" in text or "_scon[" in text else text
