"""Between the user's problem and the one that is solved."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from aladin_cli.algorithms.published.sigma import given_sigma
from aladin_cli.core.named_values import parameter_changes
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Floats, Problem
from aladin_cli.core.result import Result
from aladin_cli.numerics.functions.uses import Values
from aladin_cli.solving.collect import joined_tables
from aladin_cli.solving.fingerprint import fingerprint_of_model
from aladin_cli.solving.participant import Request


class Translation:
    """Of a problem that is solved as it stands."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options = problem, options

    def apply(self, request: Request) -> Request:
        return request

    def invert(self, result: Result) -> Result:
        return result


class SplitTranslation(Translation):
    def __init__(self, problem: Problem, options: Options, processes: int) -> None:
        from aladin_cli.reformulations.split.step import Split

        # The reference must not depend on the split that it is to judge.
        parts = 1 if options.method == "central" else options.split
        self._split = split = Split(problem, parts, processes)
        self._given, self._values = options, Values(split.model.template)
        super().__init__(split.problem, _with_sigma_spread(options, problem, split.spread))

    def apply(self, request: Request) -> Request:
        split, model = self._split, self._split.model
        earlier, reference = request.warm_start, request.reference
        changes = parameter_changes(split.original, [model], request.parameters or {})
        earlier = earlier and split.apply(earlier)
        reference = reference and split.apply_to_solution(reference, "the reference", np.nan)
        for target, values in changes:
            target[:] = values
        own = fingerprint_of_model(split.original, model, lambda x: self._values(x, model.p[0]))
        return replace(request, warm_start=earlier, reference=reference, fingerprint=own)

    def invert(self, result: Result) -> Result:
        whole = self._split.invert(result)
        whole.options = self._given.in_use()
        return whole


class LiftingTranslation(Translation):
    def __init__(self, problem: Problem, options: Options) -> None:
        from aladin_cli.reformulations.lifting.step import Lifting

        self._lifting = lifting = Lifting(problem)
        self._given = options
        super().__init__(lifting.problem, _with_sigma_spread(options, problem, lifting.spread))

    def apply(self, request: Request) -> Request:
        lifting, earlier, reference = self._lifting, request.warm_start, request.reference
        earlier = earlier and lifting.apply(earlier)
        reference = reference and lifting.apply_to_solution(reference, "the reference", np.nan)
        parameters = request.parameters and lifting.set_parameters(request.parameters)
        return replace(request, parameters=parameters, warm_start=earlier, reference=reference)

    def invert(self, result: Result) -> Result:
        whole = self._lifting.invert(result)
        whole.options = self._given.in_use()
        if whole.solution:
            tables, whole.table_errors = self._lifting.tables(whole)
            whole.tables = {} if whole.table_errors else joined_tables(tables)
        return whole


def _with_sigma_spread(
    options: Options, problem: Problem, spread: Callable[[Floats, float], list[Floats]]
) -> Options:
    """Weights for the user's variables, as weights for those that are solved for."""
    if not (options.uses("sigma") and isinstance(options.sigma, dict | list)):
        return options
    return options.model_copy(update={"sigma": spread(given_sigma(problem, options.sigma), 1.0)})


def translation_of(problem: Problem, options: Options, processes: int) -> Translation:
    if problem.unsplit:
        return SplitTranslation(problem, options, processes)
    if problem.needs_lifting:
        return LiftingTranslation(problem, options)
    return Translation(problem, options)
