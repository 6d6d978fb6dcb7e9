"""`pyomo.contrib.solver`'s factory: Pyomo's newer interface."""

from __future__ import annotations

import datetime
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from time import perf_counter
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.errors import ApplicationError, InfeasibleConstraintException
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError
from pyomo.core import Suffix, value
from pyomo.core.expr.visitor import replace_expressions
from pyomo.core.staleflag import StaleFlagManager
from pyomo.repn.plugins.nl_writer import NLWriter

from aladin_cli.cli.ampl_options import AmplOptions
from aladin_cli.cli.ampl_solver import Answer, answer_to
from aladin_cli.core.errors import InputError
from aladin_cli.core.result import Status
from aladin_cli.inputs.ampl.nl_file import NlFile
from aladin_cli.inputs.ampl.sol_file import SolValues
from aladin_cli.pyomo.session import VERSION, Log, option_words

_TERMINATIONS = {
    Status.CONVERGED: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.locallyInfeasible,
    Status.DIVERGED: TerminationCondition.unbounded,
    Status.MAX_ITERATIONS: TerminationCondition.iterationLimit,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.FAILED: TerminationCondition.error,
}


class ContribInterface(SolverBase):
    CONFIG = SolverConfig()
    # Tools pass it for IPOPT. Here the solver scales and presolves, and the writer does neither.
    CONFIG.declare("writer_config", NLWriter.CONFIG())

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return VERSION

    def solve(self, model: Any, **settings: Any) -> Results:
        results, began = Results(), perf_counter()
        results.timing_info.start_timestamp = datetime.datetime.now(datetime.timezone.utc)
        results.solver_config = config = self.config(value=settings, preserve_implicit=True)
        results.solver_name, results.solver_version, log = self.name, VERSION, Log(config.tee)
        StaleFlagManager.mark_all_as_stale()
        written, answer = _answer(model, config, log)
        if answer.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        log(answer.message)
        results.solver_log, results.extra_info.iteration_count = log.text, answer.iterations
        results.termination_condition = _TERMINATIONS[answer.status]
        results.solution_loader = loader = _Loader(model, written, answer.values)
        if answer.status is Status.CONVERGED:
            results.solution_status = SolutionStatus.optimal
            results.incumbent_objective = loader.objective()
        elif config.raise_exception_on_nonoptimal_result:
            raise NoOptimalSolutionError
        elif answer.values.primal:
            results.solution_status = SolutionStatus.infeasible
        if config.load_solutions:
            if results.solution_status is SolutionStatus.noSolution:
                raise NoSolutionError
            loader.load_solution()
        results.timing_info.wall_time = perf_counter() - began
        return results


def _answer(model: Any, config: Any, log: Log) -> tuple[Any, Answer]:
    """What the writer says of the file's variables and rows, and the solver's answer."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(config.working_dir or scratch)
        folder.mkdir(exist_ok=True)
        paths = [folder / f"model{suffix}" for suffix in (".nl", ".row", ".col")]
        try:
            with ExitStack() as stack:
                files = [stack.enter_context(one.open("w", encoding="utf-8")) for one in paths]
                written = NLWriter().write(
                    model,
                    *files,
                    config=config.writer_config,
                    symbolic_solver_labels=config.symbolic_solver_labels,
                    linear_presolve=False,
                    scale_model=False,
                )
        except InfeasibleConstraintException as error:
            return None, Answer(Status.INFEASIBLE, str(error))
        try:
            options = AmplOptions(option_words(config.solver_options.value(), config.time_limit))
            return written, answer_to(NlFile(paths[0]), options, log, bool(config.tee))
        except InputError as error:
            raise ApplicationError(f"aladin: {error}") from None


class _Loader:
    """Pyomo's solution loader, whose base class and names differ among its versions."""

    def __init__(self, model: Any, written: Any, values: SolValues) -> None:
        self._model, self._written, self._values = model, written, values

    def _of_variables(self, values: Mapping[int, float], wanted: Any) -> ComponentMap:
        if not self._values.primal:
            raise NoSolutionError
        found = ComponentMap((self._written.variables[k], one) for k, one in values.items())
        return (
            found if wanted is None else ComponentMap((k, found[k]) for k in wanted if k in found)
        )

    def get_number_of_solutions(self) -> int:
        return int(bool(self._values.primal))

    def get_solution_ids(self) -> list[None]:
        return [None] * self.get_number_of_solutions()

    def get_vars(self, vars_to_load: Iterable[Any] | None = None) -> ComponentMap:
        return self._of_variables(dict(enumerate(self._values.primal)), vars_to_load)

    get_primals = get_vars

    def get_duals(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, float]:
        found = dict(zip(self._written.constraints, self._values.duals, strict=False))
        return found if cons_to_load is None else {k: found[k] for k in cons_to_load if k in found}

    def get_reduced_costs(self, vars_to_load: Iterable[Any] | None = None) -> ComponentMap:
        suffixes, count = self._values.suffixes.values(), len(self._values.primal)
        costs = {k: sum(one.get(k, 0.0) for one in suffixes) for k in range(count)}
        return self._of_variables(costs, vars_to_load)

    def objective(self) -> float | None:
        if not self._written.objectives:
            return None
        known = {id(variable): number for variable, number in self.get_vars().items()}
        return float(value(replace_expressions(self._written.objectives[0].expr, known)))

    def load_vars(self, vars_to_load: Iterable[Any] | None = None) -> None:
        for variable, number in self.get_vars(vars_to_load).items():
            variable.set_value(number, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def load_import_suffixes(self) -> None:
        for suffix in self._model.component_objects(Suffix, active=True, descend_into=False):
            if suffix.import_enabled():
                name, known = suffix.local_name, self._values.suffixes
                readers = {"dual": self.get_duals, "rc": self.get_reduced_costs}
                suffix.clear()
                suffix.update(
                    readers[name]()
                    if name in readers
                    else self._of_variables(known.get(name, {}), None)
                )

    def load_solution(self) -> None:
        self.load_vars()
        self.load_import_suffixes()
