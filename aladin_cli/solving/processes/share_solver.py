"""One process's subproblems, set up to be solved together with those of the others."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter

import numpy as np

from aladin_cli.algorithms.driver import Budget, Run
from aladin_cli.algorithms.method import Start
from aladin_cli.algorithms.registry import Methods
from aladin_cli.algorithms.share import Share
from aladin_cli.core.local_problem import LocalProblem
from aladin_cli.core.named_values import ParameterChange
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Floats, Indices
from aladin_cli.network.communicator import Communicator
from aladin_cli.network.network import Network
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.functions.stacked import StackedFunctions
from aladin_cli.numerics.model import Model
from aladin_cli.reformulations.presolve.step import Presolve
from aladin_cli.solving.processes.requests import LocalRequest


class ShareSolver:
    """All processes call its methods together."""

    def __init__(self, communicator: Communicator, local: LocalProblem, options: Options) -> None:
        network = Network(communicator, local.coupling)
        self._functions = StackedFunctions(local.families)
        with np.errstate(all="ignore"):
            self._functions.treat_as_limits(_in_inequalities(local, self._functions))
            self.presolve = Presolve(self._functions, network, local.seeds)
            model = Model(self.presolve.functions, *self.presolve.limits())
            self.share = Share(local, model, network, options)
        self._is_fitted_to_start = True
        self._run: Run | None = None
        self._is_stale = False
        self.methods = Methods(self.share)
        with communicator.sharing_input_errors():
            self.methods.current()

    def _post_agreed(self, lam: Floats) -> Later[Floats]:
        """Parties bring starts of their own, and shift them by what each knows of the horizons."""
        network = self.share.network
        if not network.communicator.is_private:
            return lambda: lam
        sums = network.sum_rows.post(lam)
        return lambda: sums() / network.holders

    def _take(self, parameters: list[ParameterChange] | None, settings: Floats | None) -> bool:
        """Writes new values into the families. Says whether the presolve must run again."""
        functions, was_stale, self._is_stale = self._functions, self._is_stale, False
        for index, place, values in parameters or ():
            functions.families[index].p[place] = values
        if settings is not None:
            ends = functions.variable_starts[functions.family_starts[1:-1]]
            for index, own in enumerate(
                np.split(settings, ends, axis=1)[: len(functions.families)]
            ):
                family = functions.families[index]
                lower, upper, start = own.reshape(3, *family.start.shape)
                functions.families[index] = replace(family, lower=lower, upper=upper, start=start)
        return was_stale or parameters is not None or settings is not None

    @contextmanager
    def keeping_parameters(self) -> Iterator[None]:
        """Values that are taken within do not stay for later solves."""
        kept = [family.p.copy() for family in self._functions.families]
        try:
            yield
        finally:
            for family, values in zip(self._functions.families, kept, strict=True):
                family.p[:] = values
            self._is_stale = True

    def start(
        self, own: LocalRequest, interrupted: Callable[[], bool], traffic: Mapping[str, int]
    ) -> Run:
        """The run of a request, which has sent `traffic` already if it is resumed."""
        share, began = self.share, perf_counter()
        lam = own.warm_start and self._post_agreed(own.warm_start[1])
        if self._run and self._run.state.was_rescaled:
            self._is_fitted_to_start = False
        self._run = None
        is_changed = self._take(own.parameters, own.settings)
        if is_changed:
            self._functions.reload_parameters()
            share.model.set_limits(*self.presolve.limits())
            self._is_fitted_to_start = False
        # A warm start keeps the sizes, which spares a closed loop the fit at every step.
        limits = share.post_limits() if is_changed and own.warm_start else None
        if not self._is_fitted_to_start and (not own.warm_start or share.has_unsized_parts()):
            share.fit()
            self._is_fitted_to_start = True
        elif limits:
            share.prepare(limits)
        share.reset_counters(traffic)
        if own.warm_start and lam:
            iterate = share.from_result(*self.presolve.apply(own.warm_start[0], lam()))
            resumed, is_limited = (
                own.history is not None,
                (own.budget, own.seconds_left) != (None, None),
            )
            start = Start(iterate, True, own.state, resumed, is_hurried=is_limited and not resumed)
        else:
            first = share.scaled_lambda(share.local.coupling.lambda0)
            start = Start(share.first_iterate(first), False)
        deadline = None if own.seconds_left is None else began + own.seconds_left
        budget = Budget(own.budget, deadline, own.ending)
        self._run = Run(self.methods, start, interrupted, own.reference, own.history, budget)
        return self._run


def _in_inequalities(local: LocalProblem, functions: StackedFunctions) -> Indices:
    """The variables of the slots that have a slack."""
    if (defines := local.coupling.defines) is None:
        return np.zeros(0, np.intp)
    has_slack = np.append(functions.stack("lower") == 0, False)[defines]
    matrix = local.coupling.matrix
    return matrix.indices[np.repeat(has_slack, np.diff(matrix.indptr))]
