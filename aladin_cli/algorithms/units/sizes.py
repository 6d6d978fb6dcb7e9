"""The sizes of a problem's variables and functions, and the scaling that they call for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from aladin_cli.algorithms.definitions import Definitions
from aladin_cli.algorithms.units.consensus import ConsensusPairs
from aladin_cli.algorithms.units.fit import SizeFit
from aladin_cli.algorithms.units.lagged import LaggedSums
from aladin_cli.algorithms.units.slopes import SlopeMatrix
from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.network.network import Network
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.model import BOUND_PUSH, Model, Scaling
from aladin_cli.numerics.probes import jitter

_REFITS = 3
"""A probe needs the sizes that it is to reveal; a fit settles within so many rounds."""
_FARTHEST_VOTE = 8
"""The most processes through which a size spreads, at a round trip each."""
_MANY_VARIABLES = 10_000
"""On each process. A fit of so many takes long, and few of them are near enough to a neighbour for
its votes to change them."""
_SETTLED = 0.5
"""A fit has settled when no size changes by more than so many decades."""
_OBJECTIVE_SLOPE = 10.0
"""The objective's largest scaled slope, which balances the default τ; that of a row is 1."""
_OUTLYING = 10.0
"""The largest of many slopes grows with their number, so it counts up to this times their RMS."""
_OWN_ROW_SLOPE = 100.0
"""The largest slope that a function keeps in the user's own units, as in IPOPT; the least is 1."""
_PLATEAU = 1e-3
"""On a plateau the slopes say nothing, so a variable is taken to matter this much to the value."""
_EXTREME = 1e100
"""Factors stay within this, so that their squares are still numbers."""
_ORDINARY = 2.0**8
"""`scaling: variables` leaves alone what is within this factor of 1, since the published method's
weights are meant for the user's units."""


@dataclass(frozen=True)
class Sizes:
    """Typical magnitudes in the user's units. The rows are the constraints, then the slots."""

    variables: Floats
    objective: float
    rows: Floats
    in_objective: Mask
    """The variables on which the objective depends."""

    def scaling(self, option: str, given: Floats, constraints: int) -> Scaling:
        variables, objective, rows = self.variables, 1 / self.objective, 1 / self.rows
        if option != "all":
            reduced = _power_of_two(variables / np.clip(variables, 1 / _ORDINARY, _ORDINARY))
            unhinted, hinted = (reduced, variables) if option == "variables" else (1.0, given)
            variables = np.where(np.isnan(given), unhinted, hinted)
            objective, rows = 1.0, np.ones(rows.size)
        return Scaling(variables, objective, rows[:constraints], rows[constraints:])


@dataclass(frozen=True)
class Hints:
    """The sizes that the user has given, laid out like `Sizes`; NaN where there is none."""

    variables: Floats
    objective: float
    rows: Floats

    @staticmethod
    def post(model: Model, network: Network) -> Later[Hints | None]:
        """The user's hints; None if no process has any."""
        variables, functions = model.functions.stack("scale"), model.functions.function_scale()
        objectives, rows = np.split(functions, [model.count])
        found = network.post_max(
            np.nanmax(objectives, initial=0.0), not np.isnan(np.append(variables, functions)).all()
        )
        rows = np.pad(rows, (0, network.slots), constant_values=np.nan)
        return lambda: Hints(variables, found()[0] or np.nan, rows) if found()[1] else None


