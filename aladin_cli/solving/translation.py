"""Between the user's problem and the one that is solved."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from aladin_cli.core.options import Options
from aladin_cli.core.problem import Floats, Indices, Problem
from aladin_cli.core.result import Result
from aladin_cli.numerics.functions.uses import Values
from aladin_cli.solving.processes.fingerprint import fingerprint_of_model
from aladin_cli.solving.processes.requests import Request
from aladin_cli.solving.processes.varied import Varied
from aladin_cli.solving.sigma import given_sigma

if TYPE_CHECKING:
    from aladin_cli.reformulations.lifting.step import Lifting
    from aladin_cli.reformulations.lifting.written import Written
    from aladin_cli.reformulations.shift import Shift


class Translation:
    """`problem`, `names` and `sigma` are those of what is solved."""

    def __init__(self, problem: Problem, options: Options, processes: int) -> None:
        self.given = problem
        self._own_start: Floats | None = None
        self.lifting = lifting = _lifting_of(problem, options, processes)
        self.problem = lifting.problem if lifting else problem
        self.names = lifting.names if lifting else None
        self.sigma = given_sigma(problem, options.sigma) if options.uses("sigma") else None
        if lifting and self.sigma is not None:
            is_uniform = not isinstance(options.sigma, dict | list)
            self.sigma = lifting.lifted(self.sigma, self.sigma[0] if is_uniform else 1.0)
        self._values = (
            Values(lifting.written.families[0].template) if lifting and problem.unsplit else None
        )

    @cached_property
    def written(self) -> Written:
        from aladin_cli.reformulations.lifting.written import Written

        given = self.given
        return self.lifting.written if self.lifting else Written(given, given.families())

    @cached_property
    def shift(self) -> Shift:
        from aladin_cli.reformulations.shift import Shift

        return Shift(self.written)

    @property
    def originals(self) -> Indices:
        """The place of each of the user's variables among those that are solved for."""
        size = self.given.offsets[-1]
        return self.lifting.layout.originals[:size] if self.lifting else np.arange(size)

    @contextmanager
    def keeping_parameters(self) -> Iterator[None]:
        p = self.lifting.written.p if self.lifting else np.zeros(0)
        kept = p.copy()
        try:
            yield
        finally:
            p[:] = kept

    def marked(self, varied: Varied) -> Varied:
        if not self.lifting:
            return varied
        with self.keeping_parameters():
            self.lifting.written.p[:] = 0.0
            return replace(varied, marks=self.lifting.set_parameters(varied.marks))

    def _settings(self, request: Request) -> Floats | None:
        """A point is for one solve, so the next gets the problem's own start back."""
        if request.point is None and request.bounds is None and self._own_start is None:
            return None
        settings, point = self.written.settings, request.point
        own = settings[2].copy() if self._own_start is None else self._own_start
        if request.bounds is not None:
            settings[:2] = request.bounds
        settings[2] = np.clip(
            own if point is None else np.where(np.isnan(point), own, point), *settings[:2]
        )
        self._own_start = None if point is None else own
        return self.lifting.settings()[:3] if self.lifting else settings[:3].copy()

    def apply(self, request: Request) -> Request:
        request = replace(request, settings=self._settings(request))
        if request.shift:
            # A loop's cold first step builds it, so that no step with a deadline has to.
            shift, start = self.shift, request.warm_start
            request = replace(request, warm_start=start and shift.apply(start))
        if not (lifting := self.lifting):
            return request
        earlier, reference, fingerprint = request.warm_start, request.reference, None
        earlier = earlier and lifting.apply(earlier)
        reference = reference and lifting.apply_to_solution(reference, "the reference", np.nan)
        parameters = request.parameters and lifting.set_parameters(request.parameters)
        if self._values:
            fingerprint = fingerprint_of_model(
                lifting.written.problem, lifting.written.families[0], self._values
            )
        return replace(
            request,
            parameters=parameters,
            warm_start=earlier,
            reference=reference,
            fingerprint=fingerprint,
        )

    def invert(self, result: Result) -> Result:
        return self.lifting.invert(result) if self.lifting else result


def _lifting_of(problem: Problem, options: Options, processes: int) -> Lifting | None:
    if problem.unsplit:
        from aladin_cli.reformulations.split.step import Split

        # The reference must not depend on the split that it is to judge.
        return Split(problem, 1 if options.method == "central" else options.split, processes)
    if problem.needs_lifting:
        from aladin_cli.reformulations.lifting.step import Lifting

        return Lifting.of_coupling(problem)
    return None
