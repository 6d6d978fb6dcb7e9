"""Fits a size to every variable, so that the terms of each function are of one magnitude.

With the logarithms d_j of the sizes and R_k of the functions' sizes, every slope votes for

    log|∂c_k/∂x_j| + d_j = R_k

and a start, a violation or the objective's curvature votes for a size outright. A change of units
shifts every vote as it shifts the sizes, and so leaves the scaled problem as it was. The sizes
spread from the outright votes and are then smoothed by a mean that discounts outliers. Each process
fits by itself, with the votes that its neighbours cast in their last fit.
"""

from __future__ import annotations

import numpy as np

from aladin_cli.algorithms.feasibility import post_row_values
from aladin_cli.algorithms.units.consensus import ConsensusPairs, WeightedMean
from aladin_cli.algorithms.units.lagged import LaggedSums
from aladin_cli.algorithms.units.slopes import SlopeMatrix
from aladin_cli.core.problem import Floats, Mask
from aladin_cli.network.network import Network
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.model import Model
from aladin_cli.numerics.patterns import accumulate

_START_WEIGHT = 2.0
"""A start is the user's own word on a size, so it outvotes one function but not several."""
_AGREEMENT = 0.5
"""Decades from the mean beyond which a vote counts by its side alone, as in a median."""
_SPREADING_ROUNDS = 30
"""The most rows that a size spreads along: factors compound, and 0.9 a row soon means nothing."""
_SMALL_TERM = 0.25
"""The weight of a term that is small beside its row: it may well be, but is hardly large."""
_BELOW_START, _ABOVE_START = 3.0, 2.0
"""The decades by which votes may take a size from its start; upwards more if all of them agree."""
_NEGLIGIBLE = 3.0
"""A variable that is more decades below all its functions has a start that is small by accident."""
_SWEEPS = 6
"""Smoothing moves a size only so many rows away, and more sweeps changed no result."""
_TIGHT = 3.0
"""Two bounds that are at most so many decades wider than a size vote as a start does."""
_LEAST_SHARE_OF_START = 1e-6
"""A size is at most a Newton step of the objective: 1e4 known to within 1 is of size 1. But it is
no less than this share of a start that happens to be nearly optimal."""
_NOISE = 10.0
"""A start so many decades below the size that its rows demand is a rounded 0, and has no vote."""
_ROUNDING = 1e-10
"""A violation this far below the row's terms says nothing."""


def _logarithm(magnitudes: Floats) -> Floats:
    """NaN for what is 0, infinite or undefined."""
    logarithms = np.log10(np.abs(magnitudes))
    return np.where(np.isfinite(logarithms), logarithms, np.nan)


def _weighted(votes: Floats, present: Floats | None) -> tuple[Floats, Floats]:
    """The weights of reweighted least squares for the sum of absolute deviations from `present`,
    and the votes with 0 for those that are missing."""
    is_cast = votes == votes
    weights = is_cast.astype(float)
    if present is not None:
        deviations = np.abs(votes - present)
        deviations[~(deviations > _AGREEMENT)] = _AGREEMENT
        weights *= _AGREEMENT / deviations
    return weights, votes if is_cast.all() else np.where(is_cast, votes, 0.0)


def _outright(votes: Floats, weight: Floats | float, present: Floats | None) -> WeightedMean:
    weights, votes = _weighted(votes, present)
    weights *= weight
    return WeightedMean(weights, weights * votes)


