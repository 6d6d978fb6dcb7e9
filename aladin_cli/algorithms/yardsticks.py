"""What the stop test measures against, as far as that depends only on the sizes."""

from __future__ import annotations

import numpy as np

from aladin_cli.algorithms.units.sizes import Sizes
from aladin_cli.core.problem import Floats
from aladin_cli.numerics.model import Scaling
from aladin_cli.numerics.vectors import largest

ROUNDING_SHARE = 1e-6
"""With a tolerance of 1e-6, a residual below 1e-12 of its terms counts as rounding."""
VANISHED = 1e-3
"""A variable that tends to 0 counts as this share of its size, or no relative test could pass."""
_VANISHED_TERMS = 1e-2
"""Likewise for the terms of a row, unless its constant shows that they are smaller by right."""


class Yardsticks:
    """Those of the variables are scaled; those of the rows and slots are in the user's units."""

    def __init__(self, sizes: Sizes, scaling: Scaling, row_constants: Floats) -> None:
        self.variables = sizes.variables / scaling.variables
        self.in_objective = None if sizes.in_objective.all() else np.flatnonzero(sizes.in_objective)
        """None for all variables."""
        self.rows, self.vanished_rows = np.minimum(sizes.rows, 1.0), _VANISHED_TERMS * sizes.rows
        self.row_constants = np.maximum(row_constants, ROUNDING_SHARE**2 * sizes.rows)
        self.has_huge_rows = ROUNDING_SHARE * largest(sizes.rows) > 1
        """Whether rounding can exceed the user's unit."""
