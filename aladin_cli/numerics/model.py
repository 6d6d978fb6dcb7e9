"""The subproblems of one process as the solvers see them: stacked, scaled and with slacks.

A variable is x_user = fixed + scale·x. A variable with lower = upper has scale 0, so it drops out
of every derivative. Bounds and the rows h ≤ 0 form one list of inequalities, bounds first; each
has a slack s > 0 and a multiplier z > 0. A *settled* row has no free variable. It stays in the
pattern, as an equality that holds or an inequality with room.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.lazy import lazy
from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.numerics.functions.stacked import StackedFunctions
from aladin_cli.numerics.patterns import accumulate
from aladin_cli.numerics.vectors import total

BOUND_PUSH = 0.01
"""How many sizes a start on a bound moves inside; IPOPT's bound_push."""
_DAMPING = 1e-3
"""The barrier of a one-sided limit would push its slack to infinity; this stops it at 1,000."""
_INSIDE = 1e-8
"""A start nearer than this to a bound would block every step, and counts as on it."""


@dataclass(frozen=True)
class Scaling:
    """Factors on the user's problem: x_user = variables·x, and the functions times the others."""

    variables: Floats
    objective: float
    rows: Floats
    slots: Floats


class Model:
    def __init__(
        self, functions: StackedFunctions, lower: Floats, upper: Floats, settled: Mask
    ) -> None:
        self.functions = functions
        self.count, self.size, self.rows = functions.count, functions.size, functions.rows
        self.equalities = functions.equalities
        self.seeks_any_point = False
        """Whether no subproblem of any process has an objective."""
        self.set_limits(lower, upper, settled)

    def set_limits(self, lower: Floats, upper: Floats, settled: Mask) -> None:
        """Sets unscaled bounds, and which rows and slots are `settled`. `rescale` must follow."""
        self.settled, self.settled_rows = settled, np.flatnonzero(settled[: self.rows])
        functions, self.lower, self.upper = self.functions, lower, upper
        self.free = self.lower < self.upper
        self.fixed = np.where(self.free, 0.0, self.lower)
        below = np.flatnonzero(self.free & np.isfinite(self.lower))
        above = np.flatnonzero(self.free & np.isfinite(self.upper))
        self.bounded = np.concatenate([below, above])
        self.side = np.repeat([1.0, -1.0], [below.size, above.size])
        self.bounds = self.bounded.size
        self.user_limits = np.concatenate([self.lower[below], self.upper[above]])
        one_sided = np.isinf(upper - lower)[self.bounded]
        self.damping = _DAMPING * np.concatenate([one_sided, np.ones(self.rows - self.equalities)])
        """The κ of each slack's barrier −log s + κs."""
        self.bound_damping = self.on_variables(self.side * self.damping[: self.bounds])
        self.variable_owner, self.row_owner = functions.variable_owner, functions.row_owner
        self.slack_owner = np.concatenate(
            [self.variable_owner[self.bounded], self.row_owner[self.equalities :]]
        )

    def rescale(self, scaling: Scaling) -> None:
        self.scaling = scaling
        self.scale = scale = np.where(self.free, scaling.variables, 0.0)
        self.limits = self.user_limits / scale[self.bounded]
        jacobian, hessian = self.functions.jacobian, self.functions.hessian
        self.jacobian_scale = scaling.rows[jacobian.rows] * scale[jacobian.columns]
        self.hessian_scale = scale[hessian.rows] * scale[hessian.columns]
        self.unscaled = [
            np.flatnonzero(one == 0) for one in (scale, self.jacobian_scale, self.hessian_scale)
        ]
        """The places of the fixed variables' derivatives, in the gradient, Jacobian and Hessian."""
        settled = self.settled_rows
        self.settled_values = np.where(settled < self.equalities, 0.0, -1 / scaling.rows[settled])
        self.gradient_scale = scaling.objective * scale
        self.slack_scale = np.concatenate(
            [1 / scale[self.bounded], scaling.rows[self.equalities :]]
        )

    def row_limits(self) -> tuple[Floats, Floats]:
        """The rows' limits for a solver that evaluates all rows; the settled ones have none."""
        lower, upper = np.zeros((2, self.rows))
        lower[self.equalities :] = -np.inf
        lower[self.settled_rows], upper[self.settled_rows] = -np.inf, np.inf
        return lower, upper

    @property
    def row_factors(self) -> Floats:
        """The rows' scaling for such a solver, with 0 for those that are off."""
        factors = self.scaling.rows.copy()
        factors[self.functions.off] = 0.0
        return factors

    def to_user(self, x: Floats) -> Floats:
        """Within the bounds, whatever rounding has done to x."""
        user = self.scale * x
        return np.minimum(np.maximum(user, self.lower, out=user), self.upper, out=user)

    def from_user(self, x: Floats) -> Floats:
        return np.where(self.free, x / self.scaling.variables, 0.0)

    def gaps(self, x: Floats) -> Floats:
        """The distance to each bound."""
        return self.side * (x.take(self.bounded) - self.limits)

    def on_variables(self, per_bound: Floats) -> Floats:
        return accumulate(self.bounded, per_bound, self.size)

    def totals(self, owner: Indices, values: Floats) -> Floats:
        """The sum of the values per subproblem."""
        return accumulate(owner, values, self.count)

    def off_bounds(self, x: Floats) -> Floats:
        """x where it lies inside its bounds, and otherwise a little inside."""
        return self.pushed_inside(x, np.where(self.gaps(x) > _INSIDE, 0.0, BOUND_PUSH))

    def pushed_inside(self, x: Floats, push: Floats | float) -> Floats:
        """x at least `push` inside each bound, and at most 1 % of the way to the opposite one."""
        width = ((self.upper - self.lower) / self.scaling.variables).take(self.bounded)
        inner = self.limits + self.side * np.minimum(push, BOUND_PUSH * width)
        x, below = x.copy(), np.count_nonzero(self.side > 0)
        for side, clip in ((slice(below), np.maximum), (slice(below, None), np.minimum)):
            x[self.bounded[side]] = clip(x.take(self.bounded[side]), inner[side])
        return x


