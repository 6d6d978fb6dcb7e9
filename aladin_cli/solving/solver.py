"""The solver: set up once for a problem, then solved as often as wanted."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from time import perf_counter
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.options import OptionLayer, resolve_options
from aladin_cli.core.problem import Floats, NamedValues
from aladin_cli.core.result import Progress, Result
from aladin_cli.inputs.sources import as_problem
from aladin_cli.solving.pictures.links import graph_record
from aladin_cli.solving.pictures.sketches import Sketcher
from aladin_cli.solving.processes.interrupts import deferred_interrupts
from aladin_cli.solving.processes.rank import Hooks
from aladin_cli.solving.processes.requests import Request
from aladin_cli.solving.processes.root import RootProcess, process_count
from aladin_cli.solving.translation import Translation

Layer = OptionLayer | Mapping[str, Any] | None


class Solver:
    def __init__(self, problem: Any, *layers: Layer, **options: Any) -> None:
        """`problem` is a `Problem`, the path of a file, or an `Opti`.

        The later wins: the algorithm's defaults, the problem's options, `layers`, `options`.
        """
        began = perf_counter()
        given = [
            OptionLayer(one) if isinstance(one, Mapping) else one for one in (*layers, options)
        ]
        self.problem = problem = as_problem(problem)
        self.options = resolve_options([problem.options, *given])
        self._translation = translation = Translation(
            problem, self.options, process_count(self.options)
        )
        self._graph = graph_record(translation.problem)
        self._sketcher = Sketcher(problem)
        self._root = RootProcess(
            translation.problem, self.options, translation.names, translation.sigma
        )
        self._setup_seconds = perf_counter() - began

    def solve(
        self,
        parameters: NamedValues | None = None,
        warm_start: Result | None = None,
        observer: Callable[[Progress], None] | None = None,
        reference: Result | None = None,
        checkpoint: Callable[[Result], None] | None = None,
        resume: Result | None = None,
        budget: int | None = None,
    ) -> Result:
        """Solves the problem. Not converging is a status of the result, never an exception.

        `parameters` are new values by subproblem and name, and stay for later solves. `observer`
        is told every iteration. With a `reference`, the history holds the distance to it.
        `checkpoint` is given the results so far as often as takes a tenth of the time, and
        `resume` continues from one of those. A `budget` ends this one solve after so many
        iterations, with the status `max_iterations`.
        """
        if resume and warm_start:
            raise InputError("a solve cannot both resume and warm-start", "Choose one.")
        if budget is not None and not (isinstance(budget, int | np.integer) and budget >= 1):
            raise InputError(f"the budget cannot be {budget!r}", "Give a whole number from 1.")
        request = Request(
            parameters, resume or warm_start, reference, bool(resume), bool(checkpoint), budget
        )
        translation, save = self._translation, checkpoint or Hooks.checkpoint
        with deferred_interrupts() as interrupted:
            hooks = Hooks(
                interrupted,
                observer or Hooks.observer,
                lambda so_far: save(translation.invert(so_far)),
            )
            result = translation.invert(self._root.solve(translation.apply(request), hooks))
        if self._graph:
            result.problem["graph"] = self._graph
        result.pictures = self._sketcher.of_solve(result)
        for phase in ("setup", "total"):
            result.timing[phase] += self._setup_seconds
        self._setup_seconds = 0.0
        if reference:
            verify(result, reference)
        return result

    def close(self) -> None:
        """Ends the worker processes."""
        self._root.close()

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def solve(problem: Any, *layers: Layer, **options: Any) -> Result:
    """Sets up a solver and solves once."""
    with Solver(problem, *layers, **options) as solver:
        return solver.solve()


def verify(result: Result, reference: Result) -> None:
    """Records in `result` how far it is from a solution found another way."""
    found, expected = _flat(result.solution, result), _flat(reference.solution, result)
    differences = np.abs(found - expected)
    # A result from a file has no sizes, and its own values stand in for them.
    sizes = _flat(result.fitted_sizes() or reference.fitted_sizes() or result.solution, result)
    units = np.maximum(np.abs(expected), np.abs(sizes))
    with np.errstate(invalid="ignore"):
        relative = differences / np.where(units > 0, units, 1.0)
    result.verification = {
        "status": reference.status.value,
        "objective": reference.objective,
        "distance": float(differences.max(initial=0.0)),
        "relative_distance": float(relative.max(initial=0.0)),
        "objective_gap": abs(result.objective - reference.objective),
    }


def _flat(values: NamedValues, result: Result) -> Floats:
    """The named values as one vector, in the order of the result's solution."""
    pieces = (np.ravel(values[name][key]) for name, own in result.solution.items() for key in own)
    return np.concatenate([np.zeros(0), *pieces])
