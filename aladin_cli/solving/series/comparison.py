"""Several algorithms or sets of options on one problem, measured against the central solution."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import partial

from aladin_cli.core.errors import InputError
from aladin_cli.core.options import OptionLayer, Options, resolve_options
from aladin_cli.core.problem import NamedValues, Problem
from aladin_cli.core.result import Progress, Result, Status
from aladin_cli.solving.aborted import aborted_result
from aladin_cli.solving.processes.interrupts import deferred_interrupts
from aladin_cli.solving.series.steps import solve_step
from aladin_cli.solving.solver import Solver

Watch = Callable[[str], AbstractContextManager[Callable[[Progress], None] | None]]
"""Takes a run's label, and gives a context around its solve that yields the observer."""


class Comparison:
    """Making it sets up every run, so that bad options for any are refused before one is solved."""

    def __init__(self, problem: Problem, runs: Mapping[str, Sequence[OptionLayer]]) -> None:
        """`runs` has the options of each run by its label; they follow the problem's own."""
        self.problem = problem
        self.options: dict[str, Options] = {
            label: resolve_options([problem.options, *layers]) for label, layers in runs.items()
        }
        self._solvers: dict[str, Solver | Exception] = {}
        with ExitStack() as stack:
            for label, layers in runs.items():
                try:
                    self._solvers[label] = stack.enter_context(Solver(problem, *layers))
                except InputError:
                    raise
                except Exception as error:
                    self._solvers[label] = error
            self._open = stack.pop_all()

    def reference(self, parameters: NamedValues | None = None) -> Result:
        """The central solution, to the tightest tolerance of the runs."""
        tolerance = min(options.tolerance for options in self.options.values())
        layer = OptionLayer({"algorithm": "central", "tolerance": tolerance})
        try:
            with Solver(self.problem, layer) as solver:
                return solver.solve(parameters=parameters)
        except InputError:
            raise
        except Exception as error:
            return aborted_result(self.problem, resolve_options([layer]), error)

    def solve(
        self,
        parameters: NamedValues | None = None,
        warm_start: Result | None = None,
        reference: Result | None = None,
        watch: Watch = lambda _: nullcontext(),
    ) -> list[Result]:
        """A result for each run, also for one that raises. Only Ctrl-C ends the list early."""
        results: list[Result] = []

        def solve(label: str) -> Result:
            if isinstance(solver := self._solvers[label], Exception):
                raise solver
            with watch(label) as observer:
                return solver.solve(parameters, warm_start, observer, reference)

        with deferred_interrupts() as interrupted:
            for label, options in self.options.items():
                proven, run = any(result.solution for result in results), partial(solve, label)
                results.append(solve_step(self.problem, options, label, run, interrupted, proven))
                if results[-1].status is Status.INTERRUPTED:
                    break
        return results

    def close(self) -> None:
        self._open.close()

    def __enter__(self) -> Comparison:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
