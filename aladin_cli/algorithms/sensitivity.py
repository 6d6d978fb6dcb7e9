"""The derivatives of a solution by parameters, from the Newton matrix there.

With the active set held, the KKT conditions F(w, p) = 0 give K dw = −∂F/∂p (Fiacco, 1976). That
needs a strict minimum, active limits with positive multipliers, and rows that can all follow.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from aladin_cli.algorithms.barrier.direction import Direction, KktSystem
from aladin_cli.algorithms.barrier.newton_step import NewtonStep
from aladin_cli.algorithms.optimality import Residuals
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.core.problem import Floats, Mask
from aladin_cli.numerics.vectors import norm

_LEAST_SIDE = 1e-4
"""Of the tolerance: what a slack or its multiplier gets if a method has left it at exactly 0."""
_UNDECIDED = 0.1
"""Tapia's indicator −Δs/s is 1 for an active limit and 0 for an inactive one. Farther than this
from both, the limit is weakly active."""
_HELD, _RELEASED = 1e-11, 1e-12
"""s/z of an active limit and z/s of an inactive one, which make them exact to that share."""
_FLAT = 1e7
"""A unit force moves a variable so many sizes only if nothing but the least δ holds it."""
_CORRECTIONS, _SETTLED = 3, 1e-4
"""Solves that take ε and δ out again. If the last still changes this share, K is singular."""
_MOVES = 1e-6
"""The share of the largest change that is more than rounding."""


class Defect(IntEnum):
    """Why a derivative does not exist. From INCONSISTENT on, the objective's does not either."""

    NONE = 0
    NOT_UNIQUE = 1
    WEAKLY_ACTIVE = 2
    NO_STRICT_MINIMUM = 3
    INCONSISTENT = 4
    UNDEFINED = 5


@dataclass(frozen=True)
class Perturbation:
    """What one parameter does at the solution by itself, per unit and in the user's units."""

    gradient: Floats
    """To the gradient of the Lagrangian."""
    rows: Floats
    """To the rows as they are written."""
    lower: Floats
    upper: Floats
    """To the bounds that the presolve has left."""


