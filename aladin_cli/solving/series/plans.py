"""A solution as a plan: variables that run over a horizon, one entry a step."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from aladin_cli.core.problem import ClosedLoop, Floats, NamedValues
from aladin_cli.core.result import Result


@dataclass(frozen=True)
class Plan:
    """The solution of `age` steps ago."""

    loop: ClosedLoop
    solution: NamedValues
    age: int = 0

    def older(self) -> Plan | None:
        """The plan one step on, or None if it no longer holds a next state."""
        lengths = (
            np.shape(values)[axis]
            for owner, variables in self.solution.items()
            for name, values in variables.items()
            if (axis := self.loop.horizon_axis(owner, name, np.ndim(values))) is not None
        )
        longest, age = max(lengths, default=1), self.age + 1
        # Without any horizon there is nothing to run out of, and the values are held.
        return replace(self, age=age) if longest == 1 or age + 1 < longest else None

    def remainder(self) -> NamedValues:
        """Each horizon without the entries that have passed, filled up with its last one."""
        if not self.age:
            return self.solution
        return _along_horizons(self.loop, self.solution, lambda n: np.arange(n) + self.age)


def without_horizons(loop: ClosedLoop, result: Result) -> Result:
    """Keeps the first entry of each horizon. Multipliers, λ and tables run over it too, and go."""
    solution = _along_horizons(loop, result.solution, lambda n: np.arange(min(n, 1)))
    return replace(result, solution=solution, multipliers={}, lambda_=np.zeros(0), tables={})


def _along_horizons(
    loop: ClosedLoop, solution: NamedValues, entries: Callable[[int], np.ndarray]
) -> NamedValues:
    """`entries` chooses among those of a horizon of the given length."""

    def taken(owner: str, name: str, values: Floats) -> Floats:
        axis = loop.horizon_axis(owner, name, values.ndim)
        if axis is None:
            return values.copy()
        return np.take(values, entries(values.shape[axis]), axis, mode="clip")

    return {
        owner: {name: taken(owner, name, np.asarray(values)) for name, values in variables.items()}
        for owner, variables in solution.items()
    }