class Sizer:
    """All processes call its methods together. Points are in the user's units."""

    def __init__(
        self, model: Model, network: Network, definitions: Definitions, seeds: Indices
    ) -> None:
        self._model, self._network, self._definitions = model, network, definitions
        self._matrix = SlopeMatrix(model, network)
        self._pairs = ConsensusPairs(network, definitions.slots, model.free)
        self._copied_draw = self._pairs.post_copied(jitter(seeds, 0))
        self._variables = network.post_sum(model.free.sum())

    @property
    def _fits_for_votes(self) -> bool:
        """Whether the neighbours' latest votes alone are worth another fit."""
        most = _MANY_VARIABLES * self._network.communicator.size
        return self._network.waits and self._variables()[0] < most

    @cached_property
    def _draw(self) -> Floats:
        return self._copied_draw()

    def fitted(self, x: Floats) -> Sizes:
        model, matrix, network = self._model, self._matrix, self._network
        # A start on a bound was most often put there by the bound.
        is_chosen, x = (x > model.lower) & (x < model.upper), self._off_poles(x)
        entries = matrix.without_noise(x, self._draw)
        shares = np.zeros(model.size, bool)
        shares[np.concatenate([self._definitions.columns, self._definitions.sums])] = True
        shares &= ~self._pairs.copies
        sums = LaggedSums(network)
        fit = SizeFit(model, network, matrix, self._pairs, sums, shares, x, is_chosen, entries)
        value = network.post_sum(model.functions.values(x)[: model.count].sum())
        decades = self._settled_fit(fit, sums, x, entries)
        sizes, count = self._with_functions(x, entries, 10**decades, is_agreed=network.waits)
        least = _PLATEAU * abs(value()[0]) / count if count and np.isfinite(value()[0]) else 0.0
        return replace(sizes, objective=max(sizes.objective, least))

    def _settled_fit(self, fit: SizeFit, sums: LaggedSums, x: Floats, entries: Floats) -> Floats:
        """The logarithms of the sizes. Each fit after the first costs one round trip."""
        network, magnitudes = self._network, np.abs(np.nan_to_num(entries))
        decades = self._fit_together(fit, sums, magnitudes)
        for _ in range(_REFITS):
            slopes = self._matrix.around(x, entries, 10**decades, self._draw)
            differs = network.post_any((slopes.telling != magnitudes).any())
            if not self._fits_for_votes and not differs():
                return self._pairs.post_agreed(decades)()
            change = np.nan_to_num(fit.sizes(slopes.telling)) - decades
            sums.post()
            # The slope of x² at a probe grows with the size, so the whole change would overshoot.
            agreed = self._pairs.post_agreed(decades + change / 2)
            is_settled = network.max(np.abs(change).max(initial=0.0))[0] < _SETTLED
            decades = agreed()
            if is_settled:
                break
        return decades

    def _fit_together(self, fit: SizeFit, sums: LaggedSums, magnitudes: Floats) -> Floats:
        """Fits again for as long as the neighbours' votes reach variables that have had none."""
        network, unknown = self._network, np.inf
        decades = fit.sizes(magnitudes)
        for _ in range(_FARTHEST_VOTE if network.waits else 0):
            sums.post()
            before = unknown
            (unknown,) = network.sum(np.count_nonzero(np.isnan(decades) & self._model.free))
            if unknown >= before or not (unknown or self._fits_for_votes):
                break
            decades = fit.sizes(magnitudes)
            if not unknown:
                break
        return np.nan_to_num(decades)

    def guided(self, x: Floats, fitted: Sizes, hints: Hints, trust: float) -> Sizes:
        """The fitted sizes, each moved towards the user's by at most the factor `trust`."""

        def moved(sizes: Any, given: Any) -> Floats:
            return np.where(np.isnan(given), sizes, np.clip(given, sizes / trust, sizes * trust))

        sizes = self.grown(x, moved(fitted.variables, hints.variables))
        objective = float(moved(sizes.objective, hints.objective / _OBJECTIVE_SLOPE))
        return replace(sizes, objective=objective, rows=moved(sizes.rows, hints.rows))

    def own(self, x: Floats) -> Sizes:
        """The user's units as sizes, except for functions that are very steep or flat in them."""
        sizes = self.grown(x, np.ones(x.size))
        slope = _OBJECTIVE_SLOPE * sizes.objective
        objective = slope / np.clip(slope, 1, _OWN_ROW_SLOPE)
        return replace(
            sizes, objective=objective, rows=sizes.rows / np.clip(sizes.rows, 1, _OWN_ROW_SLOPE)
        )

    def grown(self, x: Floats, variables: Floats, is_linear: bool = False) -> Sizes:
        """The given sizes of the variables, with those of the functions at x. Rows that are known
        to be nearly linear that far keep their slopes at x, unless these are 0."""
        x = self._off_poles(x)
        return self._with_functions(x, self._matrix.at(x), variables, is_linear=is_linear)[0]

    def _off_poles(self, x: Floats) -> Floats:
        """x, moved inside those bounds on which a slope is undefined, as that of 1/V is at 0."""
        model, matrix = self._model, self._matrix
        undefined = np.bincount(matrix.columns[np.isnan(matrix.at(x))], minlength=x.size) > 0
        if not self._network.any((undefined & model.free).any()):
            return x
        push = BOUND_PUSH * np.minimum(model.upper - model.lower, np.maximum(np.abs(x), 1.0))
        inwards = 1.0 * (x == model.lower) - (x == model.upper)
        return self._definitions.merged(x + self._definitions.spread(undefined) * inwards * push)

    def _with_functions(
        self,
        x: Floats,
        entries: Floats,
        variables: Floats,
        is_agreed: bool = False,
        is_linear: bool = False,
    ) -> tuple[Sizes, float]:
        """Also gives the count of variables in the objective. Copies get their originals' sizes,
        unless those between processes have them already."""
        model, matrix, network = self._model, self._matrix, self._network
        variables = _power_of_two(variables)
        with network.cut_off(is_agreed):
            copied = self._pairs.post_copied(variables)()
        variables = np.where(copied > 0, copied, variables)
        slopes = matrix.around(x, entries, variables, self._draw)
        posted = [matrix.post_largest(one, variables) for one in (slopes.here, slopes.nearby)]
        on_objective = slopes.nearby[entries.size - model.size :]
        in_objective = (on_objective > 0) & model.free
        terms = np.minimum((on_objective * variables)[in_objective], _EXTREME)
        squares, count = network.sum(terms @ terms, terms.size)
        here, nearby = (one() for one in posted)
        if is_linear:
            nearby[:-1] = np.where(here > 0, here, nearby)[:-1]
        # From the flat bottom of x² ≤ c it is the limit that tells how steep the row can get.
        limited = slice(model.equalities, model.rows)
        margin = np.abs(model.functions.values(x)[model.count :][limited])
        nearby[limited] = np.where(
            margin > 0, np.clip(margin, here[limited], nearby[limited]), nearby[limited]
        )
        if count:
            nearby[-1] = min(nearby[-1], _OUTLYING * (squares / count) ** 0.5)
        nearby[-1] /= _OBJECTIVE_SLOPE
        sizes = np.clip(np.where(nearby > 0, nearby, 1.0), 1 / _EXTREME, _EXTREME)
        return Sizes(variables, float(sizes[-1]), sizes[:-1], in_objective), count


def _power_of_two(sizes: Floats) -> Floats:
    """These scale without rounding, so a start or a bound is the same number afterwards."""
    return np.exp2(np.round(np.log2(np.clip(sizes, 1 / _EXTREME, _EXTREME))))
