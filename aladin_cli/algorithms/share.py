"""One process's share of the problem: its subproblems, scaled, and their coupling rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from aladin_cli.algorithms.definitions import Definitions
from aladin_cli.algorithms.units.sizes import Sizer, Sizes
from aladin_cli.algorithms.yardsticks import Yardsticks
from aladin_cli.core.lazy import lazy
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Floats, Problem
from aladin_cli.network.network import Network
from aladin_cli.numerics.model import Evaluation, Model, Point
from aladin_cli.numerics.patterns import row_of_entries, with_values
from aladin_cli.numerics.products import times, transposed_times
from aladin_cli.numerics.starts import UserPoint, cold_point, scaled_point, user_point
from aladin_cli.numerics.timers import Timers
from aladin_cli.numerics.vectors import clipped, total

_MOST_SHRINKING = 1e-2
"""Of a size at one refit; a variable near 0 may only be resting on a bound."""


@dataclass(eq=False)
class Iterate:
    """A point with λ and Σ A_i x_i − b, both per slot and scaled."""

    point: Point
    lam: Floats
    row_residual: Floats
    coupling: sp.csr_matrix

    @lazy
    def lagrangian_gradient(self) -> Floats:
        return transposed_times(self.coupling, self.lam, onto=self.point.lagrangian_gradient.copy())


class Share:
    """Its scaling changes only between runs of a method, which pass points in the user's units."""

    def __init__(self, problem: Problem, model: Model, network: Network, options: Options) -> None:
        self.problem, self.model, self.network, self.options = problem, model, network, options
        self.timers = Timers()
        self.definitions = Definitions(problem, model, network)
        self.coupled = np.bincount(network.matrix.indices, minlength=model.size) > 0
        self.coupling_magnitudes = np.abs(network.matrix.data)
        """In the user's units."""
        self.fit()

    def fit(self, own_units: bool = False) -> None:
        """Sizes and scales the problem at its start, for the present bounds and parameters."""
        sizer = Sizer(self.model, self.network, self.definitions)
        self.anchor = self._first_point()
        """Where the sizes were taken, in the user's units."""
        self.anchor_objective = np.inf
        """The objective there, once they have been renewed."""
        self.sizes = sizer.fitted(self.anchor)
        """For the stop test. The methods work in the `_applied` ones, which are mostly the same."""
        self._applied = sizer.own(self.anchor) if own_units else self.sizes
        self.first_sizes = np.maximum(self.sizes.variables, self._applied.variables)
        self.first_objective_size = self.largest_objective_size = self.sizes.objective
        self.prepare()

    def refit(self, x: Floats, objective: float) -> None:
        """For a point at which the sizes no longer hold."""
        sizer = Sizer(self.model, self.network, self.definitions)

        def renewed(sizes: Floats) -> Sizes:
            shrunk = clipped(np.abs(x), _MOST_SHRINKING * sizes, sizes)
            return sizer.grown(x, np.where(travelled > sizes, travelled, shrunk))

        travelled, same = np.abs(x - self.anchor), self._applied is self.sizes
        self.anchor_objective = objective
        self.anchor, self.sizes = x, renewed(self.sizes.variables)
        self._applied = self.sizes if same else renewed(self._applied.variables)
        self.largest_objective_size = max(self.largest_objective_size, self.sizes.objective)
        self.prepare()

    def prepare(self) -> None:
        """Scales by the sizes, for the present bounds and parameters."""
        model, network, matrix = self.model, self.network, self.network.matrix
        given = model.functions.stack("scale")
        model.rescale(self._applied.scaling(self.options.scaling, given, model.rows))
        self.row_scale = model.scaling.slots
        factors = self.row_scale[row_of_entries(matrix)] * model.scale[matrix.indices]
        self.coupling = with_values(matrix, matrix.data * factors)
        self.b = self.row_scale * (network.b - network.sum_rows(times(matrix, model.fixed)))
        self.start = model.from_user(self._first_point())
        self.user_start = model.to_user(self.start)
        self.yardsticks = Yardsticks(self.sizes, model.scaling, self._row_constants())
        self.multiplier_count, self.slack_count, self.variable_count = network.sum(
            model.rows + model.bounds + network.slots, model.slack_owner.size, model.free.sum()
        )

    def _first_point(self) -> Floats:
        model = self.model
        return self.definitions.merged(
            clipped(model.functions.stack("start"), model.lower, model.upper)
        )

    def _row_constants(self) -> Floats:
        """What is left of each row and slot where its variables vanish; infinite if nothing is."""
        model, network = self.model, self.network
        origin = clipped(0.0, model.lower, model.upper)
        coupling = network.sum_rows(times(network.matrix, origin)) - network.b
        constants = np.abs(
            np.concatenate([model.functions.values(origin)[model.count :], coupling])
        )
        return np.where(constants > 0, constants, np.inf)

    def row_residual(self, x: Floats) -> Floats:
        return self.network.sum_rows(times(self.coupling, x)) - self.b

    def coupling_force(self, lam: Floats, onto: Floats | None = None) -> Floats:
        """Aᵀλ."""
        return transposed_times(self.coupling, lam, onto=onto)

    def priced(self, iterate: Iterate, on_equalities: Floats, on_slots: Floats) -> float:
        """This process's part of Σ |multiplier × value|."""
        on_coupling = self.network.own_part(np.abs(iterate.lam * on_slots))
        return total(np.abs(iterate.point.y * on_equalities)) + on_coupling

    def iterate(self, point: Point, lam: Floats) -> Iterate:
        return Iterate(point, lam, self.row_residual(point.x), self.coupling)

    def merged(self, x: Floats) -> Floats:
        """x with every copy, partial sum and slack of a split at the value that it stands for."""
        model = self.model
        return (
            model.from_user(self.definitions.merged(model.to_user(x)))
            if self.definitions.exist
            else x
        )

    def cold_point(self, x: Floats, barrier: float) -> Point:
        """x inside its bounds, with the copies following their originals there."""
        return cold_point(self.model, self.merged(self.model.off_bounds(x)), barrier)

    def first_iterate(self, lam: Floats) -> Iterate:
        """Of a cold start, with the multipliers that the user has given."""
        model, point = self.model, self.cold_point(self.start, 1.0)
        given = model.functions.first_duals() * model.scaling.objective / model.scaling.rows
        return self.iterate(replace(point, y=given[: model.equalities]), lam)

    def settled(self, iterate: Iterate) -> Iterate:
        """The point that the user gets to see."""
        if not self.definitions.exist:
            return iterate
        at = Evaluation(self.model, self.merged(iterate.point.x))
        return self.iterate(replace(iterate.point, at=at), iterate.lam)

    def scaled_lambda(self, per_slot: Floats) -> Floats:
        return self.model.scaling.objective * per_slot / self.row_scale

    def user_lambda(self, scaled: Floats) -> Floats:
        return self.row_scale * scaled / self.model.scaling.objective

    def from_user(self, point: UserPoint, lam: Floats) -> Iterate:
        """The inverse of `to_user`."""
        return self.iterate(scaled_point(self.model, point), self.scaled_lambda(lam))

    def from_result(self, point: UserPoint, lam: Floats) -> Iterate:
        """The same for a result, which knows nothing of what a split has added."""
        definitions, model = self.definitions, self.model
        x = definitions.merged(clipped(point.x, model.lower, model.upper))
        iterate = self.from_user(replace(point, x=x), lam)
        if not definitions.exist:
            return iterate
        # Each copy is stationary for just one λ.
        forces = iterate.lagrangian_gradient / model.scaling.variables
        return replace(iterate, lam=iterate.lam - definitions.multipliers(forces) / self.row_scale)

    def to_user(self, iterate: Iterate) -> tuple[UserPoint, Floats]:
        """The point and λ per slot, in the user's units."""
        lam = self.user_lambda(iterate.lam)
        return user_point(iterate.point, transposed_times(self.network.matrix, lam)), lam
