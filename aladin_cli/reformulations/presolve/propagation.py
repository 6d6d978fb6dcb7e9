"""Fixed variables fix others, and settle the rows that have no free variable left.

Two kinds of row fix variables, if they are linear in those that are still free: an equality with
only one of them, and a *forcing* row, which can hold only with all of them on their bounds. Left to
the barrier, a settled or forcing row has no interior and no bounded multiplier. The rows here are
the constraints and then the slots, so a fixed variable also fixes its copies. The rules and the
way back to the multipliers are those of Andersen and Andersen (1995), "Presolving in linear
programming".
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.network.network import Network
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.functions.stacked import StackedFunctions
from aladin_cli.numerics.patterns import Pattern, concatenated_ranges
from aladin_cli.numerics.probes import probe_between
from aladin_cli.numerics.starts import UserPoint
from aladin_cli.numerics.vectors import are_finite, clipped, is_cancellation_noise
from aladin_cli.reformulations.presolve.singletons import NARROWEST

_ROUNDS = 12
"""Each costs an evaluation. So many follow a measured state through a plant's delay, and through
copies; the rest of a longer chain, such as a whole simulation, is one Newton step's work."""


@dataclass(frozen=True)
class _Round:
    """Entry k has fixed the variable `columns[k]` by the row `rows[k]`."""

    rows: Indices
    columns: Indices
    slopes: Floats
    sides: Floats
    """The side of each row: −1 if it is forced to its largest value, and otherwise 1."""
    is_solved: Mask
    """For each entry, whether its row has given its value, and not pressed it to a bound."""
    crosses: bool = False
    """Whether a row between processes has fixed anything, on any of them."""


@dataclass(frozen=True)
class _Stage:
    """The bounds after some rounds, and how many free variables each row has then."""

    lower: Floats
    upper: Floats
    counts: Later[Floats]


