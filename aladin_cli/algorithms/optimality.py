"""The one stop test: the KKT residuals of the whole problem at a point.

A violation is judged against the terms of its own row, and what is left is priced in the objective,
so no choice of units gets a wrong point accepted. docs/algorithms.md gives the formulas.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.core.problem import Floats
from aladin_cli.numerics.linear.factor import norm
from aladin_cli.numerics.patterns import with_values

_VANISHED = 1e-3
"""A variable that tends to 0 counts as this share of its size, or no relative test could pass."""
_VANISHED_TERMS = 1e-2
"""Likewise for the terms of a row, unless its constant shows that they are smaller by right."""
_FORCE_SHARE = 1e-2
"""Multipliers can be huge without meaning, so their forces count less than the objective's."""
_ROUNDING_SHARE = 1e-6
"""With a tolerance of 1e-6, a residual below 1e-12 of its terms counts as rounding."""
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


@dataclass(frozen=True)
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


def kkt_residuals(share: Share, iterate: Iterate) -> Residuals:
    model, point, network = share.model, iterate.point, share.network
    at, distance = point.at, np.abs(point.x)
    sizes = share.sizes.variables / model.scaling.variables
    least, most = np.maximum(distance, _VANISHED * sizes), np.maximum(distance, sizes)
    slope, forces = np.abs(at.gradient), _forces(share, iterate)
    diagonal, beside = _curvatures(share, iterate, least)
    curvature = diagonal + beside / least
    by_slope, by_curvature = (
        one[share.sizes.in_objective] for one in (slope * least, curvature * least**2)
    )
    counted = by_slope + by_curvature > 0
    by_slope, by_curvature = by_slope[counted], by_curvature[counted]
    objective, changes, worths, count, span, terms, gap = network.sum(
        at.user_objectives.sum(),
        np.log(by_slope + by_curvature).sum(),
        np.log(by_slope + _SQUARED_SHARE * by_curvature).sum(),
        by_slope.size,
        (slope + curvature * most) @ most,
        (slope + forces) @ distance,
        np.abs(point.y * at.constraints[: model.equalities]).sum()
        + network.own_part(np.abs(iterate.lam * iterate.row_residual))
        + point.z @ np.abs(at.slacks),
    )
    unit = _objective_unit(share, np.exp(changes / count) if count else np.inf)
    least_worth = np.clip(np.exp(worths / count), _SQUARED_SHARE * unit, unit) if count else unit
    # Curvature that has grown since the start must not hide an objective that is still falling.
    least_worth = min(least_worth, share.first_objective_size * model.scaling.objective)
    worth = max(
        float(least_worth),
        min(abs(objective) * model.scaling.objective, span),
        _PRICE_ROUNDING * terms,
    )
    allowed = max(unit, worth / np.sqrt(max(share.variable_count, 1.0))) / most
    for other in (
        slope,
        _FORCE_SHARE * forces,
        np.sqrt(unit * curvature),
        _ROUNDING_SHARE * curvature * most,
    ):
        np.maximum(allowed, other, out=allowed)
    row_terms = _row_terms(share, iterate)
    stationarity, feasibility, consensus, steepest, travelled = network.max(
        norm(iterate.lagrangian_gradient / allowed),
        norm(violations(share, iterate, row_terms)),
        norm(iterate.row_residual / share.row_scale),
        norm(slope),
        norm((at.user_x - share.anchor) / model.scaling.variables),
    )
    complementarity = float(np.nan_to_num(gap / worth, nan=np.inf))
    if max(stationarity, feasibility, complementarity) <= share.options.tolerance:
        (price,) = network.sum(
            _prices(share, iterate, row_terms, forces, diagonal, beside, most).sum()
        )
        stationarity = max(stationarity, float(np.nan_to_num(price / worth, nan=np.inf)))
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


def violations(share: Share, iterate: Iterate, terms: Floats | None = None) -> Floats:
    """Of the rows (g, h) and then of the slots, each relative to the terms of its row."""
    model, at, sizes = share.model, iterate.point.at, share.sizes.rows
    terms = _row_terms(share, iterate) if terms is None else terms
    errors = np.concatenate([at.user_constraints, iterate.row_residual / share.row_scale])
    inequalities = errors[model.equalities : model.rows]
    np.maximum(inequalities, 0.0, out=inequalities)
    units = np.minimum(np.clip(terms, _VANISHED_TERMS * sizes, sizes), 1.0)
    # The present slopes decide what is rounding: a start beside a pole has left a huge size.
    present, local = sizes.copy(), slice(model.rows)
    present[local] = np.minimum(sizes[local], _local_terms(share, iterate, share.sizes.variables))
    units = np.maximum(units, _ROUNDING_SHARE * np.maximum(terms, present))
    least = np.maximum(share.row_constants, _ROUNDING_SHARE**2 * sizes)
    return np.abs(errors) / np.minimum(units, np.maximum(terms, least))


def _row_terms(share: Share, iterate: Iterate) -> Floats:
    """|J||x| of the rows and then of the slots, in the user's units."""
    distance = np.abs(iterate.point.at.user_x)
    on_slots = share.network.sum_rows(share.coupling_magnitudes @ distance)
    return np.concatenate([_local_terms(share, iterate, distance), on_slots])


def _local_terms(share: Share, iterate: Iterate, magnitudes: Floats) -> Floats:
    slopes = np.abs(iterate.point.at.user_derivatives[1])
    terms = share.model.functions.jacobian.matrix(slopes) @ magnitudes
    terms[~np.isfinite(terms)] = 0.0
    return terms


def _forces(share: Share, iterate: Iterate) -> Floats:
    """On each variable, the magnitudes of all that balances the objective's slope."""
    model, point = share.model, iterate.point
    jacobian = model.functions.jacobian.transposed(np.abs(point.at.jacobian.data))
    coupling = with_values(share.transposed_coupling, np.abs(share.coupling.data))
    on_bounds = model.on_variables(point.z[: model.bounds])
    return jacobian @ np.abs(point.row_multipliers) + coupling @ np.abs(iterate.lam) + on_bounds


def _curvatures(share: Share, iterate: Iterate, sizes: Floats) -> tuple[Floats, Floats]:
    """|H_jj|, and the force on each variable if all the others move by their `sizes`."""
    functions, entries = share.model.functions, np.abs(iterate.point.hessian)
    entries[~np.isfinite(entries)] = 0.0
    diagonal = entries[functions.hessian_diagonal]
    entries[functions.hessian_diagonal] = 0.0
    return diagonal, functions.hessian.matrix(entries) @ sizes + functions.hessian.transposed(
        entries
    ) @ sizes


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
    on_rows, on_slots = np.split(np.abs(multipliers) * row_terms, [model.rows])
    jacobian, coupling = model.functions.jacobian, share.transposed_coupling
    at_stake = jacobian.transposed(np.ones(jacobian.size)) @ on_rows
    at_stake += with_values(coupling, np.ones(coupling.nnz)) @ on_slots
    far = np.where(slope > _UNBALANCED * errors, np.inf, np.nan_to_num(at_stake / errors))
    far = np.where(
        errors > _UNBALANCED * (slope + forces), np.clip(far, sizes, _FARTHEST * sizes), sizes
    )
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
    unit = np.clip(typical, min(_ROUNDING_SHARE * first, _USER_UNIT_SHARE * users), first)
    return float(max(min(unit, users), _USER_UNIT_SHARE * unit))
