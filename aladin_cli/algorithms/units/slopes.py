"""The derivatives of all functions as one sparse matrix, whose magnitudes reveal the units.

Its rows are this process's constraints, its slots of the coupling rows, and last the objective.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.core.problem import Floats, Indices
from aladin_cli.network.network import Network
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.model import Model
from aladin_cli.numerics.patterns import accumulate, row_of_entries
from aladin_cli.numerics.vectors import clipped

_PROBE_STEP = 0.01
"""A probe's distance in sizes: near enough to stay in the domain and see no exponential blow up."""
_LAST_DIGITS = 1e-13
"""A relative change of x that is well above its rounding, and too small to mean anything."""
_ACCIDENTAL = 1e-8
"""A slope this far below its change over one size is zero by accident, like sin 0 or cos(π/2)."""


@dataclass(frozen=True)
class Slopes:
    """Magnitudes on the pattern of a `SlopeMatrix`, in the user's units; 0 where unknown."""

    here: Floats
    nearby: Floats
    """To be expected one size away."""

    @property
    def telling(self) -> Floats:
        return np.where(self.here > _ACCIDENTAL * self.nearby, self.here, self.nearby)


class SlopeMatrix:
    def __init__(self, model: Model, network: Network) -> None:
        self._model, self._network = model, network
        jacobian, coupling = model.functions.jacobian, network.matrix
        self.slots = slice(model.rows, model.rows + network.slots)
        self.height = self.slots.stop + 1
        objective = np.full(model.size, self.height - 1)
        self.rows = np.concatenate(
            [jacobian.rows, model.rows + row_of_entries(coupling), objective]
        )
        self.columns = np.concatenate([jacobian.columns, coupling.indices, np.arange(model.size)])

    def at(self, x: Floats) -> Floats:
        """The signed entries; NaN where they are undefined."""
        gradient, jacobian = self._model.functions.first_derivatives(x)
        entries = np.concatenate([jacobian, self._network.matrix.data, gradient])
        return np.where(np.isfinite(entries), entries, np.nan)

    def without_noise(self, x: Floats, draw: Floats) -> Floats:
        """The signed entries, with 0 for those that the last digits of x decide, like cos(π/2)."""
        given = (self._model.functions.stack(side) for side in ("lower", "upper"))
        nudged = clipped(x + _LAST_DIGITS * x * np.copysign(1 + np.abs(draw), draw), *given)
        entries = self.at(x)
        return np.where(np.abs(self.at(nudged) - entries) > np.abs(entries), 0.0, entries)

    def around(self, x: Floats, entries: Floats, sizes: Floats, draw: Floats) -> Slopes:
        """`entries` are those at x, and `draw` in (−1, 1) gives the direction of the probe."""
        model = self._model
        step = _PROBE_STEP * np.minimum(sizes, model.upper - model.lower) * (1 + np.abs(draw)) / 2
        step = np.where(
            (draw < 0) & (x - step > model.lower) | (x + step >= model.upper), -step, step
        )
        probed = self.at(x + step)
        change = np.where(np.isnan(entries), probed, (probed - entries) / _PROBE_STEP)
        here = np.fmax(np.abs(entries), 0.0)
        return Slopes(here, np.fmax(here, np.abs(change)))

    def row_sums(self, rows: Indices, values: Floats) -> Floats:
        """This process's part of the sum in each row."""
        return accumulate(rows, values, self.height)

    def post_largest(self, magnitudes: Floats, sizes: Floats) -> Later[Floats]:
        """The largest term of each row; of a coupling row, the mean of its holders' largest."""
        largest, network = np.zeros(self.height), self._network
        np.maximum.at(largest, self.rows, magnitudes * (sizes * self._model.free)[self.columns])
        on_slots, objective = (
            network.sum_rows.post(largest[self.slots]),
            network.post_max(largest[-1]),
        )
        rows = largest[: self.slots.start]
        return lambda: np.concatenate([rows, on_slots() / network.holders, objective()])
