"""One process's part in a solver: it builds its own subproblems and runs the method on them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from aladin_cli.algorithms.driver import Reference, Run
from aladin_cli.algorithms.method import Start
from aladin_cli.algorithms.registry import Methods
from aladin_cli.algorithms.share import Share
from aladin_cli.algorithms.stopping import Stop
from aladin_cli.core.errors import InputError, ProcessFailure
from aladin_cli.core.named_values import parameter_changes
from aladin_cli.core.options import Options
from aladin_cli.core.problem import NamedValues, Problem
from aladin_cli.core.result import Progress, Result, Status
from aladin_cli.network.communicator import Communicator
from aladin_cli.numerics.functions.stacked import StackedFunctions
from aladin_cli.numerics.model import Model
from aladin_cli.numerics.timers import Timers
from aladin_cli.reformulations.presolve.step import Presolve
from aladin_cli.solving.collect import assemble_result, own_part
from aladin_cli.solving.dealing import deal
from aladin_cli.solving.fingerprint import fingerprint, same_problem, structure_of
from aladin_cli.solving.restack import stacked_point, stacked_solution
from aladin_cli.solving.salvage import Salvage

_CHECKPOINT_TIME_SHARE = 0.1


@dataclass(frozen=True)
class Request:
    """The arguments of one solve, which every process receives."""

    parameters: NamedValues | None = None
    warm_start: Result | None = None
    reference: Result | None = None
    resume: bool = False
    """Whether the warm start is an unfinished solve to be continued."""
    checkpoints: bool = False
    budget: int | None = None
    fingerprint: dict[str, Any] | None = None
    """Of the user's problem, where that is not the one solved."""


@dataclass(frozen=True)
class Hooks:
    """One process's ties to the outside during a solve."""

    interrupted: Callable[[], bool]
    observer: Callable[[Progress], None] = lambda _: None
    checkpoint: Callable[[Result], None] = lambda _: None


class Participant:
    def __init__(
        self, communicator: Communicator, problem: Problem | None, options: Options
    ) -> None:
        """Only rank 0 needs the problem."""
        hand = deal(communicator, problem)
        self._communicator, self._problem = communicator, hand.problem
        self._run: Run | None = None
        self._functions = functions = StackedFunctions(hand.families)
        with np.errstate(all="ignore"):
            self._presolve = presolve = Presolve(functions, hand.network)
            model = Model(presolve.functions, *presolve.limits())
            self._share = Share(hand.problem, model, hand.network, options)
        self._fitted_to_start = True
        self._methods = Methods(self._share)
        with self._communicator.sharing_input_errors():
            self._methods.current()

    @cached_property
    def _structure(self) -> str:
        """Only rank 0 knows it."""
        return "" if self._communicator.rank else structure_of(self._problem)

    def solve(self, request: Request, hooks: Hooks) -> Result | None:
        """The result on rank 0, and None elsewhere."""
        began, self._run = perf_counter(), None
        # Overflow and NaN at trial points are expected, and tested for where they matter.
        with np.errstate(all="ignore"):
            run = self._run = self._start_run(request, hooks.interrupted)
            self._preparation = perf_counter() - began
            self._checkpoint_due = 0.0
            salvage = Salvage(run)

            def save(result: Result) -> None:
                with salvage.callers_code():
                    hooks.checkpoint(result)

            def observe(progress: Progress) -> None:
                with salvage.callers_code():
                    hooks.observer(progress)
                if request.checkpoints:
                    self._checkpoint(run, save)

            stop = salvage.finish(observe)
            self._fitted_to_start &= not run.standing.was_rescaled
            if salvage.struck:
                # The exception may have left it half set up, and differently on each process.
                self._methods.discard()
            return self._result(run, stop)

    def after_failure(self, failure: ProcessFailure) -> Result:
        """On rank 0, what is known without the others: the figures so far, but no solution."""
        if self._run is None:
            raise failure
        remedy = "The solution is lost with it; --checkpoint and --resume guard against that."
        stop = Stop(Status.FAILED, f"{failure} {remedy}")
        return assemble_result(
            self._run, self._run.standing.latest, stop, [], self._preparation, self._fingerprint
        )

    def _result(self, run: Run, stop: Stop) -> Result | None:
        answer = run.standing.answer()
        parts = self._communicator.gather(own_part(run, answer, self._presolve))
        if not parts:
            return None
        return assemble_result(run, answer, stop, parts, self._preparation, self._fingerprint)

    def _checkpoint(self, run: Run, save: Callable[[Result], None]) -> None:
        began = perf_counter()
        if self._communicator.broadcast(began >= self._checkpoint_due):
            stop = Stop(Status.INTERRUPTED, "A checkpoint of an unfinished solve.")
            if result := self._result(run, stop):
                save(result)
            self._checkpoint_due = began + (perf_counter() - began) / _CHECKPOINT_TIME_SHARE

    def _start_run(self, request: Request, interrupted: Callable[[], bool]) -> Run:
        share, earlier, reference = self._share, request.warm_start, None
        with self._communicator.sharing_input_errors():
            changes = parameter_changes(
                self._problem, self._functions.families, request.parameters or {}
            )
        for target, values in changes:
            target[:] = values
        if request.parameters:
            self._functions.reload_parameters()
            share.model.set_limits(*self._presolve.limits())
            self._fitted_to_start = False
        self._fingerprint = request.fingerprint or fingerprint(share, self._structure)
        with self._communicator.sharing_input_errors():
            if earlier and request.resume and not self._communicator.rank:
                self._require_same_problem(earlier)
            point = stacked_point(self._problem, self._functions, earlier) if earlier else None
            if request.reference:
                x = stacked_solution(
                    self._problem, self._functions, request.reference, "the reference"
                )
                reference = Reference(x, request.reference.objective)
        # A warm start keeps the sizes, which spares a closed loop the fit at every step.
        if not self._fitted_to_start and (not earlier or share.has_unsized_parts()):
            share.fit()
            self._fitted_to_start = True
        elif request.parameters:
            share.prepare()
        share.network.traffic.clear()
        share.timers, slots = Timers(), share.network.slot_row
        if not earlier or not point:
            lam = share.scaled_lambda(self._problem.coupling.lambda0[slots])
            start = Start(share.first_iterate(lam), False)
        else:
            state = {key: value for key, value in earlier.state.items() if _positive(value)}
            iterate = share.from_result(*self._presolve.apply(point, earlier.lambda_[slots]))
            start = Start(iterate, True, state, request.resume)
            if request.resume and not self._communicator.rank:
                share.network.traffic.update(earlier.communication)
        history = earlier.history if earlier and request.resume else None
        return Run(self._methods, start, interrupted, reference, history, request.budget)

    def _require_same_problem(self, checkpoint: Result) -> None:
        stored = checkpoint.problem.get("fingerprint")
        if not same_problem(self._fingerprint, stored, self._problem.offsets[-1]):
            raise InputError(
                f"the checkpoint is of another problem ('{checkpoint.problem.get('name')}')",
                "Resume with the same file, --data and --param, or use --warm-start.",
            )


def _positive(value: object) -> bool:
    return isinstance(value, int | float) and 0 < value < np.inf
