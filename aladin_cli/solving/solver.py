"""The solver: set up once for a problem, then solved as often as wanted."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from time import perf_counter
from typing import TYPE_CHECKING, Any

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.options import OptionLayer, resolve_options
from aladin_cli.core.problem import Floats, NamedValues
from aladin_cli.core.result import Progress, Result
from aladin_cli.inputs.sources import as_problem
from aladin_cli.solving.arguments import (
    Binder,
    require_budget,
    require_callables,
    require_deadline,
    require_results,
)
from aladin_cli.solving.processes.interrupts import deferred_interrupts
from aladin_cli.solving.processes.rank import Hooks
from aladin_cli.solving.processes.requests import Request
from aladin_cli.solving.sensitivities import unsolved
from aladin_cli.solving.team import Team

if TYPE_CHECKING:
    from aladin_cli.solving.parties.party import Party

File = str | os.PathLike[str]
Layer = OptionLayer | Mapping[str, Any] | None


class Solver:
    def __init__(
        self,
        problem: Any,
        *layers: Layer,
        party: str | None = None,
        peers: File | None = None,
        key: File | None = None,
        listen: str | None = None,
        wait: float | None = None,
        transcript: File | None = None,
        compiled: bool = False,
        **options: Any,
    ) -> None:
        """`problem` is a `Problem`, the path of a file, or an `Opti`.

        The later wins: the algorithm's defaults, the problem's options, `layers`, `options`.
        With `party`, `peers` and `key` it is one party's solver, which meets the others when it
        first solves. These and the next three arguments mean what the command's flags do.
        With `compiled`, the iterations are those of generated C code.
        """
        began = perf_counter()
        given = [
            OptionLayer(one) if isinstance(one, Mapping) else one for one in (*layers, options)
        ]
        arguments, membership = (party, peers, key, listen, wait, transcript), None
        if any(one is not None for one in arguments):
            if compiled:
                raise InputError("a party cannot run compiled code", "Choose one of the two.")
            from aladin_cli.solving.parties.membership import Membership

            membership = Membership.of(*arguments)
        self._opti = problem if isinstance(problem, ca.Opti) else None
        self.problem = problem = as_problem(problem, membership.runs if membership else None)
        self.options = resolve_options([problem.options, *given])
        self.party: Party | None = None
        if membership:
            from aladin_cli.solving.parties import party as parties

            self.party = parties.Party(problem, self.options, membership)
        self._kind = Team
        if compiled:
            from aladin_cli.solving.compiled.team import CompiledTeam

            self._kind = CompiledTeam
        self._team = self.party or self._kind(problem, self.options)
        self._binder = Binder(problem)
        self._setup_seconds = perf_counter() - began

    def solve(
        self,
        parameters: Mapping[Any, Any] | None = None,
        warm_start: Any = None,
        observer: Callable[[Progress], None] | None = None,
        reference: Result | None = None,
        checkpoint: Callable[[Result], None] | None = None,
        resume: Result | None = None,
        budget: int | None = None,
        shift: bool = False,
        deadline: float | None = None,
    ) -> Result:
        """Solves the problem. Not converging is a status of the result, never an exception.

        `parameters` are new values by subproblem and name, or by CasADi's symbols, and stay for
        later solves. `warm_start` is a `Result`, or a point: some variables' values. `observer`
        is told every iteration. With a `reference`, the history holds the distance to it.
        `checkpoint` is given the results so far as often as takes a tenth of the time, and
        `resume` continues from one of those. A `budget` ends this one solve after so many
        iterations, with the status `max_iterations`, and a `deadline` so many seconds after this
        call, with the status `time_limit`. `shift` first moves the warm start one step along its
        horizons.
        """
        began = perf_counter()
        if resume is not None and warm_start is not None:
            raise InputError("a solve cannot both resume and warm-start", "Choose one.")
        require_results(reference=reference, resume=resume)
        require_callables(observer=observer, checkpoint=checkpoint)
        require_budget(budget)
        require_deadline(deadline)
        self._follow_opti()
        given, is_result = self._binder.parameters(parameters), isinstance(warm_start, Result)
        request = Request(
            given,
            warm_start if is_result else resume,
            reference,
            bool(resume),
            bool(checkpoint),
            budget,
            shift=shift and not resume,
            deadline=deadline and began + deadline,
            point=self._binder.point(None if is_result else warm_start),
        )
        if request.point is not None and type(self._team) is not Team:
            raise InputError("a party or compiled code cannot start from a point", "Give a Result.")
        result = self.carry_out(request, observer, checkpoint)
        self._binder.commit()
        if reference:
            verify(result, reference)
        return result

    def carry_out(
        self,
        request: Request,
        observer: Callable[[Progress], None] | None = None,
        checkpoint: Callable[[Result], None] | None = None,
    ) -> Result:
        """`solve`, for those in this package who have made the request themselves."""
        with deferred_interrupts() as interrupted:
            hooks = Hooks(interrupted, observer or Hooks.observer, checkpoint or Hooks.checkpoint)
            result = self._team.solve(request, hooks)
        for phase in result.timing.keys() & ("setup", "total"):
            result.timing[phase] += self._setup_seconds
        self._setup_seconds = 0.0
        return result

    def _follow_opti(self) -> None:
        """Sets up anew if the `Opti` has got another objective or other constraints."""
        if self._opti and self._binder.is_outdated():
            began, self.problem = perf_counter(), as_problem(self._opti)
            self._team.close()
            self._team, self._binder = self._kind(self.problem, self.options), Binder(self.problem)
            self._setup_seconds += perf_counter() - began

    def sensitivity(self, result: Result, name: Any) -> dict[str, Any]:
        """The derivatives of a result of this solver by a parameter, given by its name or symbol.

        `objective` and `solution` have a last axis unless the parameter is a scalar. What does not
        exist is NaN, and `note` says why. By a name, they are kept in `result.sensitivities` too.
        """
        require_results(result=False if result is None else result)
        if not isinstance(self._team, Team):
            raise InputError("a party cannot find sensitivities", "Solve with all models at hand.")
        found = unsolved(result.status)
        if result.solution:
            varied = self._binder.varied(result.parameters, name)
            found = self._team.sensitivity(result, varied) if result.converged else found
        if isinstance(name, str):
            result.sensitivities[name] = found
        return found

    def close(self) -> None:
        """Ends the worker processes, or leaves the other parties."""
        self._team.close()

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
