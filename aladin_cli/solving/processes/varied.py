"""The parameter by which a solution is differentiated."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.core.errors import InputError, Location, did_you_mean
from aladin_cli.core.named_values import parameter_named, subproblems_named
from aladin_cli.core.problem import MODEL, NamedValues, Problem, unpack
from aladin_cli.language.limits import MAX_ENTRIES, check_limit


@dataclass(frozen=True)
class Varied:
    """`marks` are like parameter values: k + 1 for entry k, in C's order, and otherwise 0."""

    marks: NamedValues
    shape: tuple[int, ...]

    @property
    def count(self) -> int:
        return int(np.prod(self.shape))

    @staticmethod
    def named(problem: Problem, parameters: NamedValues, name: str) -> Varied:
        """`cart.now` varies the parameter of all members together."""
        owner, own = parameter_named(problem, name, Location("--sensitivity"))
        owners = [problem.names[number] for number in subproblems_named(problem, owner)]
        for one in owners:
            if own not in (known := parameters.get(one, {})):
                whose = "the model" if one == MODEL else f"subproblem '{one}'"
                remedy = did_you_mean(own, known) or f"It has: {', '.join(known) or 'none'}."
                raise InputError(f"{whose} has no parameter '{own}'", remedy)
        shape, *others = {np.shape(parameters[one][own]) for one in owners}
        if others:
            raise InputError(
                f"the members of '{owner}' differ in the shape of '{own}'", "Name one."
            )
        numbers = 1.0 + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        return Varied({one: {own: numbers} for one in owners}, shape)

    @staticmethod
    def of_problem(problem: Problem, name: str) -> Varied:
        """The same before a solve, from the first subproblem that is named."""
        owner, own = parameter_named(problem, name, Location("--sensitivity"))
        (family,) = problem.source.build(np.array(subproblems_named(problem, owner)[:1]))
        first, values = (
            problem.names[family.members[0]],
            unpack(family.template.parameters, family.p[0]),
        )
        varied = Varied.named(problem, {first: values}, f"{first}.{own}")
        varied.require_room(problem.offsets[-1])
        return varied

    def require_room(self, variables: int) -> None:
        check_limit(variables * self.count, MAX_ENTRIES, "derivatives by one parameter")
