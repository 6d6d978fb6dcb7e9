"""The way down from a stationary point that is no minimum."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.direction import Direction
from aladin_cli.algorithms.barrier.newton_step import NewtonStep
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.core.problem import Floats
from aladin_cli.numerics.model import Evaluation
from aladin_cli.numerics.newton import step_limit
from aladin_cli.numerics.vectors import norm, total


@dataclass(frozen=True)
class SaddleEscape:
    iterate: Iterate
    gain: float
    step: float
    """This process's, in the user's units."""


def escape(
    share: Share, newton: NewtonStep, direction: Direction, least_gain: float, unit: float
) -> SaddleEscape | None:
    """A step along negative curvature from the point of `direction`, the last one computed."""
    found = _negative_curvature(share, newton, direction) if direction.shift else None
    found = found or _flat(share, newton, unit)
    if found is None:
        return None
    (change, curvature), equations = found, direction.equations
    model, iterate, point, best = share.model, equations.iterate, equations.iterate.point, None
    on_rows = -(point.at.jacobian @ change)[model.equalities :]
    slacks = np.concatenate([model.side * change[model.bounded], on_rows])
    now = _lagrangian(share, iterate, equations.barrier, unit)
    (slope,) = share.network.sum(equations.gradient @ change)
    for way in (c.FARTHEST_ESCAPE, -c.FARTHEST_ESCAPE):
        limit = step_limit(way * slacks / point.s, 1.0)
        length = -way * share.network.max(-limit)[0]
        while (promised := -curvature * length**2 / 2) > least_gain:
            at = Evaluation(model, point.x + length * change)
            trial = share.iterate(replace(point, at=at, s=point.s + length * slacks), iterate.lam)
            gain = now - _lagrangian(share, trial, equations.barrier, unit)
            if -slope * length > least_gain:  # a valley that falls too gently for a Newton step
                promised = min(promised, -slope * length)
            if gain > promised / 2:
                # The margin keeps rounding from choosing between two equal ways.
                if not best or gain > 2 * best.gain:
                    best = SaddleEscape(trial, gain, norm(at.user_x - point.at.user_x))
                break
            length /= 2
    return best


def _flat(share: Share, newton: NewtonStep, unit: float) -> tuple[Floats, float] | None:
    """A direction without curvature, along which x³ or −x⁴ may fall; and what would count."""
    change = share.irregular_step()
    for _ in range(2):  # inverse iteration; the second step rids it of what is not flat
        change = newton.response(change)
        (size,) = share.network.max(norm(change))
        if not c.FLAT / unit < size < np.inf:
            return None
        change /= size
    return change, -c.FLAT_GAIN * unit


def _negative_curvature(
    share: Share, newton: NewtonStep, direction: Direction
) -> tuple[Floats, float] | None:
    """A step of ∞-norm 1 along the constraints, and its curvature, if a negative one is found.

    Conjugate gradients on the Hessian H meet one within a few steps when the shifted M = H + D,
    which is factored already, preconditions them. H·p is then M·p − D·p and costs nothing.
    """
    network = share.network
    residual = share.irregular_step()
    change, product, energy = 0 * residual, 0 * residual, np.inf
    for _ in range(c.CURVATURE_STEPS):
        preconditioned = newton.response(residual)
        before, (energy,) = energy, network.sum(residual @ preconditioned)
        if not energy > 0:
            return None
        change = preconditioned + energy / before * change
        product = residual + energy / before * product
        force = product - direction.added * change
        (curvature,) = network.sum(change @ force)
        if curvature < 0:
            (size,) = network.max(norm(change))
            return change / size, curvature / size / size  # size² may underflow
        residual = residual - energy / curvature * force
    return None


def _lagrangian(share: Share, iterate: Iterate, barrier: float, unit: float) -> float:
    """Along curved constraints it is this, and not the objective, that has the curvature."""
    point, network = iterate.point, share.network
    own = (
        total(point.at.objectives)
        - barrier * point.log_slacks
        + point.row_multipliers @ point.residual
    )
    own += c.ESCAPE_PENALTY * unit * point.residual @ point.residual
    return network.sum(own + network.own_part(iterate.lam * iterate.row_residual))[0]
