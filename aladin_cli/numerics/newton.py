"""The primal-dual Newton step of the barrier problem, shared by every barrier method.

With the bounds' slacks and multipliers eliminated, and the slacks of h, the local matrix is

    ⎡ H + Z/S + δI   J_gᵀ     J_hᵀ     ⎤ ⎡ Δx   ⎤
    ⎢ J_g            −εI               ⎥ ⎢ Δy   ⎥
    ⎣ J_h                    −S/Z      ⎦ ⎣ Δz_h ⎦

which is block diagonal by subproblem. The small ε makes it quasi-definite wherever H is positive
semidefinite, so that it factors without pivoting even with redundant constraints.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.core.problem import Floats, Indices
from aladin_cli.numerics.model import Evaluation, Model, Point
from aladin_cli.numerics.patterns import accumulate

REGULARIZATION = 1e-9
"""ε and the least δ of the local solvers, whose penalty keeps it from biasing a step."""
_UNIFORM_SHIFT, _SPARE_SHIFT = 1e-2, 1e-3
"""A variable of a convex row still gets so much of a shift, or this share of it."""
_MULTIPLIER_BAND = 1e10
"""z stays within this factor of τ/s; κ_Σ of Wächter and Biegler (2006)."""
_RESET = 0.1
"""A row that still holds by this share of its slack sets the slack, and has no residual."""
_TO_BOUNDARY = 0.99
"""A step may use this share of a slack, or 1 − τ; their τ_min."""


@dataclass(frozen=True)
class Step:
    x: Floats
    s: Floats
    y: Floats
    z: Floats


class NewtonSystem:
    """The pattern of the local matrix, and the way from a point to it and back to a step."""

    def __init__(self, model: Model) -> None:
        self.model = model
        hessian, jacobian = model.functions.hessian, model.functions.jacobian
        duals = model.size + np.arange(model.rows)
        self.rows = np.concatenate([hessian.rows, jacobian.columns, duals])
        self.columns = np.concatenate([hessian.columns, model.size + jacobian.rows, duals])
        self.size = model.size + model.rows
        self.owner = np.concatenate([model.variable_owner, model.row_owner])

    def values(
        self,
        point: Point,
        hessian: Floats,
        shift: Floats | float,
        regularization: float,
        softness: float = 0.0,
    ) -> Floats:
        """The matrix with δ = `shift` and ε = `regularization`, and `softness` on every row."""
        model = self.model
        on_slacks = point.s[model.bounds :] / point.z[model.bounds :]
        on_rows = -np.concatenate([np.full(model.equalities, regularization), on_slacks]) - softness
        values = np.concatenate([hessian, point.at.jacobian.data, on_rows])
        on_bounds = model.on_variables(point.z[: model.bounds] / point.s[: model.bounds])
        values[model.functions.hessian_diagonal] += on_bounds + shift
        return values

    def capped_shift(self, hessian: Floats, shift: float, metric: Floats) -> Floats:
        """δ·metric per variable, but little more than makes its row of H diagonally dominant.

        So one strongly non-convex subproblem does not slow down thousands of others.
        """
        if shift <= _UNIFORM_SHIFT:
            return shift * metric
        pattern, size = self.model.functions.hessian, self.model.size
        diagonal, entries = hessian[self.model.functions.hessian_diagonal], np.abs(hessian)
        row_sums = accumulate(pattern.rows, entries, size) + accumulate(
            pattern.columns, entries, size
        )
        shortfall = np.maximum(row_sums - 2 * np.abs(diagonal) - diagonal, 0.0)
        return np.minimum(
            shift * metric, shortfall + metric * max(_UNIFORM_SHIFT, _SPARE_SHIFT * shift)
        )

    def rhs(self, point: Point, gradient: Floats, residual: Floats, barrier: float) -> Floats:
        """For the Lagrangian's `gradient` and the constraints' `residual`."""
        model, bounds = self.model, self.model.bounds
        s, z = point.s, point.z
        pull = model.on_variables(model.side * (barrier / s[:bounds] - z[:bounds]))
        rhs = np.concatenate([pull - gradient - barrier * point.damping_force, -residual])
        rhs[model.size + model.equalities :] -= barrier / z[bounds:] - s[bounds:]
        return rhs

    def step(self, point: Point, solution: Floats, barrier: float) -> Step:
        """Recovers what was eliminated, from z·Δs + s·Δz = τ − s·z."""
        model, bounds = self.model, self.model.bounds
        s, z = point.s, point.z
        split = model.size + model.equalities
        dx, dy, dz_rows = solution[: model.size], solution[model.size : split], solution[split:]
        ds_bounds = model.side * dx[model.bounded]
        off_center = barrier - s * z
        dz_bounds = (off_center[:bounds] - z[:bounds] * ds_bounds) / s[:bounds]
        ds_rows = (off_center[bounds:] - s[bounds:] * dz_rows) / z[bounds:]
        return Step(
            dx, np.concatenate([ds_bounds, ds_rows]), dy, np.concatenate([dz_bounds, dz_rows])
        )

    def curvatures(self, point: Point, hessian: Floats, step: Step) -> Floats:
        """Δxᵀ H Δx + Δsᵀ (Z/S) Δs per subproblem."""
        model, pattern = self.model, self.model.functions.hessian
        diagonal = hessian[model.functions.hessian_diagonal]
        products = step.x * (2 * (pattern.matrix(hessian) @ step.x) - diagonal * step.x)
        on_slacks = model.totals(model.slack_owner, point.z / point.s * step.s**2)
        return model.totals(model.variable_owner, products) + on_slacks

    def slopes(self, point: Point, gradient: Floats, step: Step, barrier: float) -> Floats:
        """The barrier objective's derivative along the step, per subproblem."""
        model = self.model
        on_slacks = model.totals(model.slack_owner, step.s / point.s - model.damping * step.s)
        return model.totals(model.variable_owner, gradient * step.x) - barrier * on_slacks


def step_limits(model: Model, values: Floats, change: Floats, barrier: float) -> Floats:
    """Per subproblem, the fraction-to-boundary step length for slacks or their multipliers."""
    room = max(_TO_BOUNDARY, 1 - barrier) * values
    blocking: Indices = np.flatnonzero(room + change < 0)
    limits = np.ones(model.count)
    np.minimum.at(limits, model.slack_owner[blocking], -room[blocking] / change[blocking])
    return limits


def advance(
    point: Point, step: Step, primal: Floats | float, dual: Floats | float, barrier: float
) -> Point:
    """The point after a step; the lengths are one for all, or one per subproblem."""
    model = point.at.model

    def spread(length: Floats | float, owner: Indices) -> Floats | float:
        return length[owner] if isinstance(length, np.ndarray) else length

    at = Evaluation(model, point.x + spread(primal, model.variable_owner) * step.x)
    s = point.s + spread(primal, model.slack_owner) * step.s
    on_rows, room = s[model.bounds :], -at.constraints[model.equalities :]
    np.copyto(on_rows, room, where=room > _RESET * on_rows)
    y = point.y + spread(primal, model.row_owner[: model.equalities]) * step.y
    z = point.z + spread(dual, model.slack_owner) * step.z
    central = barrier / s
    return Point(at, s, y, np.clip(z, central / _MULTIPLIER_BAND, central * _MULTIPLIER_BAND))
