"""Sorts the rows lbg ≤ g ≤ ubg into equalities, inequalities and bounds, and their multipliers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np

from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.core.symbols import take
from aladin_cli.inputs.standard_rows import StandardRows


@dataclass(frozen=True)
class Bounds:
    """One side's bounds of the variables, and the row of g that gives each, or −1."""

    values: Floats
    rows: Indices


@dataclass(frozen=True)
class Ranges:
    rows: StandardRows
    lower: Bounds
    upper: Bounds

    def residuals(self, g: ca.SX, lbg: ca.SX, ubg: ca.SX) -> list[ca.SX]:
        """The residuals of the equalities, and those of the inequalities."""
        rows, sides = self.rows, ca.vertcat(lbg - g, g - ubg)
        chosen = np.split(rows.constraint + rows.constraints * rows.side, [rows.equalities])
        return [take(sides, positions) for positions in chosen]

    def lam_g(self, multipliers: Mapping[str, Floats]) -> Floats:
        lam_g = self.rows.duals(np.append(multipliers["equalities"], multipliers["inequalities"]))
        for name, sign, bounds in (("lower", -1, self.lower), ("upper", 1, self.upper)):
            given = bounds.rows >= 0
            lam_g[bounds.rows[given]] += sign * np.asarray(multipliers[name])[given]
        return lam_g


def sort_rows(
    limits: tuple[Floats, Floats],
    equal: Mask,
    bounded: tuple[Indices, Indices],
    lbx: Floats,
    ubx: Floats,
) -> Ranges:
    """`bounded` holds for each side and row the variable that it could be a bound of, or −1."""
    sides = np.isfinite(limits) & ~equal
    variables = np.where(sides, bounded, -1)
    lower = _tightest(lbx, limits[0], variables[0], -1)
    upper = _tightest(ubx, limits[1], variables[1], 1)
    # Rows that contradict each other stay rows, so that the solve can call them infeasible.
    crossed = lower.values > upper.values
    for bounds, given in ((lower, lbx), (upper, ubx)):
        bounds.values[crossed], bounds.rows[crossed] = given[crossed], -1
    sides &= (variables < 0) | crossed[variables]
    return Ranges(StandardRows(equal, sides, dual_sign=1.0), lower, upper)


def _tightest(given: Floats, limits: Floats, variables: Indices, sign: int) -> Bounds:
    bounds = Bounds(given.copy(), np.full(given.size, -1))
    for row in np.flatnonzero(variables >= 0).tolist():
        variable = variables[row]
        if sign * limits[row] < sign * bounds.values[variable]:
            bounds.values[variable], bounds.rows[variable] = limits[row], row
    return bounds
