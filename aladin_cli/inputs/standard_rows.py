"""From constraints lower ≤ body ≤ upper to rows g = 0 and h ≤ 0, and their multipliers back."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.problem import Floats, Mask


class StandardRows:
    """Row k of (g, h) is `sign[k]` · (the body of `constraint[k]` − its limit on `side[k]`).

    Equalities come first, then inequalities, each in the order given; a lower side before an upper.
    """

    def __init__(self, equal: Mask, sides: Mask, dual_sign: float) -> None:
        """`sides` marks the lower and the upper limits that become inequalities.

        `dual_sign` is the sign that the user's tool gives the dual of an active upper limit.
        """
        unequal, side = np.nonzero(sides.T)
        self.constraints, self.equalities = equal.size, int(equal.sum())
        self.constraint = np.concatenate([np.flatnonzero(equal), unequal])
        self.side = np.concatenate([np.ones(self.equalities, np.intp), side])
        self.sign = 2.0 * self.side - 1
        self._to_dual = dual_sign * self.sign

    def duals(self, multipliers: Floats) -> Floats:
        """The dual of each constraint, from the multipliers of (g, h)."""
        weights = self._to_dual * multipliers
        return np.bincount(self.constraint, weights, self.constraints).astype(float)

    def multipliers(self, duals: Floats) -> Floats:
        """The multipliers of (g, h) for these duals. Of a range's two rows, the sign picks one."""
        values = self._to_dual * duals[self.constraint]
        values[self.equalities :] = np.maximum(values[self.equalities :], 0.0)
        return values