class SizeFit:
    def __init__(
        self,
        model: Model,
        network: Network,
        matrix: SlopeMatrix,
        pairs: ConsensusPairs,
        sums: LaggedSums,
        shares: Mask,
        x: Floats,
        is_chosen: Mask,
        entries: Floats,
    ) -> None:
        """At the point x, in the user's units, where the matrix has these entries.

        `shares` are the partial sums and slacks of a split, which get the size of their long row.
        `is_chosen` marks the entries of x that the user has chosen, and no bound.
        """
        self._shares = shares
        self._model, self._network, self._matrix, self._pairs = model, network, matrix, pairs
        functions = model.functions
        weights = np.concatenate([np.ones(model.count), np.zeros(model.rows)])
        curvature = np.abs(functions.second_derivatives(x, weights)[functions.hessian_diagonal])
        newton_step = _logarithm(entries[entries.size - model.size :] / curvature)
        start = np.where(is_chosen & ~shares, _logarithm(x), np.nan)
        self._sums, copied_start = sums, pairs.post_copied(start)
        distances = self._post_distances(x, entries)
        curvature_limit = self._post_curvature_limit(newton_step, curvature)
        start = copied_start()
        self._newton_step = np.where(model.free, newton_step, np.nan)
        self._width = _logarithm(model.upper - model.lower)
        self._start = np.where(model.free, start, np.nan)
        self._violations, self._margins = distances()
        limit = np.fmax(curvature_limit(), start + np.log10(_LEAST_SHARE_OF_START))
        limit = np.where(np.isnan(start) | np.isnan(_logarithm(curvature)), np.nan, limit)
        self._own_limit = np.fmin(limit, self._width)
        to_bound = np.fmin(*(_logarithm(limit - x) for limit in (model.lower, model.upper)))
        self._to_bound = np.fmin(np.fmax(to_bound, _logarithm(x)), _logarithm(x) + _TIGHT)
        is_tie = np.zeros(matrix.height, bool)
        # A tie that holds is pooled and need not vote; a violated one tells a distance.
        is_tie[matrix.slots] = pairs.slots & np.isnan(self._violations[matrix.slots])
        self._voting = model.free[matrix.columns] & ~is_tie[matrix.rows]

    def _post_distances(self, x: Floats, entries: Floats) -> Later[tuple[Floats, Floats]]:
        """How far each row is from its limit: if it is violated, and if it is not."""
        model, matrix, network = self._model, self._matrix, self._network
        row_values = post_row_values(model.functions, network, x)
        terms = matrix.row_sums(matrix.rows, np.nan_to_num(np.abs(entries * x[matrix.columns])))
        on_slots = network.sum_rows.post(terms[matrix.slots])

        def distances() -> tuple[Floats, Floats]:
            values, terms[matrix.slots] = np.append(row_values(), 0.0), on_slots()
            found = np.where(np.abs(values) > _ROUNDING * terms, _logarithm(values), np.nan)
            holds = np.zeros(values.size, bool)
            holds[model.equalities : model.rows] = values[model.equalities : model.rows] < 0
            return np.where(holds, np.nan, found), np.where(holds, found, np.nan)

        return distances

    def _post_curvature_limit(self, newton_step: Floats, curvature: Floats) -> Later[Floats]:
        """The step, or one that gains the typical g²/H where the slope happens to be 0."""
        gains = (2 * newton_step + _logarithm(curvature))[self._model.free]
        sums = self._network.post_sum(np.nansum(gains), np.count_nonzero(~np.isnan(gains)))

        def limit() -> Floats:
            total, count = sums()
            if not count:
                return np.full(curvature.size, np.inf)
            return np.fmax(newton_step, (total / count - _logarithm(curvature)) / 2)

        return limit

    def sizes(self, slopes: Floats) -> Floats:
        """The logarithms d that these magnitudes of the matrix suggest; NaN if nothing does."""
        matrix = self._matrix
        self._limit = self._pairs.followed(self._sums, "limit", self._own_limit)
        used = np.flatnonzero(self._voting & (slopes > 0))
        self._rows, self._columns = matrix.rows[used], matrix.columns[used]
        self._slopes = np.log10(slopes[used])
        self._is_in_row = np.zeros(self._model.size, bool)
        self._is_in_row[self._columns[self._rows < matrix.height - 1]] = True
        self._is_in_row &= ~np.isnan(self._start)
        self._of_shares = np.flatnonzero(
            self._shares[self._columns] & (self._rows < self._model.rows)
        )
        sizes = self._spread_from_violations()
        sizes = self._spread(
            self._limited(np.where(np.isnan(sizes), self._newton_step, sizes)), self._violations
        )
        # A limit that is not reached may be as loose as the user pleases, so it is the last resort.
        sizes = self._spread(sizes, np.fmax(self._violations, self._margins))
        sizes = self._spread(
            self._limited(np.where(np.isnan(sizes), self._to_bound, sizes)), self._violations
        )
        rows = self._row_sizes(sizes, self._violations, None)
        for _ in range(_SWEEPS):
            rows = self._row_sizes(sizes, self._violations, rows)
            fitted = self._limited(self._near_start(self._variable_sizes(rows, sizes), rows))
            sizes = np.where(np.isnan(fitted), sizes, fitted)
        return sizes

    def _spread_from_violations(self) -> Floats:
        """A violation is only a least size, so one that the others dwarf must not set the tone."""
        demanded = self._spread(np.full(self._model.size, np.nan), self._violations)
        # Far below what the violations call for, a start is a rounded 0.
        self._start = np.where(self._start < demanded - _NOISE, np.nan, self._start)
        known, nothing = self._limited(self._start), np.full(self._violations.size, np.nan)
        excess = self._violations - self._row_sizes(demanded, nothing, None)
        largest = np.nanmax(excess, initial=0.0)
        if largest > _TIGHT:
            known = self._spread(
                known, np.where(excess > largest - _TIGHT, self._violations, np.nan)
            )
        return self._spread(known, self._violations)

    def _near_start(self, sizes: Floats, rows: Floats) -> Floats:
        """Negligible terms must not inflate a size, nor a start like cos(π/2) hold it down."""
        least_vote = np.full(sizes.size, np.nan)
        np.fmin.at(least_vote, self._columns, rows[self._rows] - self._slopes)
        least_vote = self._pairs.followed(self._sums, "least vote", least_vote)
        least_vote = self._pairs.following_originals(self._sums, "originals", least_vote)
        most = np.fmax(self._start + _ABOVE_START, least_vote)
        # One subproblem's objective may well be negligible beside another's, so a row must agree.
        sizes = np.where(self._is_in_row, np.fmax(sizes, least_vote - _NEGLIGIBLE), sizes)
        near = np.clip(sizes, self._start - _BELOW_START, most)
        return np.where(np.isnan(self._start), sizes, near)

    def _limited(self, sizes: Floats) -> Floats:
        return np.where(sizes > self._limit, self._limit, sizes)

    def _spread(self, sizes: Floats, distances: Floats) -> Floats:
        unknown: float = np.inf
        for _ in range(_SPREADING_ROUNDS):
            before = unknown
            unknown = int(np.count_nonzero(np.isnan(sizes) & self._model.free))
            if unknown in (0, before):
                break
            found = self._variable_sizes(self._row_sizes(sizes, distances, None), None)
            sizes = np.where(np.isnan(sizes), self._limited(found), sizes)
        return sizes

    def _row_sizes(self, sizes: Floats, distances: Floats, present: Floats | None) -> Floats:
        matrix, votes = self._matrix, self._slopes + sizes.take(self._columns)
        now = None if present is None else present.take(self._rows)
        weights, cast = _weighted(votes, now)
        if now is not None:
            weights *= 1 - (1 - _SMALL_TERM) * (votes < now - _AGREEMENT)
        sums = [matrix.row_sums(self._rows, one) for one in (weights, weights * cast)]
        totals = self._sums.totals("objective", [own[-1] for own in sums])
        for name, own, total in zip(("weights", "totals"), sums, totals, strict=True):
            own[matrix.slots], own[-1] = self._sums.rows(name, own[matrix.slots]), total
        return (WeightedMean(*sums) + _outright(distances, 1.0, present)).mean

    def _variable_sizes(self, rows: Floats, present: Floats | None) -> Floats:
        votes = rows.take(self._rows) - self._slopes
        now = None if present is None else present.take(self._columns)
        weights, cast = _weighted(votes, now)
        if now is not None:
            weights *= 1 - (1 - _SMALL_TERM) * (votes > now + _AGREEMENT)
            weights[self._of_shares] = 0.0
        sums = (
            accumulate(self._columns, one, self._model.size) for one in (weights, weights * cast)
        )
        own = _outright(self._start, np.where(self._pairs.copies, 0.0, _START_WEIGHT), present)
        if present is not None:
            own += _outright(
                np.where(self._width < present + _TIGHT, self._width, np.nan),
                _START_WEIGHT,
                present,
            )
        return self._pairs.pooled(self._sums, WeightedMean(*sums) + own).mean