class Propagation:
    """All processes call its methods together."""

    def __init__(self, functions: StackedFunctions, network: Network, seeds: Indices) -> None:
        self._functions, self._network, self._seeds = functions, network, seeds
        self._pattern = Pattern(sp.vstack([functions.jacobian.zeros, network.matrix], "csr"))
        self._is_equality = np.ones(functions.rows + network.slots, bool)
        self._is_equality[functions.equalities : functions.rows] = False
        self._slots = slice(functions.rows, None)
        self._varying = np.pad(functions.nonlinear_entries(), (0, network.matrix.nnz))

    def fix(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Mask]:
        """The bounds with all that follows from them, and the rows that these settle."""
        self._given, self._rounds = (lower, upper), list[_Round]()
        self._nonlinear = self._varying & ~np.isin(self._pattern.rows, self._functions.off)
        # Only constant slopes fix anything, so one evaluation serves all rounds.
        slopes = self._slopes(clipped(0.0, lower, upper))
        network, stages = self._network, [self._stage(lower, upper, slopes)]
        find, is_defined = self._post_round(stages[0], slopes), lambda: True
        is_crossing = np.append(np.zeros(self._functions.rows, bool), network.is_crossing)
        while len(self._rounds) < _ROUNDS:
            found, values = find()
            progress = network.post_max(values.size, is_crossing[found.rows].any())
            if not network.waits and not progress()[0]:
                break
            # The next round's sums travel with the question whether there is one.
            lower, upper = lower.copy(), upper.copy()
            lower[found.columns] = upper[found.columns] = values
            stage = self._stage(lower, upper, slopes)
            find = self._post_round(stage, slopes)
            if not progress()[0]:
                break
            self._rounds.append(replace(found, crosses=progress()[1] > 0))
            stages.append(stage)
            is_defined = network.ahead(partial(self._post_is_defined, stage))
        # A function may be undefined on a bound, as x·log x is, and yet be fine near it.
        if not is_defined() and self._post_is_defined(stages[0])():
            while not self._post_is_defined(stages[-1])():
                del stages[-1], self._rounds[-1]
        self._settled = stages[-1].counts() == 0
        return stages[-1].lower, stages[-1].upper, self._settled

    def _slopes(self, x: Floats) -> Floats:
        """On the pattern of all rows, with 0 for those that are undefined."""
        slopes = np.append(self._functions.first_derivatives(x)[1], self._network.matrix.data)
        return slopes if are_finite(slopes) else np.where(np.isfinite(slopes), slopes, 0.0)

    def _row_sums(self, entries: Floats, factors: Floats) -> Later[Floats]:
        sums = self._pattern.times(entries, factors)
        on_slots = self._network.sum_rows.post(sums[self._slots])
        return lambda: np.append(sums[: self._slots.start], on_slots())

    def _stage(self, lower: Floats, upper: Floats, slopes: Floats) -> _Stage:
        matters = (self._nonlinear | (slopes != 0)).astype(float)
        return _Stage(lower, upper, self._row_sums(matters, (lower < upper).astype(float)))

    def _post_round(self, stage: _Stage, slopes: Floats) -> Later[tuple[_Round, Floats]]:
        """Gives the variables that the rows fix next, and their values."""
        functions, columns = self._functions, self._pattern.zeros.indices
        lower, upper = stage.lower, stage.upper
        x, free, ones = clipped(0.0, lower, upper), lower < upper, np.ones(lower.size)
        on_slots = self._network.post_residuals(x)
        nonlinear = self._row_sums(self._nonlinear.astype(float), free.astype(float))
        # How far the bounds let each row fall and rise from its value at x.
        moves = [slopes * (limit - x).take(columns) for limit in (lower, upper)]
        fall, rise = (self._row_sums(pick(pick(*moves), 0.0), ones) for pick in (np.fmin, np.fmax))
        magnitudes = self._row_sums(np.abs(slopes), np.abs(x))

        def find() -> tuple[_Round, Floats]:
            values, counts = (
                np.append(functions.values(x)[functions.count :], on_slots()),
                stage.counts(),
            )
            is_linear = (nonlinear() == 0) & (counts > 0) & np.isfinite(values)
            room = -(values + fall()), np.where(self._is_equality, values + rise(), np.inf)
            sides, least_room = np.where(room[1] < room[0], -1.0, 1.0), np.minimum(*room)
            terms = np.abs(values) + magnitudes()
            is_forcing = (least_room <= NARROWEST * terms) | is_cancellation_noise(least_room)
            is_solved = self._is_equality & (counts == 1)
            acting = np.flatnonzero(is_linear & (is_solved | is_forcing))
            return self._fixed_by(acting, is_solved, sides, stage, slopes, values)

        return find

    def _fixed_by(
        self,
        acting: Indices,
        is_solved: Mask,
        sides: Floats,
        stage: _Stage,
        slopes: Floats,
        values: Floats,
    ) -> tuple[_Round, Floats]:
        lower, upper, columns = stage.lower, stage.upper, self._pattern.zeros.indices
        x, free = clipped(0.0, lower, upper), lower < upper

        starts = self._pattern.zeros.indptr
        lengths = starts[acting + 1] - starts[acting]
        rows, entries = acting.repeat(lengths), concatenated_ranges(starts[acting], lengths)
        # Of several rows, the steepest equality gets the variable: it bears an error worst.
        order = np.lexsort((-np.abs(slopes[entries]), ~is_solved[rows]))
        order = order[(free[columns[entries]] & (slopes[entries] != 0))[order]]
        fixed, first = np.unique(columns[entries[order]], return_index=True)
        rows, slope = rows[order[first]], slopes[entries[order[first]]]
        root = clipped(x[fixed] - values[rows] / slope, lower[fixed], upper[fixed])
        bound = np.where(sides[rows] * slope > 0, lower[fixed], upper[fixed])
        return _Round(rows, fixed, slope, sides, is_solved[rows]), np.where(
            is_solved[rows], root, bound
        )

    def _post_is_defined(self, stage: _Stage) -> Later[bool]:
        """Whether all functions are, at an irregular point near the start."""
        start = clipped(self._functions.stack("start"), stage.lower, stage.upper)
        low, high = (clipped(start + side, stage.lower, stage.upper) for side in (-1, 1))
        probe = probe_between(low, high, self._seeds, 0)
        is_undefined = self._network.post_any(not are_finite(self._functions.values(probe)))
        return lambda: not is_undefined()

    def rates(self, x: Floats, rows: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """How fast the bounds move with a parameter, from how fast the rows and given bounds do."""
        slopes, is_fixed = self._slopes(x), self._given[0] == self._given[1]
        moves, rows = np.where(is_fixed, lower, 0.0), np.append(rows, np.zeros(self._network.slots))
        for done in self._rounds:
            solved = -(rows + self._row_sums(slopes, moves)())[done.rows] / done.slopes
            bound = np.where(
                done.sides[done.rows] * done.slopes > 0, lower[done.columns], upper[done.columns]
            )
            moves[done.columns], is_fixed[done.columns] = (
                np.where(done.is_solved, solved, bound),
                True,
            )
        return np.where(is_fixed, moves, lower), np.where(is_fixed, moves, upper)

    def apply(self, point: UserPoint, lam: Floats) -> tuple[UserPoint, Floats]:
        """A settled row has no multiplier."""
        return self._with_multipliers(point, np.where(self._settled, 0.0, _multipliers(point, lam)))

    def invert(self, point: UserPoint, lam: Floats) -> tuple[UserPoint, Floats]:
        """The force on a fixed variable goes to the row that fixed it, the last round first."""
        if not self._rounds:
            return point, lam
        multipliers, slopes = _multipliers(point, lam), self._slopes(point.x)
        forces = point.lower - point.upper
        for done in reversed(self._rounds):
            # The least multiplier that leaves each variable pressed against its bound, or free.
            needed = np.full(multipliers.size, -np.inf)
            sides = done.sides
            np.maximum.at(needed, done.rows, -sides[done.rows] * forces[done.columns] / done.slopes)
            with self._network.cut_off(not done.crosses):
                needed[self._slots] = self._network.sum_rows.maxima(needed[self._slots])
            needed = np.where(self._is_equality, needed, np.maximum(needed, -multipliers))
            change = np.where(np.isfinite(needed), sides * needed, 0.0)
            multipliers += change
            self._pattern.transposed_times(slopes, change, forces)
        fixed = np.concatenate([done.columns for done in self._rounds])
        moved = self._given[0] == self._given[1]
        moved[fixed] = True
        lower, upper = (
            np.where(moved, np.maximum(side * forces, 0.0) * (point.x == limit), own)
            for own, side, limit in zip(
                (point.lower, point.upper), (1, -1), self._given, strict=True
            )
        )
        return self._with_multipliers(replace(point, lower=lower, upper=upper), multipliers)

    def _with_multipliers(self, point: UserPoint, values: Floats) -> tuple[UserPoint, Floats]:
        g, h, lam = np.split(values, [self._functions.equalities, self._functions.rows])
        return replace(point, equalities=g, inequalities=h), lam


def _multipliers(point: UserPoint, lam: Floats) -> Floats:
    return np.concatenate([point.equalities, point.inequalities, lam])
