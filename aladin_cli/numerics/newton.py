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
from aladin_cli.numerics.vectors import smallest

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


@dataclass
class Step:
    x: Floats
    s: Floats
    y: Floats
    z: Floats


class NewtonSystem:
    """The pattern of the local matrix, and the way from a point to it and back to a step."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.size = model.size + model.rows

    def pattern(self) -> tuple[Indices, Indices]:
        """The row and the column of each of `values`."""
        model = self.model
        hessian, jacobian = model.functions.hessian, model.functions.jacobian
        duals = model.size + np.arange(model.rows)
        rows = np.concatenate([hessian.rows, jacobian.columns, duals])
        return rows, np.concatenate([hessian.columns, model.size + jacobian.rows, duals])

    def owner(self) -> Indices:
        """The subproblem of each unknown."""
        return np.concatenate([self.model.variable_owner, self.model.row_owner])

    def values(
        self,
        point: Point,
        hessian: Floats,
        shift: Floats | float,
        regularization: float,
        dual_regularization: float = 0.0,
    ) -> Floats:
        """The matrix with δ = `shift`, ε = `regularization`, and a further term on every row."""
        model = self.model
        bounds, on_rows = model.bounds, np.full(model.rows, -regularization - dual_regularization)
        if model.rows > model.equalities:
            on_rows[model.equalities :] = -dual_regularization - point.s[bounds:] / point.z[bounds:]
        values = np.concatenate([hessian, point.at.slopes, on_rows])
        if bounds:
            shift = shift + model.on_variables(point.z[:bounds] / point.s[:bounds])
        np.add.at(values, model.functions.hessian_diagonal, shift)
        return values

    def capped_shift(self, hessian: Floats, shift: float, metric: Floats) -> Floats:
        """δ·metric per variable, but little more than makes its row of H diagonally dominant.

        So one strongly non-convex subproblem does not slow down thousands of others.
        """
        if shift <= _UNIFORM_SHIFT:
            return shift * metric
        pattern, ones = self.model.functions.hessian, np.ones(self.model.size)
        diagonal, entries = hessian.take(self.model.functions.hessian_diagonal), np.abs(hessian)
        row_sums = pattern.transposed_times(entries, ones, pattern.times(entries, ones))
        shortfall = np.maximum(row_sums - 2 * np.abs(diagonal) - diagonal, 0.0)
        return np.minimum(
            shift * metric, shortfall + metric * max(_UNIFORM_SHIFT, _SPARE_SHIFT * shift)
        )

    def rhs(
        self, point: Point, gradient: Floats, residual: Floats, complementarity_rhs: Floats
    ) -> Floats:
        """The right-hand side that removes `gradient` and `residual`, and adds to s·z."""
        model, bounds = self.model, self.model.bounds
        rhs = np.concatenate([gradient, residual])
        np.negative(rhs, out=rhs)
        if bounds:
            np.add.at(
                rhs, model.bounded, model.side * complementarity_rhs[:bounds] / point.s[:bounds]
            )
        if model.rows > model.equalities:
            rhs[model.size + model.equalities :] -= complementarity_rhs[bounds:] / point.z[bounds:]
        return rhs

    def step(self, point: Point, solution: Floats, complementarity_rhs: Floats) -> Step:
        """Recovers what was eliminated, from z·Δs + s·Δz = `complementarity_rhs`."""
        model, bounds, s, z = self.model, self.model.bounds, point.s, point.z
        split = model.size + model.equalities
        dx, ds, dz = solution[: model.size], np.empty(s.size), np.empty(s.size)
        if bounds:
            own = np.multiply(model.side, dx.take(model.bounded), out=ds[:bounds])
            np.divide(complementarity_rhs[:bounds] - z[:bounds] * own, s[:bounds], out=dz[:bounds])
        if model.rows > model.equalities:
            own = dz[bounds:] = solution[split:]
            np.divide(complementarity_rhs[bounds:] - s[bounds:] * own, z[bounds:], out=ds[bounds:])
        return Step(dx, ds, solution[model.size : split], dz)

    def curvature(self, point: Point, hessian: Floats, step: Step) -> float:
        """Δxᵀ H Δx + Δsᵀ (Z/S) Δs."""
        functions = self.model.functions
        diagonal = hessian.take(functions.hessian_diagonal)
        force = 2 * functions.hessian.times(hessian, step.x) - diagonal * step.x
        return force.dot(step.x) + (point.z / point.s).dot(step.s**2)


def step_limit(relative_change: Floats, barrier: float) -> float:
    """The fraction-to-boundary step length, for the Δs/s of slacks or their multipliers."""
    room, steepest = max(_TO_BOUNDARY, 1 - barrier), -smallest(relative_change)
    return room / steepest if steepest > room else 1.0


def step_limits(model: Model, values: Floats, change: Floats, barrier: float) -> Floats:
    """Each subproblem's fraction-to-boundary step length."""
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
        return length.take(owner) if isinstance(length, np.ndarray) else length

    at = Evaluation(model, point.x + spread(primal, model.variable_owner) * step.x)
    y = point.y + spread(primal, model.row_owner[: model.equalities]) * step.y
    if not point.s.size:
        return Point(at, point.s, y, point.z)
    s = point.s + spread(primal, model.slack_owner) * step.s
    if model.rows > model.equalities:
        on_rows, room = s[model.bounds :], -at.constraints[model.equalities :]
        np.copyto(on_rows, room, where=room > _RESET * on_rows)
    z = point.z + spread(dual, model.slack_owner) * step.z
    central = barrier / s
    np.maximum(z, central / _MULTIPLIER_BAND, out=z)
    return Point(at, s, y, np.minimum(z, central * _MULTIPLIER_BAND, out=z))
