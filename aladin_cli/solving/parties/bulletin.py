"""The values that parties tell one another between the steps of a closed loop.

They are those that the problem file's `mpc` block reads of another party, and for the coordinator
the plan of every variable in the coupling, by which it stands in for a party that is away.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from aladin_cli.core.problem import (
    FIRST_PARAMETER_SOURCE,
    Block,
    ClosedLoop,
    Floats,
    Mask,
    NamedValues,
    Problem,
    block_slices,
)
from aladin_cli.network.parties.session import Record
from aladin_cli.solving.parties.view import View


class Name(Record):
    subproblem: int
    name: str


class Value(Name):
    axis: int = Field(ge=-1)
    """That of its horizon, or −1."""
    values: Annotated[np.ndarray, BeforeValidator(np.asarray)]


class Traits(Name):
    """Of a variable in the coupling."""

    is_state: int
    is_bounded: int


def coupled_columns(problem: Problem) -> Mask:
    coupled = problem.coupling.matrix.getnnz(axis=0) > 0
    for one in problem.coupling.relations:
        coupled[one.sources[one.sources < FIRST_PARAMETER_SOURCE]] = True
    return coupled


class Bulletin:
    def __init__(self, view: View, loop: ClosedLoop) -> None:
        self._view, self._problem, self._loop = view, view.loaded, loop
        problem, is_coupled = view.loaded, coupled_columns(view.loaded)
        self.coupled = {
            Name(subproblem=k, name=block.name): block
            for k in range(len(problem.names))
            for block, where in block_slices(problem.variables(k)).items()
            if is_coupled[problem.offsets[k] :][where].any()
        }
        """The variables that the coupling names."""
        self._wanted: list[Name] = []
        self._known: dict[Name, tuple[Value, int]] = {}
        """Each with the step that it is of."""

    def want(self, names: list[Name]) -> bool:
        """Notes what the others need of this party. False if that is more than it may give."""
        if not all(self._may_give(one) and self._view.is_own[one.subproblem] for one in names):
            return False
        self._wanted = names
        return True

    def own_values(self, solution: NamedValues, parameters: NamedValues) -> list[Value]:
        found = []
        for one in self._wanted:
            owner = self._problem.names[one.subproblem]
            plan = solution.get(owner, {}).get(one.name)
            values = parameters.get(owner, {}).get(one.name) if plan is None else plan
            axis = None if plan is None else self._loop.horizon_axis(owner, one.name, plan.ndim)
            if values is not None:
                found.append(Value(**vars(one), axis=-1 if axis is None else axis, values=values))
        return found

    def take(self, values: list[Value], step: int) -> bool:
        """False if one of them is nothing that the problem file gives."""
        if not all(map(self._fits, values)):
            return False
        self._known |= {_name_of(one): (one, step) for one in values}
        return True

    def is_sound(
        self, party: int, values: list[Value], needs: list[Name], traits: list[Traits]
    ) -> bool:
        """Whether a party tells only of its own subproblems, and asks only for what there is."""
        told: list[Name] = [*values, *traits]
        return (
            all(map(self._may_give, [*told, *needs]))
            and all(self._view.runner[one.subproblem] == party for one in told)
            and all(map(self._fits, values))
        )

    def wanted_of(self, party: int, needs: Mapping[int, list[Name]]) -> list[Name]:
        """`needs` are by party. Nobody stands in for the coordinator."""
        names = [*(self.coupled if party else ()), *(one for own in needs.values() for one in own)]
        return [one for one in dict.fromkeys(names) if self._view.runner[one.subproblem] == party]

    def has_plan_of(self, party: int) -> bool:
        own = (one for one in self.coupled if self._view.runner[one.subproblem] == party)
        return all(one in self._known for one in own)

    def values(self, names: Iterable[Name], step: int) -> list[Value]:
        """Those that are known, with each horizon moved on to this step."""
        return [_aged(*self._known[one], step) for one in names if one in self._known]

    def by_subproblem(self, names: Iterable[Name], step: int) -> dict[str, dict[str, Floats]]:
        found: dict[str, dict[str, Floats]] = {}
        for one in self.values(names, step):
            found.setdefault(self._problem.names[one.subproblem], {})[one.name] = one.values
        return found

    def _may_give(self, one: Name) -> bool:
        is_listed = 0 <= one.subproblem < len(self._problem.names)
        return is_listed and (
            _name_of(one) in self.coupled or self._view.shared.may_give(one.subproblem, one.name)
        )

    def _fits(self, one: Value) -> bool:
        """The shape of a parameter may depend on data that only its users have."""
        if not self._may_give(one) or one.values.dtype.kind != "f" or one.axis >= one.values.ndim:
            return False
        variables: tuple[Block, ...] = self._problem.variables(one.subproblem)
        return all(block.shape == one.values.shape for block in variables if block.name == one.name)


def _name_of(one: Name) -> Name:
    return Name(subproblem=one.subproblem, name=one.name)


def _aged(value: Value, since: int, step: int) -> Value:
    """A horizon loses the entries that have passed, and is filled up with its last one."""
    if value.axis < 0 or step <= since or not value.values.size:
        return value
    entries = np.arange(value.values.shape[value.axis]) + (step - since)
    return value.model_copy(update={"values": value.values.take(entries, value.axis, mode="clip")})
