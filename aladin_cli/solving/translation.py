"""Between the user's problem and the one that is solved."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aladin_cli.algorithms.published.sigma import given_sigma
from aladin_cli.core.named_values import parameter_changes
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Problem
from aladin_cli.core.result import Result
from aladin_cli.numerics.functions.uses import Values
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
        if options.uses("sigma") and isinstance(options.sigma, dict | list):
            by_part = split.spread(given_sigma(problem, options.sigma), 1.0)
            options = options.model_copy(update={"sigma": by_part})
        super().__init__(split.problem, options)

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


def translation_of(problem: Problem, options: Options, processes: int) -> Translation:
    if problem.unsplit:
        return SplitTranslation(problem, options, processes)
    return Translation(problem, options)
