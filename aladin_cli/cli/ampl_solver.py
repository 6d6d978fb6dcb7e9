"""`aladin STUB -AMPL`: the way in which AMPL, Pyomo and JuMP call a solver."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from aladin_cli.cli.ampl_options import ALIASES, OWN_OPTIONS, AmplOptions
from aladin_cli.cli.exit_codes import ExitCode
from aladin_cli.core.errors import InputError, Location, summary
from aladin_cli.core.ipopt_options import in_ipopts_words
from aladin_cli.core.options import Options
from aladin_cli.core.problem import MODEL
from aladin_cli.core.result import Result, Status
from aladin_cli.core.version import __version__
from aladin_cli.formats.safe_output import check_output
from aladin_cli.inputs.ampl.nl_file import NlFile, NlModel
from aladin_cli.inputs.ampl.segments import ContradictoryBounds
from aladin_cli.inputs.ampl.sol_file import SolValues, write_sol
from aladin_cli.reporting.facts import outcome
from aladin_cli.reporting.progress import progress_display
from aladin_cli.reporting.text import counted, number, show, table
from aladin_cli.solving.aborted import as_warm_start
from aladin_cli.solving.processes.interrupts import deferred_interrupts
from aladin_cli.solving.solver import Solver

_SOLVER = f"aladin {__version__}"
"""The solver's name in messages. No colon follows it in a verdict: Pyomo would escape that."""
_NAMES_HINT = (
    "For the model's own names, use symbolic_solver_labels=True in Pyomo, "
    "or 'option aladin_auxfiles rc;' in AMPL."
)
_WRITES, _PRINTS_VARIABLES, _PRINTS_DUALS, _PRINTS_NO_VERDICT = 1, 2, 4, 8
"""The bits of `wantsol`."""


@dataclass
class Answer:
    status: Status
    message: str
    values: SolValues = field(default_factory=SolValues)
    iterations: int = 0


def list_options() -> ExitCode:
    """Answers `aladin -=`."""
    meanings = {name: field.description or "" for name, field in Options.model_fields.items()}
    meanings |= {alias: f"the same as {name}" for alias, name in ALIASES.items()} | OWN_OPTIONS
    show("\n".join(table(sorted(meanings.items()), "<<")))
    return ExitCode.SUCCESS


def solve_stub(
    arguments: Sequence[str], say: Callable[[str], None] = show, shows_progress: bool = True
) -> ExitCode:
    """Solves STUB.nl and writes STUB.sol.

    Callers read STUB.sol only after exit code 0, so every verdict on the model ends with that.
    Bad input ends as in any command, because Pyomo shows a solver's output only if it fails.
    """
    stub, *words = [word for word in arguments if word not in ("-AMPL", "-s")] or [""]
    if not stub or arguments[0] == "-AMPL":
        raise InputError("no model is named", "Write 'aladin STUB -AMPL [option=value ...]'.")
    is_whole = stub.lower().endswith(".nl") and not Path(f"{stub}.nl").exists()
    file = NlFile(Path(stub if is_whole else f"{stub}.nl"))
    path = file.path.with_suffix(".sol")
    check_output(path, [file.path])
    try:
        options = AmplOptions(words)
        answer = answer_to(file, options, say, shows_progress)
    except Exception as error:
        # The answer of an earlier run must not pass for that of this one.
        cause = str(error) if isinstance(error, InputError) else summary(error)
        with suppress(InputError):
            write_sol(path, file.header, f"{_SOLVER}: error: {cause}", Status.FAILED)
        raise
    wanted = _WRITES if "-AMPL" in arguments else options.wantsol | _WRITES * ("-s" in arguments)
    if wanted & _WRITES:
        with deferred_interrupts():
            write_sol(
                path, file.header, answer.message, answer.status, answer.values, options.objno - 1
            )
    if options.outlev and not wanted & _PRINTS_NO_VERDICT:
        say(answer.message)
    for bit, titles, names, values in (
        (_PRINTS_VARIABLES, ("variable", "value"), file.names.variables, answer.values.primal),
        (_PRINTS_DUALS, ("constraint", "dual value"), file.names.constraints, answer.values.duals),
    ):
        if wanted & bit:
            say("\n".join(table([titles, *zip(names, map(repr, values), strict=False)], "<<")))
    return ExitCode.INTERRUPTED if answer.status is Status.INTERRUPTED else ExitCode.SUCCESS


def answer_to(
    file: NlFile, options: AmplOptions, say: Callable[[str], None], shows_progress: bool
) -> Answer:
    if options.objno > max(file.header.objectives, 1):
        cause = f"the model has only {counted(file.header.objectives, 'objective')}"
        raise InputError(cause, "", Location(f"objno={options.objno}"))
    if options.passed_over:
        say(f"note: IPOPT's options without a meaning here: {', '.join(options.passed_over)}")
    try:
        model = file.model(options.objno - 1 if options.objno else None)
    except ContradictoryBounds as error:
        message = _with_hint(f"{_SOLVER}, {Status.INFEASIBLE}, as {error.cause}.")
        return Answer(Status.INFEASIBLE, message)
    with Solver(model.problem, *options.layers) as solver:
        if solver.options.plot:
            raise InputError("-AMPL draws no pictures", "Use 'aladin solve FILE.nl --plot FILE'.")
        is_warm = (
            model.has_bound_multipliers if options.starts_warm is None else options.starts_warm
        )
        start = as_warm_start(model.problem, solver.options, *model.start()) if is_warm else None
        title = f"Solving {model.problem.name} with {solver.options.algorithm}"
        with progress_display(title, not (options.outlev and shows_progress)) as observer:
            result = solver.solve(warm_start=start, observer=observer)
    return Answer(result.status, _message(result, model), _values(result, model), result.iterations)


def _values(result: Result, model: NlModel) -> SolValues:
    """Callers cannot read NaN, and keep their values if they are given none."""
    if MODEL not in result.solution:
        return SolValues()
    x, own = result.solution[MODEL]["x"], result.multipliers[MODEL]
    on_rows = model.rows.duals(np.concatenate([own["equalities"], own["inequalities"]]))
    primal: list[float] = x.tolist() if np.isfinite(x).all() else []
    duals = on_rows.tolist() if np.isfinite(on_rows).all() else []
    return SolValues(primal, duals, model.bound_suffixes(own) if primal else {})


def _message(result: Result, model: NlModel) -> str:
    headline = (
        f"{_SOLVER}, {outcome(result)}, "
        f"in {counted(result.problem['subproblems'], 'subproblem')}; "
        f"objective {number(result.objective, '.10g')}"
    )
    reason = "" if result.converged else _with_hint(in_ipopts_words(result.message))
    return "\n".join(filter(None, [headline, reason, model.problem.description]))


def _with_hint(text: str) -> str:
    return f"{text}\n{_NAMES_HINT}" if "_svar[" in text or "_scon[" in text else text
