"""Whether a point is feasible. Only the model and that point decide, in the user's units.

A row holds if its violation is at most the tolerance, or is no more than the rounding of its terms.
The rows are the constraints as written, and then this process's slots of the coupling rows.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from aladin_cli.core.problem import Floats
from aladin_cli.network.network import Network
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.functions.stacked import StackedFunctions
from aladin_cli.numerics.products import times
from aladin_cli.numerics.vectors import finite_magnitudes, largest

ROUNDING = 1e-12
"""The share of a row's terms that a few thousand operations in double precision may leave."""


@dataclass(frozen=True)
class Feasibility:
    violation: float
    """The largest of any row or bound."""
    holds: bool


def feasibility(
    functions: StackedFunctions, network: Network, x: Floats, tolerance: float
) -> Feasibility:
    """The violation of the whole problem at x, and the verdict. All processes call it together."""
    beyond_bounds = largest(np.maximum(functions.stack("lower") - x, x - functions.stack("upper")))
    values = post_row_values(functions, network, x)
    terms = network.ahead(partial(post_row_terms, functions, network, x))
    violations = as_violations(functions, values())
    maxima = network.post_max(max(beyond_bounds, 0.0), largest(violations))
    is_violated = network.ahead(
        lambda: network.post_any(not (violations <= allowed_violations(terms(), tolerance)).all())
    )
    on_bounds, on_rows = maxima()
    rows_hold = on_rows <= tolerance or not is_violated()
    return Feasibility(max(on_bounds, on_rows), rows_hold and on_bounds == 0)


def allowed_violations(terms: Floats, tolerance: float) -> Floats:
    return np.maximum(tolerance, ROUNDING * terms)


def post_row_values(functions: StackedFunctions, network: Network, x: Floats) -> Later[Floats]:
    """g, h and Σ A_i x_i − b."""
    on_rows, on_slots = functions.values(x)[functions.count :], network.post_residuals(x)
    return lambda: np.append(on_rows, on_slots())


def as_violations(functions: StackedFunctions, values: Floats) -> Floats:
    """Overwrites the values of the rows and slots by their violations, and returns them."""
    inequalities = values[functions.equalities : functions.rows]
    inequalities[inequalities < 0] = 0.0
    return np.abs(values, out=values)


def post_row_terms(functions: StackedFunctions, network: Network, x: Floats) -> Later[Floats]:
    """Σ |∂c/∂v · v| over the variables and parameters v of each row c."""
    slopes = finite_magnitudes(functions.first_derivatives(x)[1])
    local = functions.jacobian.times(slopes, np.abs(x), functions.parameter_terms(x))
    coupling = network.sum_rows.post(times(network.matrix, np.abs(x), np.abs(network.matrix.data)))
    return lambda: finite_magnitudes(np.concatenate([local, coupling()]))
