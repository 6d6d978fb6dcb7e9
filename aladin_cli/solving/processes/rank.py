"""One process's part in a solver: it builds its own subproblems and runs the method on them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np

from aladin_cli.algorithms.driver import Run
from aladin_cli.algorithms.solver_state import EvaluatedIterate
from aladin_cli.algorithms.stopping import Stop
from aladin_cli.core.errors import ProcessFailure
from aladin_cli.core.named_values import parameter_changes
from aladin_cli.core.names import Names
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Floats, Problem
from aladin_cli.core.result import Progress, Result, Status
from aladin_cli.network.communicator import Communicator
from aladin_cli.solving.processes.checkpoints import CheckpointClock
from aladin_cli.solving.processes.collect import Part, assemble_result, own_part
from aladin_cli.solving.processes.fingerprint import fingerprint, require_same_problem, structure_of
from aladin_cli.solving.processes.recovery import FaultRecovery
from aladin_cli.solving.processes.requests import LocalRequest, Request, sliced, stacked_columns
from aladin_cli.solving.processes.scatter import receive_problem, scatter_problem
from aladin_cli.solving.processes.share_solver import ShareSolver
from aladin_cli.solving.processes.varied import Varied

if TYPE_CHECKING:
    from aladin_cli.solving.processes.derivatives import Derivatives


@dataclass(frozen=True)
class Hooks:
    """One process's ties to the outside during a solve."""

    interrupted: Callable[[], bool]
    observer: Callable[[Progress], None] = lambda _: None
    checkpoint: Callable[[Result], None] = lambda _: None


class RankSolver:
    def __init__(
        self,
        communicator: Communicator,
        options: Options,
        problem: Problem | None = None,
        names: Names | None = None,
        sigma: Floats | None = None,
    ) -> None:
        """Only rank 0 is given the problem, the `names` for messages, and the weights σ."""
        self._counted_hops = communicator.hops
        if problem is None:
            local = receive_problem(communicator)
        else:
            local, self._distribution = scatter_problem(communicator, problem, sigma)
            self._names = names or Names(problem, [*chain(*self._distribution.layouts)])
        self._communicator, self.solver = communicator, ShareSolver(communicator, local, options)
        self._run: Run | None = None

    @cached_property
    def _structure(self) -> str:
        """The digest of the problem's structure on rank 0, and nothing on the other ranks."""
        return "" if self._communicator.rank else structure_of(self._distribution.problem)

    def solve(self, request: Request | None, hooks: Hooks) -> Result | None:
        """Solves together with the other ranks. Only rank 0 has a request, and gets the result."""
        began, self._run = perf_counter(), None
        with self._communicator.sharing_input_errors():
            if request and request.resume and request.warm_start and not request.fingerprint:
                # Before the slicing, which would refuse another problem for a lesser reason.
                require_same_problem(request.warm_start, self._structure)
            slices = sliced(request, self._distribution) if request else []
        own = self._communicator.scatter(slices)
        # Overflow and NaN at trial points are expected, and tested for where they matter.
        with np.errstate(all="ignore"):
            run = self._run = self._start_run(own, request, hooks.interrupted)
            self._preparation = perf_counter() - began
            recovery, clock = FaultRecovery(run), CheckpointClock()
            observer = recovery.callers.guarded(hooks.observer)
            save = recovery.callers.guarded(hooks.checkpoint)

            def observe(progress: Progress) -> None:
                observer(progress)
                if own.checkpoints and self._communicator.broadcast(clock.is_due()):
                    with clock.saving() as unfinished:
                        if result := self._result(run, unfinished):
                            save(result)

            stop = recovery.finish(observe)
            if recovery.struck:
                # The exception may have left it half set up, and differently on each process.
                self.solver.methods.discard()
            result = self._result(run, stop)
            self._counted_hops = self._communicator.hops
            return result

    def differentiate(
        self, request: Request | None = None, varied: Varied | None = None
    ) -> Derivatives | None:
        """At the warm start of a request. Only rank 0 has the arguments, and gets the result."""
        from aladin_cli.solving.processes.derivatives import own_derivatives

        slices, communicator = [], self._communicator
        with communicator.sharing_input_errors():
            if request and varied:
                problem, layouts = self._distribution.problem, self._distribution.layouts
                marks = [parameter_changes(problem, one, varied.marks) for one in layouts]
                slices = [
                    (*one, varied.count)
                    for one in zip(sliced(request, self._distribution), marks, strict=True)
                ]
        own, *arguments = communicator.scatter(slices)
        with np.errstate(all="ignore"), self.solver.keeping_parameters():
            state = self.solver.start(own, lambda: False, {}).state
            found = own_derivatives(state, self.solver.presolve, *arguments)
        parts, self._counted_hops = communicator.gather(found.variables), communicator.hops
        if not parts:
            return None
        columns = np.concatenate([stacked_columns(problem, one) for one in layouts])
        return replace(found, variables=np.vstack(parts)[np.argsort(columns)])

    def after_failure(self, failure: ProcessFailure) -> Result:
        """On rank 0, what is known without the others: the figures so far, but no solution."""
        if self._run is None:
            raise failure
        remedy = "The solution is lost with it; --checkpoint and --resume guard against that."
        stop = Stop(Status.FAILED, f"{failure} {remedy}")
        return self._assembled(self._run, self._run.state.latest, stop, [])

    def _result(self, run: Run, stop: Stop) -> Result | None:
        answer = run.state.answer()
        point = run.share.to_user(answer.iterate)
        parts = self._communicator.gather(own_part(run.share, self.solver.presolve, *point))
        return self._assembled(run, answer, stop, parts) if parts else None

    def _assembled(
        self, run: Run, answer: EvaluatedIterate, stop: Stop, parts: list[Part]
    ) -> Result:
        problem = self._distribution.problem
        stop = stop.in_words(self._names)
        result = assemble_result(
            problem, run, answer, stop, parts, self._preparation, self._fingerprint
        )
        result.communication["round_trips"] += (
            self._communicator.hops - self._counted_hops + 1
        ) // 2
        return result

    def _start_run(
        self, own: LocalRequest, request: Request | None, interrupted: Callable[[], bool]
    ) -> Run:
        resumed = request.warm_start if request and request.resume else None
        run = self.solver.start(own, interrupted, resumed.communication if resumed else {})
        if own.needs_fingerprint:
            self._fingerprint = fingerprint(run.share, self._structure)
        elif request and request.fingerprint:
            self._fingerprint = request.fingerprint
        if own.history is not None:
            with self._communicator.sharing_input_errors():
                if resumed:
                    size = self._distribution.problem.offsets[-1]
                    require_same_problem(resumed, **self._fingerprint, variables=size)
        return run
