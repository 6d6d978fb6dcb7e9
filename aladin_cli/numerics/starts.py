"""Points to start from, and points in the user's units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.core.problem import Floats
from aladin_cli.numerics.model import BOUND_PUSH, Evaluation, Model, Point
from aladin_cli.numerics.vectors import clipped


@dataclass(frozen=True)
class UserPoint:
    """Stacked variables and multipliers in the user's units."""

    x: Floats
    equalities: Floats
    inequalities: Floats
    lower: Floats
    upper: Floats


def cold_point(model: Model, x: Floats, barrier: float) -> Point:
    """x pushed inside its bounds, with no knowledge of the multipliers."""
    at = Evaluation(model, model.off_bounds(x))
    s = at.slacks
    s[model.bounds :] = np.fmax(np.abs(s[model.bounds :]), BOUND_PUSH)
    return Point(at, s, np.zeros(model.equalities), np.minimum(barrier / s, 1.0))


def centered(point: Point, barrier: float) -> Point:
    """The point moved into the interior just enough that s·z ≥ τ."""
    model = point.at.model
    least_slack = barrier / np.maximum(point.z, np.sqrt(barrier))
    at = Evaluation(model, model.pushed_inside(point.x, least_slack[: model.bounds]))
    s = at.slacks
    s[model.bounds :] = np.fmax(s, least_slack)[model.bounds :]
    return Point(at, s, point.y, np.maximum(point.z, barrier / s))


def scaled_point(model: Model, user: UserPoint) -> Point:
    """The user's point in scaled units; it need not be interior."""
    at = Evaluation(model, model.from_user(clipped(user.x, model.lower, model.upper)))
    on_bounds = np.where(model.side > 0, user.lower[model.bounded], user.upper[model.bounded])
    scaling = model.scaling
    y = scaling.objective * user.equalities / scaling.rows[: model.equalities]
    z = scaling.objective * np.concatenate([on_bounds, user.inequalities]) / model.slack_scale
    return Point(at, np.maximum(at.slacks, 0.0), y, np.maximum(z, 0.0))


def user_point(point: Point, coupling_force: Floats) -> UserPoint:
    """`coupling_force` is Aᵀλ in the user's units; fixed variables' multipliers follow from it."""
    model = point.at.model
    scaling = model.scaling
    rows = scaling.rows * point.row_multipliers / scaling.objective
    gradient, jacobian = point.at.user_derivatives
    force = model.functions.jacobian.transposed_times(jacobian, rows, gradient + coupling_force)
    held = np.where(model.free, 0.0, force)
    on_bounds = (model.slack_scale * point.z)[: model.bounds] / scaling.objective
    return UserPoint(
        x=point.at.user_x,
        equalities=rows[: model.equalities],
        inequalities=rows[model.equalities :],
        lower=model.on_variables(on_bounds * (model.side > 0)) + np.maximum(held, 0.0),
        upper=model.on_variables(on_bounds * (model.side < 0)) + np.maximum(-held, 0.0),
    )
