"""A solver whose iterations are those of the generated code.

The verdict on their last point is the ordinary stop test's, and so is the rest of the result.
"""

from __future__ import annotations

import math
from dataclasses import asdict, fields, replace
from time import perf_counter

from aladin_cli.core.errors import InputError
from aladin_cli.core.named_values import FamilyLayout, parameter_changes
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Problem
from aladin_cli.core.result import Progress, Result, Status
from aladin_cli.generation.controller import Controller
from aladin_cli.solving.compiled.compiler import find_compiler
from aladin_cli.solving.compiled.library import Library, Outcome
from aladin_cli.solving.compiled.origin import Origin
from aladin_cli.solving.processes.rank import Hooks
from aladin_cli.solving.processes.requests import Request

_CONFIRMING = 20
"""The code's errors are relative to the first solution's sizes. Where the stop test asks for more,
as at an objective of 0, the ordinary method gets so many iterations to confirm the solution."""
_CAUSES = {
    Outcome.CONVERGED: "The generated code has come to rest short of the tolerance",
    Outcome.STALLED: "The generated code finds no better point",
    Outcome.UNDEFINED: "The generated code has met a function that is NaN or infinite",
    Outcome.FACTORIZATION_FAILED: "The generated code's factorisation has failed",
}
_MOST_ITERATIONS = 10**6
"""More would overflow the code's count of exchanges."""


class CompiledTeam(Origin):
    """Its first solve is an ordinary one, from which the code is generated."""

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self._compiler = find_compiler()
        self._library: Library | None = None
        self._held: Result | None = None
        """The result that is the code's own plan."""

    def solve(self, request: Request, hooks: Hooks) -> Result:
        if request.resume or request.checkpoints:
            raise InputError("compiled code has no checkpoints", "Use a warm start.")
        self._goes_on = request.warm_start is not None and request.warm_start is self._held
        if self._goes_on:
            request = replace(request, warm_start=None)
        self._held = None
        self._held = super().solve(request, hooks)
        return self._held

    def _solve_parts(self, request: Request, hooks: Hooks) -> Result:
        if self._library:
            return self._compiled(self._library, request, hooks)
        began, quiet = perf_counter(), Hooks(hooks.interrupted)
        first = super()._solve_parts(replace(request, budget=None, deadline=None), quiet)
        if not first.converged:
            return first
        self._blueprint = self.blueprint()
        self._layouts = [*map(FamilyLayout.of, self._blueprint.families)]
        self._library = Library(Controller(self._blueprint), self._compiler)
        seconds = perf_counter() - began
        deadline = request.deadline and request.deadline + seconds
        request = replace(request, warm_start=None, shift=False, deadline=deadline)
        result = self._compiled(self._library, request, hooks)
        result.timing["generation"] = seconds
        for phase in ("setup", "total"):
            result.timing[phase] += seconds
        return result

    def _compiled(self, library: Library, request: Request, hooks: Hooks) -> Result:
        self._prepare(library, request)
        options, began = self._options, perf_counter()
        most = min(options.max_iterations, request.budget or _MOST_ITERATIONS, _MOST_ITERATIONS)
        ends = min(request.deadline or math.inf, began + (options.time_limit or math.inf))
        steps, shifts = list[Progress](), request.shift and self._goes_on
        for figures in library.step(
            most, shifts, lambda: perf_counter() > ends or hooks.interrupted()
        ):
            steps.append(_progress(len(steps) + 1, perf_counter() - began, figures))
            hooks.observer(steps[-1])
        seconds = perf_counter() - began
        ending = _ending(library.outcome, len(steps), most, hooks.interrupted())
        result = self._judged(library, request, steps, ending)
        result.timing["total"] += seconds
        result.timing["iterations"] = seconds
        result.communication = dict.fromkeys(result.communication, 0) | {
            "round_trips": library.exchanges
        }
        result.solver |= {"qp_solver": "Schur complement, generated C", "local_solver": "none"}
        return result

    def _prepare(self, library: Library, request: Request) -> None:
        problem, families = self._blueprint.problem, self._blueprint.families
        for index, place, values in parameter_changes(
            problem, self._layouts, request.parameters or {}
        ):
            families[index].p[place] = values
        if request.warm_start:
            library.start_from(request.warm_start)
        elif not self._goes_on:
            library.reset()
        for family in families:
            for member, values in zip(family.members.tolist(), family.p, strict=True):
                library.parameters[member][:] = values

    def _judged(
        self, library: Library, request: Request, steps: list[Progress], ending: tuple[Status, str]
    ) -> Result:
        rows = [*map(asdict, steps)]
        history = {one.name: [row[one.name] for row in rows] for one in fields(Progress)}
        point = replace(self._blueprint.first, history=history, **library.plan())
        judging = replace(request, warm_start=point, shift=False, ending=ending)
        result = super()._solve_parts(judging, Hooks(lambda: False))
        if ending[0] is Status.CONVERGED and result.status is Status.FAILED:
            going_on = Request(
                warm_start=result, budget=_CONFIRMING, fingerprint=request.fingerprint
            )
            confirmed = super()._solve_parts(going_on, Hooks(lambda: False))
            if confirmed.converged:
                confirmed.message += (
                    f" Python took {confirmed.iterations} more iterations to confirm it."
                )
                confirmed.iterations, confirmed.history, result = (
                    result.iterations,
                    result.history,
                    confirmed,
                )
        result.state = point.state
        return result


def _progress(iteration: int, seconds: float, figures: dict[str, float]) -> Progress:
    unknown = {"local_step": 0.0, "coordination_step": math.nan}
    counts = {"active_set_changes": 0, "inner_iterations": 0}
    return Progress(iteration, seconds, **figures, **unknown, **counts)  # type: ignore[arg-type]


def _ending(outcome: Outcome, iterations: int, most: int, interrupted: bool) -> tuple[Status, str]:
    """The status that the code claims, and the cause to give if that is not `converged`."""
    if outcome is not Outcome.ITERATE:
        claim = Status.CONVERGED if outcome is Outcome.CONVERGED else Status.FAILED
        return claim, _CAUSES.get(outcome, "The generated code has failed")
    if iterations == most:
        return Status.MAX_ITERATIONS, f"The limit of {most} iterations is reached"
    if interrupted:
        return Status.INTERRUPTED, "Interrupted"
    return Status.TIME_LIMIT, "The time is up"
