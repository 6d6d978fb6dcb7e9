"""The KKT residuals of the whole problem at a point, in terms that no choice of units changes.

`converged` needs these within the tolerance, and a point that is `feasibility`'s. They can only ask
for more: that a small row holds in proportion, and that what is left is worth little in the
objective. docs/algorithms.md gives the formulas.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aladin_cli.algorithms.feasibility import allowed_violations, as_violations
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.termination_scaling import VANISHED
from aladin_cli.core.problem import Floats, Indices
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.products import times, transposed_times
from aladin_cli.numerics.vectors import finite_magnitudes, largest, norm, smallest, total

_FORCE_SHARE = 1e-2
"""The weight of the multipliers' forces beside the objective's: they can be huge by accident."""
_ROUNDING_SHARE = 1e-6
"""The share of its terms that floors a gradient's unit: times the tolerance, it is rounding."""
_PRICE_ROUNDING = 1e-8
"""The share of the Lagrangian's terms that floors a price's unit: times 1e-6, it is rounding."""
_SQUARED_SHARE = 1e-6
"""The weight of curvature in the objective's magnitude: x to 1e-6 gives a parabola to 1e-12."""
_VALLEY = 1e6
"""Along a valley the curvature may be this much less than in the direction of any one variable."""
_UNBALANCED = 1e-2
"""A residual above this share of its own forces is no inexactness: the variable wants to move."""
_FARTHEST = 1e16
"""How many sizes a variable with unbalanced forces may move if no curvature or bound stops it."""
_USER_UNIT_SHARE = 1e-3
"""The objective's unit follows the user's 1 down to this share of the fitted one."""


@dataclass
class Residuals:
    stationarity: float
    feasibility: float
    complementarity: float
    violation: float
    """The largest violation of a row. It, the consensus and the objective are unscaled."""
    consensus_violation: float
    objective: float
    objective_unit: float
    """The scaled change of the objective that is typical of one variable."""
    objective_span: float
    """The scaled change of the objective if all variables move by their sizes."""
    objective_magnitude: float
    """The scaled magnitude of the whole objective, to which prices are relative."""
    slope: float
    """The objective's largest scaled slope."""
    row_price: float
    """Σ |multiplier × residual| over the rows, scaled."""
    travelled: float
    """The farthest that a variable has gone since it was scaled."""
    slot_terms: Floats
    """|A||x| on this process's slots, in the user's units."""

    @property
    def largest(self) -> float:
        return max(self.stationarity, self.feasibility, self.complementarity)


def post_kkt_residuals(
    share: Share, iterate: Iterate, at_rest: bool = False, last: Residuals | None = None
) -> Later[Residuals]:
    """The residuals at an iterate.

    Once Newton's method is `at_rest`, it has shown that the residuals cannot be turned into any
    gain. They are then not priced, and a row's terms count as no less than its size.

    Their units are sums themselves. To save a round trip, those of the `last` iterate stand in
    until the residuals are near the tolerance.
    """
    model = share.model
    point = iterate.point
    network = share.network
    scaling = share.termination_scaling
    at, distance = point.at, np.abs(point.x)
    least = np.maximum(distance, VANISHED * scaling.variables)
    most = np.maximum(distance, scaling.variables)
    magnitudes, slope = finite_magnitudes(at.user_derivatives[1]), np.abs(at.gradient)
    forces = _forces(share, iterate, magnitudes)
    diagonal, beside = _curvatures(share, iterate, least)
    curvature = diagonal + beside / least
    stiffness = curvature * most
    own = (
        at.user_objective,
        *_changes(scaling.in_objective, slope, curvature, least),
        slope.dot(most) + stiffness.dot(most),
        slope.dot(distance) + forces.dot(distance),
        *_priced_residuals(share, iterate),
    )
    totals, slot_terms = network.post_sum(*own), _post_slot_terms(share, iterate)
    violations, tolerance = _violations(share, iterate), share.options.tolerance

    def post_maxima(
        unit: float, magnitude: float, on_slots: Floats, pull: float = 0.0
    ) -> Later[Sequence[float]]:
        allowed = max(unit, magnitude / math.sqrt(max(share.variable_count, 1.0))) / most
        floors = (
            slope,
            _FORCE_SHARE * forces,
            np.sqrt(unit * curvature),
            _ROUNDING_SHARE * stiffness,
        )
        for other in floors:
            np.maximum(allowed, other, out=allowed)
        gradient = iterate.lagrangian_gradient
        if at_rest:  # the barrier's own pull on its slacks is no error of the point
            gradient = gradient + pull * point.damping_force
        row_terms = _row_terms(share, iterate, magnitudes, on_slots)
        return network.post_max(
            norm(gradient / allowed) if share.has_objective else 0.0,
            largest(violations / _row_units(share, magnitudes, row_terms, at_rest)),
            largest(violations),
            norm(iterate.row_residual / share.row_scale),
            largest(slope),
            norm((at.user_x - share.anchor) / model.scaling.variables),
        )

    def post_price() -> Later[Sequence[float]]:
        row_terms = _row_terms(share, iterate, magnitudes, slot_terms())
        prices = _prices(share, iterate, row_terms, forces, diagonal, beside, most)
        return network.post_sum(total(prices))

    estimate = None
    if last and network.waits and not at_rest:
        estimate = post_maxima(last.objective_unit, last.objective_magnitude, last.slot_terms)

    def residuals() -> Residuals:
        objective, changes, logarithms, count, span, terms, gap, slack_price, row_price = totals()
        unit = _objective_unit(share, np.exp(changes / count) if count else np.inf)
        least = min(max(np.exp(logarithms / count), _SQUARED_SHARE * unit), unit) if count else unit
        # Curvature that has grown since the start must not hide an objective that is still falling.
        least = min(least, share.first_objective_size * model.scaling.objective)
        scaled = abs(objective) * model.scaling.objective
        magnitude = max(float(least), min(scaled, span), _PRICE_ROUNDING * terms)
        # Without an objective, the multipliers 0 fit every point.
        priced = (slack_price if at_rest else gap) if share.has_objective else 0.0
        complementarity, maxima, price = _share_of(priced, magnitude), estimate, None
        may_pass = complementarity <= tolerance
        if not maxima or (may_pass and max(maxima()[:2]) <= tolerance):
            pull = slack_price / max(share.slack_count, 1.0)
            maxima = post_maxima(unit, magnitude, slot_terms(), pull)
            if may_pass and share.has_objective and not at_rest:
                price = network.ahead(post_price)
        stationarity, feasibility, violation, consensus, steepest, travelled = maxima()
        if price and max(stationarity, feasibility) <= tolerance:
            stationarity = max(stationarity, _share_of(price()[0], magnitude))
        return Residuals(
            stationarity,
            feasibility,
            complementarity,
            violation,
            consensus,
            objective,
            unit,
            span,
            magnitude,
            steepest,
            row_price,
            travelled,
            slot_terms(),
        )

    return residuals