class Sensitivity:
    """All processes call its methods together."""

    def __init__(
        self, share: Share, newton: NewtonStep, iterate: Iterate, residuals: Residuals
    ) -> None:
        self._share, self._newton, self._at = share, newton, iterate.point.at
        point, least = iterate.point, _LEAST_SIDE * share.options.tolerance
        self._barrier = least * residuals.objective_unit
        point = replace(point, s=np.maximum(point.s, least), z=np.maximum(point.z, self._barrier))
        self._hessian, self._multipliers = iterate.point.hessian, iterate.point.row_multipliers
        newton.begin(np.inf, residuals)
        self._iterate = replace(iterate, point=point)
        affine = newton.compute(replace(self._equations(), complementarity_rhs=-point.products))
        indicator = -affine.step.s / point.s if affine else 1.0 * (point.z > point.s)
        self._is_active: Mask = indicator > 1 - _UNDECIDED
        self._is_weak: Mask = (indicator > _UNDECIDED) & ~self._is_active
        s, z = np.where(self._is_active, [[_HELD], [1.0]], [[1.0], [_RELEASED]])
        self._iterate = replace(iterate, point=replace(point, s=s, z=z))
        newton.begin(np.inf, residuals)
        found = newton.compute(self._equations())
        self._is_strict = bool(found and not found.shift)
        self._is_flat = np.zeros(share.model.size, bool)
        if self._is_strict:
            self._is_flat = np.abs(newton.response(share.irregular_step())) > _FLAT

    def _equations(self, *residuals: Floats) -> KktSystem:
        """With the residuals of the gradient, the rows and the slots; by default none."""
        model, pairs = self._share.model, self._iterate.point.s.size
        gradient, rows, slots = residuals or map(
            np.zeros, (model.size, model.rows, self._share.network.slots)
        )
        return KktSystem(
            self._iterate, self._hessian, gradient, rows, slots, np.zeros(pairs), self._barrier, 0.0
        )

    def of(self, change: Perturbation) -> tuple[Floats, Defect]:
        """The derivative of this process's variables, with NaN for those that have none."""
        model, network = self._share.model, self._share.network
        nothing = np.full(model.size, np.nan)
        on_bounds = np.where(
            model.side > 0, change.lower[model.bounded], change.upper[model.bounded]
        )
        is_held = self._is_active[: model.bounds]
        known = np.where(model.free, 0.0, change.lower)
        known[model.bounded[is_held]] = on_bounds[is_held]
        residuals = self._residuals(change, known)
        if network.any(not all(np.isfinite(one).all() for one in residuals)):
            return nothing, Defect.UNDEFINED
        if not self._is_strict:
            return nothing, Defect.NO_STRICT_MINIMUM
        step, on_slacks, defect = self._solved(*residuals)
        if defect:
            return nothing, defect
        dx = known + model.scale * step
        on_slacks[: model.bounds] = (dx[model.bounded] - on_bounds) / model.scale[model.bounded]
        weak, largest, is_broken, is_flat = network.max(
            norm(on_slacks[self._is_weak]),
            norm(on_slacks) + norm(step),
            self._breaks_presolved_rows(change, dx),
            self._is_flat.any(),
        )
        if is_broken or weak > _MOVES * largest:
            return nothing, Defect.INCONSISTENT if is_broken else Defect.WEAKLY_ACTIVE
        return np.where(self._is_flat, np.nan, dx), Defect.NOT_UNIQUE if is_flat else Defect.NONE

    def _residuals(self, change: Perturbation, known: Floats) -> tuple[Floats, Floats, Floats]:
        """Scaled, once the variables that are fixed or held by a bound have moved."""
        share, model, at = self._share, self._share.model, self._at
        functions, scaling = model.functions, model.scaling
        multipliers = scaling.rows * self._multipliers / scaling.objective
        hessian = functions.second_derivatives(
            at.user_x, np.append(np.ones(model.count), multipliers)
        )
        moved, pattern = known != 0, functions.hessian
        hessian = np.where(moved[pattern.rows] | moved[pattern.columns], hessian, 0.0)
        curving = pattern.transposed_times(hessian, known, pattern.times(hessian, known))
        gradient = change.gradient + curving - hessian[functions.hessian_diagonal] * known
        slopes = np.where(moved[functions.jacobian.columns], at.user_derivatives[1], 0.0)
        rows = change.rows[functions.template_rows] + functions.jacobian.times(slopes, known)
        slots = share.network.sum_rows(share.network.matrix @ known)
        matters = ~model.settled[: model.rows]
        matters[model.equalities :] &= (self._is_active | self._is_weak)[model.bounds :]
        return (
            np.where(model.free, model.gradient_scale * gradient, 0.0),
            np.where(matters, scaling.rows * rows, 0.0),
            np.where(model.settled[model.rows :], 0.0, share.row_scale * slots),
        )

    def _solved(self, *residuals: Floats) -> tuple[Floats, Floats, Defect]:
        """Δx and Δs, scaled."""
        model, network = self._share.model, self._share.network
        steps = list[Direction]()
        for _ in range(1 + _CORRECTIONS):
            if not (found := self._newton.solve_again(self._equations(*residuals))):
                return residuals[0], np.zeros(0), Defect.UNDEFINED
            steps.append(found)
            step, epsilon = found.step, self._newton.epsilon
            on_rows = np.append(
                epsilon * step.y, _HELD * self._is_active[model.bounds :] * step.z[model.bounds :]
            )
            residuals = -found.damping, on_rows, epsilon * found.lam
            first, last = (
                (
                    norm(one.step.x),
                    max(norm(one.step.y), norm(one.lam), norm(one.step.z[model.bounds :])),
                )
                for one in (steps[0], found)
            )
            whole, primal, dual = network.max(max(first), *last)
            if max(primal, dual) <= _MOVES * whole:
                break
        defect = Defect.NONE
        if max(primal, dual) > _SETTLED * whole:
            defect = Defect.INCONSISTENT if dual > primal else Defect.NO_STRICT_MINIMUM
        dx, ds = zip(*((one.step.x, one.step.s) for one in steps), strict=True)
        return np.sum(dx, axis=0), np.sum(ds, axis=0), defect

    def _breaks_presolved_rows(self, change: Perturbation, dx: Floats) -> bool:
        """Whether a row that is tight, and that the Newton matrix lacks, does not follow."""
        share, model, network = self._share, self._share.model, self._share.network
        whole, x = model.functions.whole, self._at.user_x
        slopes = np.nan_to_num(whole.first_derivatives(x)[1], posinf=0.0, neginf=0.0)
        rates = change.rows + whole.jacobian.times(slopes, dx)
        terms = np.abs(change.rows) + whole.jacobian.times(np.abs(slopes), np.abs(dx))
        is_checked = np.ones(whole.rows, bool)
        is_checked[model.functions.template_rows] = model.settled[: model.rows]
        is_tight = whole.values(x)[whole.count :] >= -share.options.tolerance
        # A limit that has become a bound of a free variable is among the pairs.
        is_bound = whole.jacobian.times(np.ones(slopes.size), model.free.astype(float)) > 0
        is_checked &= is_tight & ~is_bound
        on_slots, sizes = (
            network.sum_rows(one) for one in (network.matrix @ dx, abs(network.matrix) @ np.abs(dx))
        )
        breaks_slot = model.settled[model.rows :] & (np.abs(on_slots) > _MOVES * sizes)
        return bool((is_checked & (np.abs(rates) > _MOVES * terms)).any() or breaks_slot.any())