class Evaluation:
    """The scaled functions at x; derivatives are computed when first asked for."""

    def __init__(self, model: Model, x: Floats) -> None:
        self.model, self.x = model, x
        self.user_x = model.to_user(x)
        values = model.functions.values(self.user_x)
        self.user_objectives, self.user_constraints = values[: model.count], values[model.count :]
        if model.settled_rows.size:
            self.user_constraints[model.settled_rows] = model.settled_values
        self.constraints = model.scaling.rows * self.user_constraints

    @lazy
    def objectives(self) -> Floats:
        return self.model.scaling.objective * self.user_objectives

    @lazy
    def user_objective(self) -> float:
        return total(self.user_objectives)

    @lazy
    def user_derivatives(self) -> tuple[Floats, Floats]:
        return self.model.functions.first_derivatives(self.user_x)

    @lazy
    def gradient(self) -> Floats:
        model = self.model
        return _without(model.unscaled[0], model.gradient_scale * self.user_derivatives[0])

    @lazy
    def slopes(self) -> Floats:
        """The Jacobian's values."""
        model = self.model
        return _without(model.unscaled[1], model.jacobian_scale * self.user_derivatives[1])

    @property
    def jacobian(self) -> sp.csr_matrix:
        return self.model.functions.jacobian.matrix(self.slopes)

    def force(self, multipliers: Floats, onto: Floats | None = None) -> Floats:
        """The Jacobian's transpose times these."""
        return self.model.functions.jacobian.transposed_times(self.slopes, multipliers, onto)

    def hessian(self, objective_weight: float, row_weights: Floats) -> Floats:
        model, scaling = self.model, self.model.scaling
        weights = np.empty(model.count + model.rows)
        weights[: model.count] = objective_weight * scaling.objective
        np.multiply(scaling.rows, row_weights, out=weights[model.count :])
        values = model.functions.second_derivatives(self.user_x, weights)
        values *= model.hessian_scale
        return _without(model.unscaled[2], values)

    @property
    def slacks(self) -> Floats:
        """The slacks that would leave no residual; negative where an inequality is violated."""
        model = self.model
        return np.concatenate([model.gaps(self.x), -self.constraints[model.equalities :]])


def _without(places: Indices, derivatives: Floats) -> Floats:
    """A fixed variable's derivative counts as 0 even if it is infinite."""
    if places.size:
        derivatives[places] = 0.0
    return derivatives


@dataclass(eq=False)
class Point:
    """Variables with slacks s, multipliers y of the equalities and z of the inequalities."""

    at: Evaluation
    s: Floats
    y: Floats
    z: Floats

    @property
    def x(self) -> Floats:
        return self.at.x

    @lazy
    def row_multipliers(self) -> Floats:
        on_inequalities = self.z[self.at.model.bounds :]
        return np.concatenate([self.y, on_inequalities]) if on_inequalities.size else self.y

    @lazy
    def residual(self) -> Floats:
        """(g, h + s)."""
        model = self.at.model
        if model.rows == model.equalities:
            return self.at.constraints
        residual = self.at.constraints.copy()
        residual[model.equalities :] += self.s[model.bounds :]
        return residual

    @lazy
    def products(self) -> Floats:
        return self.s * self.z

    def constraint_force(self, onto: Floats) -> Floats:
        """Adds the constraints' and bounds' part of the Lagrangian's gradient."""
        model = self.at.model
        if model.bounds:
            onto -= model.on_variables(model.side * self.z[: model.bounds])
        return self.at.force(self.row_multipliers, onto)

    @lazy
    def damping_force(self) -> Floats:
        """The gradient of Σ κs."""
        model = self.at.model
        if model.rows == model.equalities:
            return model.bound_damping
        on_rows = np.concatenate([np.zeros(model.equalities), -model.damping[model.bounds :]])
        return self.at.force(on_rows, model.bound_damping.copy())

    @lazy
    def lagrangian_gradient(self) -> Floats:
        """The gradient of the Lagrangian without the coupling term."""
        return self.constraint_force(self.at.gradient.copy())

    @lazy
    def hessian(self) -> Floats:
        return self.at.hessian(1.0, self.row_multipliers)

    @lazy
    def newton_hessian(self) -> Floats:
        """Without an objective only the barrier gives the equalities multipliers, whose curvature
        would lead a step away from Newton's for the rows."""
        model = self.at.model
        if not (model.seeks_any_point and self.y.any()):
            return self.hessian
        return self.at.hessian(1.0, np.concatenate([0 * self.y, self.z[model.bounds :]]))

    @lazy
    def log_slacks(self) -> float:
        """Σ (log s − κs)."""
        return total(np.log(self.s)) - self.at.model.damping.dot(self.s) if self.s.size else 0.0
