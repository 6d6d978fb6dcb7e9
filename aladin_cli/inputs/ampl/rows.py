"""From constraints lower ≤ body ≤ upper to rows g = 0 and h ≤ 0, and their multipliers back."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.core.problem import Floats, Indices


@dataclass(frozen=True, eq=False)
class Rows:
    """Row k of (g, h) is `sign[k]` · (the body of `constraint[k]` − `limit[k]`)."""

    constraint: Indices
    sign: Floats
    limit: Floats
    equalities: int
    constraints: int
    sense: float
    """The factor on the user's objective that makes it one to minimise."""

    def duals(self, multipliers: Floats) -> Floats:
        """AMPL's dual of a constraint is the derivative of the user's optimum by its limit."""
        weights = -self.sense * self.sign * multipliers
        return np.bincount(self.constraint, weights, self.constraints).astype(float)

    def multipliers(self, duals: Floats) -> Floats:
        """The inverse of `duals`: of a range's two rows, the sign picks one."""
        values = -self.sense * self.sign * duals[self.constraint]
        values[self.equalities :] = np.maximum(values[self.equalities :], 0.0)
        return values


def standard_rows(ranges: Floats, maximize: bool) -> Rows:
    """Equalities and then inequalities, each in the file's order; lower limit before upper."""
    is_equality = ranges[0] == ranges[1]
    equal = np.flatnonzero(is_equality)
    unequal, side = np.nonzero((np.isfinite(ranges) & ~is_equality).T)
    return Rows(
        constraint=np.concatenate([equal, unequal]),
        sign=np.concatenate([np.ones(equal.size), 2.0 * side - 1]),
        limit=np.concatenate([ranges[0, equal], ranges[side, unequal]]),
        equalities=equal.size,
        constraints=is_equality.size,
        sense=-1.0 if maximize else 1.0,
    )
