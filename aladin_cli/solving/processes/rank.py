"""One process's part in a solver: it builds its own subproblems and runs the method on them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from time import perf_counter

import numpy as np

from aladin_cli.algorithms.driver import Run
from aladin_cli.algorithms.method import Start
from aladin_cli.algorithms.registry import Methods
from aladin_cli.algorithms.share import Share
from aladin_cli.algorithms.solver_state import EvaluatedIterate
from aladin_cli.algorithms.stopping import Stop
from aladin_cli.core.errors import ProcessFailure
from aladin_cli.core.names import Names
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Floats, Problem
from aladin_cli.core.result import Progress, Result, Status
from aladin_cli.network.communicator import Communicator
from aladin_cli.network.network import Network
from aladin_cli.numerics.functions.stacked import StackedFunctions
from aladin_cli.numerics.model import Model
from aladin_cli.reformulations.presolve.step import Presolve
from aladin_cli.solving.processes.collect import Part, assemble_result, own_part
from aladin_cli.solving.processes.fingerprint import fingerprint, require_same_problem, structure_of
from aladin_cli.solving.processes.recovery import FaultRecovery
from aladin_cli.solving.processes.requests import LocalRequest, Request, sliced
from aladin_cli.solving.processes.scatter import receive_problem, scatter_problem

_CHECKPOINT_TIME_SHARE = 0.1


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
        if problem is None:
            local = receive_problem(communicator)
        else:
            local, self._distribution = scatter_problem(communicator, problem, sigma)
            self._names = names or Names(problem, [*chain(*self._distribution.layouts)])
        self._communicator, network = communicator, Network(communicator, local.coupling)
        self._run: Run | None = None
        self._functions = functions = StackedFunctions(local.families)
        with np.errstate(all="ignore"):
            self._presolve = presolve = Presolve(functions, network, local.seeds)
            model = Model(presolve.functions, *presolve.limits())
            self._share = Share(local, model, network, options)
        self._fitted_to_start = True
        self._methods = Methods(self._share)
        with self._communicator.sharing_input_errors():
            self._methods.current()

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
            self._checkpoint_due = 0.0
            recovery = FaultRecovery(run)

            def save(result: Result) -> None:
                with recovery.callers_code():
                    hooks.checkpoint(result)

            def observe(progress: Progress) -> None:
                with recovery.callers_code():
                    hooks.observer(progress)
                if own.checkpoints:
                    self._checkpoint(run, save)

            stop = recovery.finish(observe)
            self._fitted_to_start &= not run.state.was_rescaled
            if recovery.struck:
                # The exception may have left it half set up, and differently on each process.
                self._methods.discard()
            return self._result(run, stop)

    def after_failure(self, failure: ProcessFailure) -> Result:
        """On rank 0, what is known without the others: the figures so far, but no solution."""
        if self._run is None:
            raise failure
        remedy = "The solution is lost with it; --checkpoint and --resume guard against that."
        stop = Stop(Status.FAILED, f"{failure} {remedy}")
        return self._assembled(self._run, self._run.state.latest, stop, [])

    def _result(self, run: Run, stop: Stop) -> Result | None:
        answer = run.state.answer()
        parts = self._communicator.gather(own_part(run, answer, self._presolve))
        return self._assembled(run, answer, stop, parts) if parts else None

    def _assembled(
        self, run: Run, answer: EvaluatedIterate, stop: Stop, parts: list[Part]
    ) -> Result:
        problem = self._distribution.problem
        stop = Stop(stop.status, self._names.filled_in(stop.message))
        return assemble_result(
            problem, run, answer, stop, parts, self._preparation, self._fingerprint
        )

    def _checkpoint(self, run: Run, save: Callable[[Result], None]) -> None:
        began = perf_counter()
        if self._communicator.broadcast(began >= self._checkpoint_due):
            stop = Stop(Status.INTERRUPTED, "A checkpoint of an unfinished solve.")
            if result := self._result(run, stop):
                save(result)
            self._checkpoint_due = began + (perf_counter() - began) / _CHECKPOINT_TIME_SHARE

    def _start_run(
        self, own: LocalRequest, request: Request | None, interrupted: Callable[[], bool]
    ) -> Run:
        share = self._share
        if own.parameters is not None:
            for family, place, values in own.parameters:
                self._functions.families[family].p[place] = values
            self._functions.reload_parameters()
            share.model.set_limits(*self._presolve.limits())
            self._fitted_to_start = False
        if own.needs_fingerprint:
            self._fingerprint = fingerprint(share, self._structure)
        elif request and request.fingerprint:
            self._fingerprint = request.fingerprint
        # A warm start keeps the sizes, which spares a closed loop the fit at every step.
        if not self._fitted_to_start and (not own.warm_start or share.has_unsized_parts()):
            share.fit()
            self._fitted_to_start = True
        elif own.parameters is not None:
            share.prepare()
        resumed = request.warm_start if request and request.resume else None
        share.reset_counters(resumed.communication if resumed else {})
        if own.warm_start:
            iterate = share.from_result(*self._presolve.apply(*own.warm_start))
            start = Start(iterate, True, own.state, resumed=own.history is not None)
        else:
            start = Start(
                share.first_iterate(share.scaled_lambda(share.local.coupling.lambda0)), False
            )
        if start.resumed:
            with self._communicator.sharing_input_errors():
                if resumed:
                    size = self._distribution.problem.offsets[-1]
                    require_same_problem(resumed, **self._fingerprint, variables=size)
        return Run(self._methods, start, interrupted, own.reference, own.history, own.budget)