def _share_of(price: float, objective_magnitude: float) -> float:
    share = price / objective_magnitude
    return share if share == share else math.inf


def relative_violation(share: Share, iterate: Iterate, at_rest: bool = False) -> float:
    """`Residuals.feasibility` alone."""
    magnitudes = finite_magnitudes(iterate.point.at.user_derivatives[1])
    terms = _row_terms(share, iterate, magnitudes, _post_slot_terms(share, iterate)())
    units = _row_units(share, magnitudes, terms, at_rest)
    return share.network.max(largest(_violations(share, iterate) / units))[0]


def _violations(share: Share, iterate: Iterate) -> Floats:
    """The violation of each row and then of each slot, in the user's units."""
    values = [iterate.point.at.user_constraints, iterate.row_residual / share.row_scale]
    return as_violations(share.model.functions, np.concatenate(values))


def _row_units(share: Share, magnitudes: Floats, terms: Floats, at_rest: bool) -> Floats:
    """A row is held to the tolerance times its terms, where that is less than is allowed anyway."""
    tolerance = share.options.tolerance
    least = share.sizes.rows if at_rest else share.termination_scaling.vanished_terms(magnitudes)
    units = np.maximum(terms, least)
    return np.minimum(units, allowed_violations(terms, tolerance) / tolerance, out=units)


def _post_slot_terms(share: Share, iterate: Iterate) -> Later[Floats]:
    network, distance = share.network, np.abs(iterate.point.at.user_x)
    return network.sum_rows.post(times(network.matrix, distance, share.coupling_magnitudes))


def _row_terms(share: Share, iterate: Iterate, magnitudes: Floats, on_slots: Floats) -> Floats:
    """|J||x| of the rows and then of the slots, in the user's units."""
    on_rows = share.model.functions.jacobian.times(magnitudes, np.abs(iterate.point.at.user_x))
    return finite_magnitudes(np.concatenate([on_rows, on_slots]))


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
    functions, entries = share.model.functions, finite_magnitudes(iterate.point.hessian)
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
    changes, magnitudes = by_slope + by_curvature, by_slope + _SQUARED_SHARE * by_curvature
    if not smallest(changes, 1.0) > 0:
        changes, magnitudes = changes[changes > 0], magnitudes[changes > 0]
    return total(np.log(changes)), total(np.log(magnitudes)), changes.size


def _priced_residuals(share: Share, iterate: Iterate) -> tuple[float, float, float]:
    """Σ |multiplier × value| of the rows and bounds, of the slacks s, and of g and h + s."""
    point, split = iterate.point, iterate.point.y.size
    price = share.priced(iterate, point.at.constraints[:split], iterate.row_residual)
    if not point.z.size:
        return price, 0.0, price
    on_inequalities = point.z[share.model.bounds :].dot(np.abs(point.residual[split:]))
    gap = price + point.z.dot(np.abs(point.at.slacks))
    return gap, total(point.products), price + on_inequalities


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
    stakes = np.abs(multipliers) * row_terms
    jacobian = model.functions.jacobian
    coupling = share.coupling
    at_stake = jacobian.transposed_times(np.ones(jacobian.size), stakes[: model.rows])
    transposed_times(coupling, stakes[model.rows :], np.ones(coupling.nnz), at_stake)
    far = np.where(slope > _UNBALANCED * errors, np.inf, at_stake / errors)
    far = np.minimum(np.fmax(far, sizes), _FARTHEST * sizes)
    far = np.where(errors > _UNBALANCED * (slope + forces), far, sizes)
    room = np.where(residual > 0, point.at.user_x - model.lower, model.upper - point.at.user_x)
    distances = np.fmin(
        np.minimum(far, room / model.scaling.variables),
        _VALLEY * errors / (diagonal + beside / far),
    )
    return errors * distances


def _objective_unit(share: Share, typical: float) -> float:
    """The fitted size, or less where the objective has become flatter since."""
    users = share.model.scaling.objective
    first = users * share.largest_objective_size
    objective_unit = min(
        max(typical, min(_ROUNDING_SHARE * first, _USER_UNIT_SHARE * users)), first
    )
    return float(max(min(objective_unit, users), _USER_UNIT_SHARE * objective_unit))
