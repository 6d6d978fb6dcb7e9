"""The one stop test: the KKT residuals of the whole problem at a point.

A violation is judged against the terms of its own row, and what is left is priced in the objective,
so no choice of units gets a wrong point accepted. docs/algorithms.md gives the formulas.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.yardsticks import ROUNDING_SHARE, VANISHED
from aladin_cli.core.problem import Floats, Indices
from aladin_cli.network.network import Figures
from aladin_cli.numerics.products import times, transposed_times
from aladin_cli.numerics.vectors import are_finite, largest, norm, smallest, total

_FORCE_SHARE = 1e-2
"""Multipliers can be huge without meaning, so their forces count less than the objective's."""
_PRICE_ROUNDING = 1e-8
"""And a price below 1e-14 of the Lagrangian's terms."""
_SQUARED_SHARE = 1e-6
"""At the bottom of a parabola, x to within 1e-6 means the objective to within 1e-12."""
_VALLEY = 1e6
"""Along a valley the curvature may be this much less than in the direction of any one variable."""
_UNBALANCED = 1e-2
"""A residual above this share of its own forces is no inexactness: the variable wants to move."""
_FARTHEST = 1e16
"""In sizes, how far such a variable is taken to move if neither curvature nor a bound stops it."""
_USER_UNIT_SHARE = 1e-3
"""The objective's unit follows the user's 1 down to this share of the fitted one."""


@dataclass
class Residuals:
    stationarity: float
    feasibility: float
    complementarity: float
    consensus_violation: float
    """In the user's units, like `objective`."""
    objective: float
    unit: float
    """The scaled change of the objective that is typical of one variable."""
    span: float
    """The same if all variables move by their sizes."""
    worth: float
    """The scaled magnitude of the whole objective, to which prices are relative."""
    slope: float
    """The objective's largest, scaled."""
    travelled: float
    """The farthest that a variable has gone since it was scaled."""

    @property
    def largest(self) -> float:
        return max(self.stationarity, self.feasibility, self.complementarity)


def kkt_residuals(share: Share, iterate: Iterate, *riders: Figures) -> Residuals:
    """The riders become global on the way."""
    model, point, network, marks = share.model, iterate.point, share.network, share.yardsticks
    at, distance = point.at, np.abs(point.x)
    least, most = (
        np.maximum(distance, VANISHED * marks.variables),
        np.maximum(distance, marks.variables),
    )
    magnitudes, slope = _finite_magnitudes(at.user_derivatives[1]), np.abs(at.gradient)
    forces = _forces(share, iterate, magnitudes)
    diagonal, beside = _curvatures(share, iterate, least)
    curvature = diagonal + beside / least
    stiffness = curvature * most
    own = (
        at.user_objective,
        *_changes(marks.in_objective, slope, curvature, least),
        slope.dot(most) + stiffness.dot(most),
        slope.dot(distance) + forces.dot(distance),
        _gap(share, iterate),
    )
    objective, changes, worths, count, span, terms, gap = network.combined(
        Figures(own), *riders
    ).sums
    unit = _objective_unit(share, np.exp(changes / count) if count else np.inf)
    least_worth = min(max(np.exp(worths / count), _SQUARED_SHARE * unit), unit) if count else unit
    # Curvature that has grown since the start must not hide an objective that is still falling.
    least_worth = min(least_worth, share.first_objective_size * model.scaling.objective)
    worth = max(
        float(least_worth),
        min(abs(objective) * model.scaling.objective, span),
        _PRICE_ROUNDING * terms,
    )
    allowed = max(unit, worth / math.sqrt(max(share.variable_count, 1.0))) / most
    for other in (
        slope,
        _FORCE_SHARE * forces,
        np.sqrt(unit * curvature),
        ROUNDING_SHARE * stiffness,
    ):
        np.maximum(allowed, other, out=allowed)
    row_terms = _row_terms(share, iterate, magnitudes)
    stationarity, feasibility, consensus, steepest, travelled = network.max(
        norm(iterate.lagrangian_gradient / allowed),
        largest(_violations(share, iterate, magnitudes, row_terms)),
        norm(iterate.row_residual / share.row_scale),
        largest(slope),
        norm((at.user_x - share.anchor) / model.scaling.variables),
    )
    complementarity = _share_of(gap, worth)
    if max(stationarity, feasibility, complementarity) <= share.options.tolerance:
        (price,) = network.sum(
            total(_prices(share, iterate, row_terms, forces, diagonal, beside, most))
        )
        stationarity = max(stationarity, _share_of(price, worth))
    return Residuals(
        stationarity,
        feasibility,
        complementarity,
        consensus,
        objective,
        unit,
        span,
        worth,
        steepest,
        travelled,
    )


def _share_of(price: float, worth: float) -> float:
    share = price / worth
    return share if share == share else math.inf


def violations(share: Share, iterate: Iterate) -> Floats:
    """Of the rows (g, h) and then of the slots, each relative to the terms of its row."""
    magnitudes = _finite_magnitudes(iterate.point.at.user_derivatives[1])
    return _violations(share, iterate, magnitudes, _row_terms(share, iterate, magnitudes))


