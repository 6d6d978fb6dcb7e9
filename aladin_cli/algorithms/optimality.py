"""The one stop test: the KKT residuals of the whole problem at a point.

Each residual is relative to the size of the terms it consists of, so that rescaling the objective,
a constraint or a variable does not turn a wrong point into an accepted one. docs/algorithms.md
gives the formulas.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.core.problem import Floats
from aladin_cli.numerics.linear.factor import norm
from aladin_cli.numerics.patterns import with_values

_GRADIENT_SHARE = 1e-4
_MULTIPLIER_SHARE = 1e-2
_ROUNDING_SHARE = 1e-6
"""With a tolerance of 1e-6, a residual below 1e-12 of its terms counts as rounding."""


@dataclass(frozen=True)
class Residuals:
    stationarity: float
    feasibility: float
    complementarity: float
    consensus_violation: float
    """In the user's units."""
    objective_unit: float
    """The scaled change of the objective that the residuals are relative to."""

    @property
    def largest(self) -> float:
        return max(self.stationarity, self.feasibility, self.complementarity)


def kkt_residuals(share: Share, iterate: Iterate) -> Residuals:
    model, point = share.model, iterate.point
    sizes = share.sizes / model.scaling.variables
    (slope,) = share.network.max(norm(point.at.gradient * sizes))
    unit = max(model.scaling.objective * share.objective_unit, _GRADIENT_SHARE * slope)
    violations, slack_units = constraint_violations(share, iterate)
    slack = np.maximum(point.at.slacks, 0.0)
    stationarity, feasibility, complementarity, consensus = share.network.max(
        norm(stationarity_errors(share, iterate, unit)),
        norm(np.concatenate([violations, coupling_violations(share, iterate)])),
        norm(point.z * slack / (unit + point.z * slack_units)),
        norm(iterate.row_residual / share.row_scale),
    )
    return Residuals(stationarity, feasibility, complementarity, consensus, unit)


def stationarity_errors(share: Share, iterate: Iterate, unit: float) -> Floats:
    model, point = share.model, iterate.point
    jacobian = model.functions.jacobian.transposed(point.at.jacobian_magnitudes)
    coupling = with_values(share.transposed_coupling, share.coupling_magnitudes)
    forces = jacobian @ np.abs(point.row_multipliers) + coupling @ np.abs(iterate.lam)
    curvature = np.abs(point.hessian[model.functions.hessian_diagonal] * point.x)
    # A gradient that fades only because x runs away, as that of −log x, is not small over the
    # distance travelled.
    reach = np.maximum(share.sizes / model.scaling.variables, np.abs(point.x - share.start))
    size = np.maximum(unit / reach, np.abs(point.at.gradient))
    size = np.maximum(size, _MULTIPLIER_SHARE * forces)
    size = np.maximum(size, _ROUNDING_SHARE * np.where(np.isfinite(curvature), curvature, 0.0))
    return np.abs(iterate.lagrangian_gradient) / size


def constraint_violations(share: Share, iterate: Iterate) -> tuple[Floats, Floats]:
    """Relative violations of the rows (g, h), then of the bounds; and the slacks' scaled units."""
    model, at = share.model, iterate.point.at
    terms = with_values(at.jacobian, at.jacobian_magnitudes) @ np.abs(at.x) / model.scaling.rows
    row_units = np.fmax(share.constraint_unit, _ROUNDING_SHARE * terms)
    on_rows = at.user_constraints.copy()
    on_rows[model.equalities :] = np.maximum(on_rows[model.equalities :], 0.0)
    bound_units = np.minimum(share.sizes[model.bounded], 1.0)
    bound_units = np.maximum(bound_units, _ROUNDING_SHARE * np.abs(model.user_limits))
    on_bounds = np.maximum(model.side * (model.user_limits - at.user_x[model.bounded]), 0.0)
    violations = np.concatenate([np.abs(on_rows) / row_units, on_bounds / bound_units])
    slack_units = np.concatenate([bound_units, row_units[model.equalities :]])
    return violations, slack_units * model.slack_scale


def coupling_violations(share: Share, iterate: Iterate) -> Floats:
    terms = with_values(share.coupling, share.coupling_magnitudes) @ np.abs(iterate.point.x)
    units = np.maximum(share.row_unit * share.row_scale, _ROUNDING_SHARE * terms)
    return np.abs(iterate.row_residual) / units
