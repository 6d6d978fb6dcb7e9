"""What the KKT residuals are measured against, as far as that depends only on the sizes."""

from __future__ import annotations

import numpy as np

from aladin_cli.algorithms.units.sizes import Sizes
from aladin_cli.core.problem import Floats
from aladin_cli.numerics.model import Model
from aladin_cli.numerics.vectors import is_cancellation_noise

VANISHED = 1e-3
"""A variable that tends to 0 counts as this share of its size, or no relative test could pass."""
_VANISHED_TERMS, _LEAST_TERMS = 1e-2, 1e-10
"""The terms of a row that tend to 0 count as a share of its size between these two. With a
tolerance of 1e-6, the second is the last digit of that size."""


class TerminationScaling:
    def __init__(self, sizes: Sizes, model: Model, row_constants: Floats) -> None:
        """`row_constants` are what is left of the rows and slots where their variables vanish."""
        self.variables = sizes.variables / model.scaling.variables
        """The sizes in the scaled problem."""
        self.in_objective = None if sizes.in_objective.all() else np.flatnonzero(sizes.in_objective)
        """The variables that the objective reads; None if it reads all."""
        self._moves, self._least = sizes.variables * model.free, _LEAST_TERMS * sizes.rows
        # The terms cannot vanish while they have a constant to balance, as in h·oh = 1e-14.
        constants = np.where(is_cancellation_noise(row_constants), np.inf, np.abs(row_constants))
        self._most = np.fmin(_VANISHED_TERMS * sizes.rows, constants)
        self._jacobian = model.functions.jacobian

    def vanished_terms(self, slopes: Floats) -> Floats:
        """Below what terms each row and slot counts as 0, unscaled. `slopes` is |Jacobian|.

        The present slopes limit it, since a row may have become far flatter than it was sized.
        """
        terms, rows = self._most.copy(), slice(self._jacobian.shape[0])
        np.minimum(terms[rows], self._jacobian.times(slopes, self._moves), out=terms[rows])
        return np.maximum(terms, self._least, out=terms)