def _violations(share: Share, iterate: Iterate, magnitudes: Floats, terms: Floats) -> Floats:
    model, at, marks = share.model, iterate.point.at, share.yardsticks
    errors = np.concatenate([at.user_constraints, iterate.row_residual / share.row_scale])
    inequalities = errors[model.equalities : model.rows]
    inequalities[inequalities < 0] = 0.0
    units = np.minimum(np.maximum(terms, marks.vanished_rows), marks.rows)
    np.maximum(units, ROUNDING_SHARE * terms, out=units)
    if marks.has_huge_rows:
        # The present slopes decide what is rounding: a start beside a pole has left a huge size.
        present, local = share.sizes.rows.copy(), slice(model.rows)
        by_size = model.functions.jacobian.times(magnitudes, share.sizes.variables)
        present[local] = np.minimum(present[local], by_size)
        np.maximum(units, ROUNDING_SHARE * present, out=units)
    np.minimum(units, np.maximum(terms, marks.row_constants), out=units)
    return np.abs(errors, out=errors) / units


def _finite_magnitudes(derivatives: Floats) -> Floats:
    magnitudes = np.abs(derivatives)
    if not largest(magnitudes) < np.inf:
        magnitudes[~np.isfinite(magnitudes)] = 0.0
    return magnitudes


def _row_terms(share: Share, iterate: Iterate, magnitudes: Floats) -> Floats:
    """|J||x| of the rows and then of the slots, in the user's units."""
    network, distance = share.network, np.abs(iterate.point.at.user_x)
    on_slots = network.sum_rows(times(network.matrix, distance, share.coupling_magnitudes))
    terms = np.concatenate([share.model.functions.jacobian.times(magnitudes, distance), on_slots])
    return terms if are_finite(terms) else _finite_magnitudes(terms)


def _forces(share: Share, iterate: Iterate, magnitudes: Floats) -> Floats:
    """On each variable, the magnitudes of all that balances the objective's slope."""
    model, point = share.model, iterate.point
    on_rows = np.abs(point.row_multipliers) * model.scaling.rows
    forces = model.functions.jacobian.transposed_times(magnitudes, on_rows)
    on_slots = np.abs(iterate.lam) * share.row_scale
    transposed_times(share.network.matrix, on_slots, share.coupling_magnitudes, forces)
    forces *= model.scale
    if model.bounds:
        np.add.at(forces, model.bounded, point.z[: model.bounds])
    return forces


def _curvatures(share: Share, iterate: Iterate, sizes: Floats) -> tuple[Floats, Floats]:
    """|H_jj|, and the force on each variable if all the others move by their `sizes`."""
    functions, entries = share.model.functions, _finite_magnitudes(iterate.point.hessian)
    diagonal, pattern = entries.take(functions.hessian_diagonal), functions.hessian
    entries[functions.hessian_diagonal] = 0.0
    return diagonal, pattern.transposed_times(entries, sizes, pattern.times(entries, sizes))


def _changes(
    in_objective: Indices | None, slope: Floats, curvature: Floats, sizes: Floats
) -> tuple[float, float, int]:
    """The logarithms of what moving each variable does to the objective and is worth, summed."""
    if in_objective is not None:
        slope, curvature, sizes = (one.take(in_objective) for one in (slope, curvature, sizes))
    by_slope, by_curvature = slope * sizes, curvature * sizes**2
    changes, worths = by_slope + by_curvature, by_slope + _SQUARED_SHARE * by_curvature
    if not smallest(changes, 1.0) > 0:
        changes, worths = changes[changes > 0], worths[changes > 0]
    return total(np.log(changes)), total(np.log(worths)), changes.size


def _gap(share: Share, iterate: Iterate) -> float:
    """Σ |multiplier × residual or slack|."""
    point = iterate.point
    gap = share.priced(iterate, point.at.constraints[: point.y.size], iterate.row_residual)
    return gap + point.z.dot(np.abs(point.at.slacks)) if point.z.size else gap


def _prices(
    share: Share,
    iterate: Iterate,
    row_terms: Floats,
    forces: Floats,
    diagonal: Floats,
    beside: Floats,
    sizes: Floats,
) -> Floats:
    """What moving each variable against its residual might still gain.

    A variable whose forces do not even nearly balance is not held to its size, which may be wrong.
    It may go until it has used up its rows, or without end if the objective itself pulls it.
    """
    model, point, residual = share.model, iterate.point, iterate.lagrangian_gradient
    errors, slope = np.abs(residual), np.abs(point.at.gradient)
    multipliers = np.concatenate(
        [point.row_multipliers * model.scaling.rows, iterate.lam * share.row_scale]
    )
    stakes, jacobian, coupling = (
        np.abs(multipliers) * row_terms,
        model.functions.jacobian,
        share.coupling,
    )
    at_stake = jacobian.transposed_times(np.ones(jacobian.size), stakes[: model.rows])
    transposed_times(coupling, stakes[model.rows :], np.ones(coupling.nnz), at_stake)
    far = np.where(slope > _UNBALANCED * errors, np.inf, at_stake / errors)
    far = np.minimum(np.fmax(far, sizes), _FARTHEST * sizes)
    far = np.where(errors > _UNBALANCED * (slope + forces), far, sizes)
    room = np.where(residual > 0, point.at.user_x - model.lower, model.upper - point.at.user_x)
    reach = np.fmin(
        np.minimum(far, room / model.scaling.variables),
        _VALLEY * errors / (diagonal + beside / far),
    )
    return errors * reach


def _objective_unit(share: Share, typical: float) -> float:
    """The fitted size, or less where the objective has become flatter since."""
    users = share.model.scaling.objective
    first = users * share.largest_objective_size
    unit = min(max(typical, min(ROUNDING_SHARE * first, _USER_UNIT_SHARE * users)), first)
    return float(max(min(unit, users), _USER_UNIT_SHARE * unit))
