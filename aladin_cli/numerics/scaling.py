"""How large the variables, the objective and the constraints typically are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.core.problem import Floats, Indices
from aladin_cli.numerics.model import Model
from aladin_cli.numerics.starts import BOUND_PUSH

LARGEST_GRADIENT = 100.0
_EXTREME_FACTOR = 1e10
_UNINFORMATIVE_BOUND = 1e9
_ORDINARY_SIZES = (0.01, 100.0)
"""Variables are scaled only as far as brings them into this range."""
_GOLDEN_RATIO = 0.6180339887498949


def jitter(columns: Indices, draw: int) -> Floats:
    """Irregular numbers in (−1, 1) that depend on a variable's column, not on its process."""
    return 2 * ((columns.astype(float) + 1) * (draw + 1) * _GOLDEN_RATIO % 1) - 1


def probe_between(low: Floats, high: Floats, columns: Indices, draw: int) -> Floats:
    return low + (high - low) * (1 + jitter(columns, draw)) / 2


def variable_sizes(model: Model, demands: Floats) -> Floats:
    """The user's `scale`, or else the size that bounds, start and the coupling's `demands` suggest.

    That size is capped by the distance over which the objective's curvature takes over from its
    slope: a position of 1e4 that is known to within 1 keeps the size 1.
    """
    functions = model.functions
    start = model.start_within_bounds
    limits = np.abs([model.lower, model.upper])
    informative = limits < _UNINFORMATIVE_BOUND
    extent = np.where(informative, limits, 0.0).max(axis=0)
    boxed = informative.all(axis=0) & model.free
    size = np.where(boxed, extent, np.maximum(np.maximum(np.abs(start), demands), 1.0))
    weights = np.concatenate([np.ones(model.count), np.zeros(model.rows)])
    curvature = np.abs(functions.second_derivatives(start, weights)[functions.hessian_diagonal])
    slope = np.abs(functions.first_derivatives(start)[0])
    reach = np.fmax(np.sqrt(LARGEST_GRADIENT / curvature), slope / curvature)
    size = np.minimum(size, np.fmax(reach, 1.0))
    size /= np.clip(size, *_ORDINARY_SIZES)
    given = functions.stack("scale")
    # Powers of two scale without rounding.
    return np.where(np.isnan(given), np.exp2(np.round(np.log2(size))), given)


@dataclass(frozen=True)
class Slopes:
    """∞-norms of gradients per variable size: at the start, and the largest seen near it.

    The second tells a function that is small everywhere from one that is flat at the start.
    """

    objectives: list[float]
    """This process's, at the start and at each probe."""
    rows: Floats
    rows_nearby: Floats


def measure_slopes(model: Model, sizes: Floats, columns: Indices) -> Slopes:
    functions = model.functions
    margin = np.minimum(BOUND_PUSH * sizes, BOUND_PUSH * (model.upper - model.lower))
    lower, upper = model.lower + margin, model.upper - margin
    start = np.clip(functions.stack("start"), lower, upper)
    low, high = np.maximum(lower, start - sizes), np.minimum(upper, start + sizes)
    probes = [probe_between(low, high, columns, draw) for draw in range(2)]
    sizes = sizes * model.free
    objectives, rows = [], []
    for x in [start, *probes]:
        gradient, jacobian = functions.first_derivatives(x)
        objectives.append(_finite_magnitudes(gradient * sizes).max(initial=0.0))
        rows.append(np.zeros(model.rows))
        entries = _finite_magnitudes(jacobian * sizes[functions.jacobian.columns])
        np.maximum.at(rows[-1], functions.jacobian.rows, entries)
    return Slopes(objectives, rows[0], np.max(rows, axis=0))


def objective_slopes(at_start: float, *at_probes: float) -> tuple[float, float]:
    """The typical and the largest of the whole problem's `Slopes.objectives`."""
    # A start at the objective's own minimum says nothing of how steep it is.
    return at_start if at_start > 1 else min(at_probes), max(at_start, *at_probes)


def _finite_magnitudes(values: Floats) -> Floats:
    return np.where(np.isfinite(values), np.abs(values), 0.0)


def unit_of(slope_nearby: Floats | float) -> Floats:
    """What tolerances on a function are relative to: 1, or its slope if that is smaller."""
    return np.where(slope_nearby > 0, np.minimum(slope_nearby, 1.0), 1.0)


def function_scale(slope: Floats | float, slope_nearby: Floats | float) -> Floats:
    """Brings a steep function's slope down to LARGEST_GRADIENT and a faint one's up to 1."""
    factor = LARGEST_GRADIENT / np.maximum(slope, LARGEST_GRADIENT) / unit_of(slope_nearby)
    return np.maximum(factor, 1 / _EXTREME_FACTOR)


def relaxable_bounds(model: Model, relaxation: Floats) -> Floats:
    """`relaxation`, but 0 in subproblems that are undefined just outside their bounds."""
    functions = model.functions
    start = model.start_within_bounds
    owner = np.concatenate([np.arange(model.count), model.row_owner])
    allowed = np.ones(model.count, bool)
    for limit, side in ((model.lower, -1), (model.upper, 1)):
        outside = np.where(model.free & np.isfinite(limit), limit + side * relaxation, start)
        allowed[owner[~np.isfinite(functions.values(outside))]] = False
    return relaxation * allowed[model.variable_owner]
