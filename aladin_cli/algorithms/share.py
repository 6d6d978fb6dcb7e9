"""One process's share of the problem: its subproblems, scaled, and their coupling rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from aladin_cli.algorithms.definitions import Definitions
from aladin_cli.algorithms.feasibility import post_row_values
from aladin_cli.algorithms.termination_scaling import TerminationScaling
from aladin_cli.algorithms.units.sizes import Hints, Sizer, Sizes
from aladin_cli.core.lazy import lazy
from aladin_cli.core.local_problem import LocalProblem
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Floats
from aladin_cli.network.network import Network
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.model import Evaluation, Model, Point
from aladin_cli.numerics.patterns import row_of_entries, with_values
from aladin_cli.numerics.probes import jitter
from aladin_cli.numerics.products import times, transposed_times
from aladin_cli.numerics.starts import UserPoint, cold_point, scaled_point, user_point
from aladin_cli.numerics.timers import Timers
from aladin_cli.numerics.vectors import clipped, total

FIRST_TRUST = 10.0
"""The factor by which a hint may change a fitted size at first. On plant models the hints then save
half of the iterations, as they do with any larger factor, and wrong ones cost few."""
_FEW_VARIABLES = 500
"""A process factors so many in about the time of a few messages on one machine."""
_MOST_SHRINKING = 1e-2
"""The most that one refit shrinks a size; a variable near 0 may only be resting on a bound."""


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


class Limits(NamedTuple):
    """What the present bounds and parameters decide, whatever the scaling."""

    first_point: Floats
    fixed_residuals: Later[Floats]
    constants: Later[Floats]
    counts: Later[Sequence[float]]


class Share:
    """A process's subproblems, stacked and scaled. The scale changes only between runs."""

    def __init__(
        self, local: LocalProblem, model: Model, network: Network, options: Options
    ) -> None:
        self.local, self.model, self.network, self.options = local, model, network, options
        self.timers = Timers()
        self.definitions = Definitions(local.coupling, model, network)
        self.coupled = np.bincount(network.matrix.indices, minlength=model.size) > 0
        self.coupling_magnitudes = np.abs(network.matrix.data)
        """The magnitudes of the coupling matrix's entries, in the user's units."""
        self._hints = Hints.post(model, network)
        self._coupling_changes: list[Later[bool]] = []
        self.coupling = network.matrix
        self._in_objective = model.functions.in_objective()
        self.fit()

    @lazy
    def hints(self) -> Hints | None:
        return self._hints()

    def fit(self, own_units: bool = False, trust: float = FIRST_TRUST) -> None:
        """Sizes and scales the problem at its start, for the present bounds and parameters."""
        sizer = Sizer(self.model, self.network, self.definitions, self.local.seeds)
        self._limits_at_fit = self.model.free, self.model.settled
        limits = self.post_limits()
        self.anchor = limits.first_point
        """Where the sizes were taken, in the user's units."""
        self.anchor_objective = np.inf
        """The objective there, once they have been renewed."""
        self.sizes = sizer.fitted(self.anchor)
        """The sizes of the stop test, which no hint changes. The methods work in `_applied`."""
        self._applied = sizer.own(self.anchor) if own_units else self.sizes
        if self.hints and trust > 1:
            self._applied = sizer.guided(self.anchor, self.sizes, self.hints, trust)
        self.first_sizes = np.maximum(self.sizes.variables, self._applied.variables)
        self.first_objective_size = self.largest_objective_size = self.sizes.objective
        self.prepare(limits)

    def reset_counters(self, traffic: Mapping[str, int]) -> None:
        """Restarts the timers for a new solve, which has sent `traffic` already."""
        self.timers = Timers()
        self.network.traffic.clear()
        self.network.traffic.update(traffic)

    def has_unsized_parts(self) -> bool:
        """Whether new parameters have freed a variable or a row that the fit has not seen."""
        free, settled = self._limits_at_fit
        return self.network.any(
            (self.model.free > free).any() or (self.model.settled < settled).any()
        )

    def refit(self, x: Floats, objective: float) -> None:
        """Renews the sizes at a point where they no longer hold."""
        sizer = Sizer(self.model, self.network, self.definitions, self.local.seeds)

        def renewed(sizes: Floats) -> Sizes:
            shrunk = clipped(np.abs(x), _MOST_SHRINKING * sizes, sizes)
            return sizer.grown(x, np.where(travelled > sizes, travelled, shrunk))

        limits = self.post_limits()
        travelled, same = np.abs(x - self.anchor), self._applied is self.sizes
        self.anchor_objective = objective
        self.anchor, self.sizes = x, renewed(self.sizes.variables)
        self._applied = self.sizes if same else renewed(self._applied.variables)
        self.largest_objective_size = max(self.largest_objective_size, self.sizes.objective)
        self.prepare(limits)

    def widen(self, place: Floats) -> None:
        """Enlarges the methods' sizes to suit this point too. It has not been reached, so those of
        the stop test stay."""
        sizer = Sizer(self.model, self.network, self.definitions, self.local.seeds)
        limits = self.post_limits()
        there = sizer.fitted(self.definitions.merged(place)).variables
        variables = np.max(
            [self._applied.variables, np.abs(place - self.user_start), there], axis=0
        )
        self._applied = sizer.grown(self.user_start, variables, is_linear=True)
        self.first_sizes = np.maximum(self.first_sizes, self._applied.variables)
        self.prepare(limits)

    def post_limits(self) -> Limits:
        model, network = self.model, self.network
        fixed = network.post_residuals(model.fixed)
        constants = post_row_values(
            model.functions, network, clipped(0.0, model.lower, model.upper)
        )
        counts = network.post_sum(
            model.rows + model.bounds + network.slots,
            model.slack_owner.size,
            model.free.sum(),
            (self._in_objective & model.free).sum(),
        )
        start = clipped(model.functions.stack("start"), model.lower, model.upper)
        return Limits(self.definitions.merged(start), fixed, constants, counts)

    def prepare(self, limits: Limits) -> None:
        """Scales by the sizes, for the present bounds and parameters."""
        model, network, matrix = self.model, self.network, self.network.matrix
        self.fixed_residuals = limits.fixed_residuals()
        """Σ A_i x_i − b of the fixed variables alone, in the user's units."""
        given = model.functions.stack("scale")
        model.rescale(self._applied.scaling(self.options.scaling, given, model.rows))
        self.row_scale = model.scaling.slots
        factors = self.row_scale[row_of_entries(matrix)] * model.scale[matrix.indices]
        before, self.coupling = self.coupling.data, with_values(matrix, matrix.data * factors)
        self._coupling_changes.append(network.post_any((before != self.coupling.data).any()))
        self.b = -self.row_scale * self.fixed_residuals
        self.b[model.settled[model.rows :]] = 0.0
        self.start = model.from_user(limits.first_point)
        self.user_start = model.to_user(self.start)
        self.termination_scaling = TerminationScaling(self.sizes, model, limits.constants())
        self.multiplier_count, self.slack_count, self.variable_count, costly = limits.counts()
        self.has_objective = costly > 0
        """Whether a free variable occurs in it."""
        model.seeks_any_point = not self.has_objective

    def take_coupling_changes(self) -> list[Later[bool]]:
        """For each scaling since the last call, whether it has changed any process's coupling."""
        changes, self._coupling_changes = self._coupling_changes, []
        return changes

    @property
    def works_ahead(self) -> bool:
        """Whether work that may be in vain is worth a round trip that it may save."""
        network = self.network
        is_small = self.variable_count <= _FEW_VARIABLES * network.communicator.size
        return network.waits and (network.communicator.is_remote or is_small)

    def irregular_step(self, draw: int = 0) -> Floats:
        """In (−1, 1) for each free variable, and the same on any number of processes."""
        return jitter(self.local.seeds, draw) * self.model.free

    def post_row_residual(self, x: Floats) -> Later[Floats]:
        sums = self.network.sum_rows.post(times(self.coupling, x))
        return lambda: sums() - self.b

    def coupling_force(self, lam: Floats, onto: Floats | None = None) -> Floats:
        """Aᵀλ."""
        return transposed_times(self.coupling, lam, onto=onto)

    def priced(self, iterate: Iterate, on_equalities: Floats, on_slots: Floats) -> float:
        """This process's part of Σ |multiplier × value|."""
        on_coupling = self.network.own_part(np.abs(iterate.lam * on_slots))
        return total(np.abs(iterate.point.y * on_equalities)) + on_coupling

    def iterate(self, point: Point, lam: Floats) -> Iterate:
        return Iterate(point, lam, self.post_row_residual(point.x)(), self.coupling)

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
        """The iterate of a cold start, with the multipliers that the user has given."""
        model, point = self.model, self.cold_point(self.start, 1.0)
        given = model.functions.first_duals() * model.scaling.objective / model.scaling.rows
        return self.iterate(replace(point, y=given[: model.equalities]), lam)

    def as_returned(self, iterate: Iterate) -> Iterate:
        """The point that the user gets to see."""
        point, lam = iterate.point, iterate.lam
        if self.definitions.exist:
            point = replace(point, at=Evaluation(self.model, self.merged(point.x)))
        if not self.has_objective:
            point, lam = replace(point, y=0 * point.y, z=0 * point.z), 0 * lam
        return iterate if point is iterate.point else self.iterate(point, lam)

    def scaled_lambda(self, per_slot: Floats) -> Floats:
        return self.model.scaling.objective * per_slot / self.row_scale

    def user_lambda(self, scaled: Floats) -> Floats:
        return self.row_scale * scaled / self.model.scaling.objective

    def from_user(self, point: UserPoint, lam: Floats) -> Iterate:
        """The inverse of `to_user`."""
        return self.iterate(scaled_point(self.model, point), self.scaled_lambda(lam))

    def from_result(self, point: UserPoint, lam: Floats) -> Iterate:
        """The iterate of a result's point, which knows nothing of what a split has added."""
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
