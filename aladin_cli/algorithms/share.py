"""One process's share of the problem: its subproblems, scaled, and their coupling rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from aladin_cli.algorithms.definitions import Definitions
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Floats, Problem
from aladin_cli.network.network import Network
from aladin_cli.numerics import scaling
from aladin_cli.numerics.functions.stacked import StackedFunctions
from aladin_cli.numerics.model import Evaluation, Model, Point, Scaling
from aladin_cli.numerics.patterns import row_of_entries, with_values
from aladin_cli.numerics.starts import BOUND_PUSH, UserPoint, cold_point, scaled_point, user_point
from aladin_cli.numerics.timers import Timers

_RELAXATION = 1e-8


@dataclass(frozen=True, eq=False)
class Iterate:
    """A point with λ and Σ A_i x_i − b, both per slot and scaled."""

    point: Point
    lam: Floats
    row_residual: Floats
    transposed_coupling: sp.csc_matrix

    @cached_property
    def lagrangian_gradient(self) -> Floats:
        return self.point.lagrangian_gradient + self.transposed_coupling @ self.lam


class Share:
    def __init__(
        self, problem: Problem, functions: StackedFunctions, network: Network, options: Options
    ) -> None:
        self.problem, self.network, self.options = problem, network, options
        self.model = model = Model(functions)
        self.timers = Timers()
        self.sizes = scaling.variable_sizes(model, self._demands())
        given = functions.stack("scale")
        self._scale = (
            np.where(np.isnan(given), 1.0, given) if options.scaling == "none" else self.sizes
        )
        self._scale_coupling()
        self.definitions = Definitions(problem, functions, network, self.coupling)
        (self.multiplier_count,) = network.sum(model.rows + model.bounds + network.slots)

    def _demands(self) -> Floats:
        """How large each variable must be, if all in a row contribute equally to its b."""
        network, matrix = self.network, self.network.matrix
        weights = network.sum_rows(abs(matrix) @ np.ones(self.model.size))
        demands = np.zeros(self.model.size)
        np.maximum.at(
            demands, matrix.indices, (np.abs(network.b) / weights)[row_of_entries(matrix)]
        )
        return demands

    def _scale_coupling(self) -> None:
        """Sets the scaled `coupling` and `b`, the factors `row_scale` and the units `row_unit`."""
        model, network = self.model, self.network
        matrix, slot = network.matrix, row_of_entries(network.matrix)
        slope = np.zeros(network.slots)
        np.maximum.at(slope, slot, np.abs(matrix.data) * self.sizes[matrix.indices])
        slope = network.mean_rows(slope)
        self.row_unit = scaling.unit_of(slope)
        self.row_scale = 1 / slope if self.options.scaling == "all" else np.ones(network.slots)
        factors = self.row_scale[slot] * (self._scale * model.free)[matrix.indices]
        self.coupling = with_values(matrix, matrix.data * factors)
        self.transposed_coupling = self.coupling.T
        self.coupling_magnitudes = np.abs(self.coupling.data)
        self.coupled = np.bincount(matrix.indices, minlength=model.size) > 0
        self.b = self.row_scale * (network.b - network.sum_rows(matrix @ model.fixed))

    def prepare(self) -> None:
        """Scales the functions for the parameters' present values, before a solve."""
        model, options = self.model, self.options
        self.timers = Timers()
        slopes = scaling.measure_slopes(model, self.sizes, self.network.columns)
        slope, nearby = scaling.objective_slopes(*self.network.max(*slopes.objectives))
        self.objective_unit = float(scaling.unit_of(nearby))
        self.constraint_unit = scaling.unit_of(slopes.rows_nearby)
        on_objective, on_rows = 1.0, np.ones(model.rows)
        if options.scaling == "all":
            on_objective = float(scaling.function_scale(slope, nearby))
            on_rows = scaling.function_scale(slopes.rows, slopes.rows_nearby)
        relaxation = min(_RELAXATION, options.tolerance / 100)
        row_relaxation = relaxation * self.constraint_unit
        row_relaxation[: model.equalities] = 0.0
        on_bounds = scaling.relaxable_bounds(model, relaxation * np.minimum(self.sizes, 1.0))
        model.rescale(Scaling(self._scale, on_objective, on_rows, on_bounds, row_relaxation))
        self.start = model.from_user(model.functions.stack("start"))
        if self.definitions.exist:
            self.start = self.merged(self.start)

    def row_residual(self, x: Floats) -> Floats:
        return self.network.sum_rows(self.coupling @ x) - self.b

    def iterate(self, point: Point, lam: Floats) -> Iterate:
        return Iterate(point, lam, self.row_residual(point.x), self.transposed_coupling)

    def cold_point(self, x: Floats, barrier: float) -> Point:
        """x inside its bounds, with the copies following their originals there."""
        if self.definitions.exist:
            x = self.merged(self.model.pushed_inside(x, BOUND_PUSH))
        return cold_point(self.model, x, barrier)

    def first_iterate(self, lam: Floats) -> Iterate:
        """Of a cold start, with the multipliers that the user has given."""
        model, point = self.model, self.cold_point(self.start, 1.0)
        given = model.functions.first_duals() * model.scaling.objective / model.scaling.rows
        return self.iterate(replace(point, y=given[: model.equalities]), lam)

    def merged(self, x: Floats) -> Floats:
        """x with every copy, partial sum and slack of a split at the value that it stands for."""
        model, definitions = self.model, self.definitions
        x = definitions.solved(x, self.row_residual(x))
        if definitions.has_sums:
            errors = Evaluation(model, x).user_constraints[definitions.sum_rows]
            x[definitions.sums] += (
                np.where(np.isfinite(errors), errors, 0.0) / model.scale[definitions.sums]
            )
        x = definitions.solved(x, self.row_residual(x))
        defined = definitions.columns
        x[defined] = np.maximum(x[defined], model.from_user(model.lower)[defined])
        return x

    def settled(self, iterate: Iterate) -> Iterate:
        """The point that the user gets to see."""
        if not self.definitions.exist:
            return iterate
        at = Evaluation(self.model, self.merged(iterate.point.x))
        return self.iterate(replace(iterate.point, at=at), iterate.lam)

    def with_heavier_objective(self, iterate: Iterate, factor: float) -> Iterate:
        """Multiplies the objective's scale, and gives the same iterate in the new units."""
        model, point = self.model, iterate.point
        model.rescale(replace(model.scaling, objective=factor * model.scaling.objective))
        point = Point(Evaluation(model, point.x), point.s, factor * point.y, factor * point.z)
        return replace(iterate, point=point, lam=factor * iterate.lam)

    def scaled_lambda(self, by_row: Floats) -> Floats:
        return self.model.scaling.objective * by_row[self.network.slot_row] / self.row_scale

    def from_user(self, point: UserPoint, by_row: Floats) -> Iterate:
        lam, definitions = self.scaled_lambda(by_row), self.definitions
        if not definitions.exist:
            return self.iterate(scaled_point(self.model, point), lam)
        x = self.model.to_user(self.merged(self.model.from_user(point.x)))
        iterate = self.iterate(scaled_point(self.model, replace(point, x=x)), lam)
        # A result knows nothing of copies, but each is stationary for just one λ.
        missing = self.network.sum_rows(definitions.on_slots(iterate.lagrangian_gradient))
        return replace(iterate, lam=lam - missing)

    def to_user(self, iterate: Iterate) -> tuple[UserPoint, Floats]:
        """The point and λ per slot, in the user's units."""
        lam = self.row_scale * iterate.lam / self.model.scaling.objective
        return user_point(iterate.point, self.network.matrix.T @ lam), lam
