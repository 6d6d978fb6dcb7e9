"""The generators' costs, as polynomials and convex curves over outputs in per unit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.problem import Floats
from aladin_cli.inputs.matpower.case import CaseTable
from aladin_cli.inputs.matpower.grid import Grid

_PIECEWISE_LINEAR, _POLYNOMIAL = 1, 2
_FIRST_COEFFICIENT = 4
# Cases print their breakpoints rounded, which dents a straight stretch by about this share.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Curve:
    """The cost max(slopes·output + intercepts) of one generator."""

    generator: int
    slopes: Floats
    intercepts: Floats


@dataclass(frozen=True, eq=False)
class Costs:
    polynomials: Floats
    """A row for each generator; column k multiplies output^k."""
    curves: list[Curve]


def generator_costs(grid: Grid) -> dict[str, Costs]:
    """The costs of active power under "p", and those of reactive power, if any, under "q"."""
    case = grid.case
    count, gencost = len(case.gen), case.gencost
    if len(gencost) not in (count, 2 * count):
        cause = f"mpc.gencost has {len(gencost)} rows for {count} generators"
        remedy = "Give one row for each generator, or two to price reactive power as well."
        line = int(gencost.lines[0]) if len(gencost) else 0
        raise InputError(cause, remedy, Location(gencost.source, line or None))
    return {
        power: _costs(gencost.select(first + grid.gen.numbers - 1), case.base_mva)
        for power, first in zip("pq", range(0, len(gencost), count), strict=False)
    }


def _costs(gencost: CaseTable, base: float) -> Costs:
    model, count = gencost["MODEL"], gencost["NCOST"]
    is_curve = model == _PIECEWISE_LINEAR
    remedy = "Write 1 (piecewise linear) or 2 (polynomial)."
    gencost.refuse(~is_curve & (model != _POLYNOMIAL), "MODEL is {}", remedy, model)
    remedy = "Give the number of coefficients, or of points (at least 2)."
    gencost.refuse((count % 1 != 0) | (count < 2 * is_curve), "NCOST is {}", remedy, count)
    given = gencost.values[:, _FIRST_COEFFICIENT:]
    needed = np.where(is_curve, 2 * count, count)
    cause = f"NCOST = {{}} calls for {{}} numbers, but {given.shape[1]} follow"
    gencost.refuse(needed > given.shape[1], cause, "Correct NCOST.", count, needed)

    polynomials, curves = np.zeros((len(gencost), max(given.shape[1], 2))), []
    for row, length in enumerate(needed.astype(int)):
        numbers = given[row, :length]
        if not np.isfinite(numbers).all():
            raise gencost.error(row, "a cost is not finite", "Write finite numbers.")
        if not is_curve[row]:
            polynomials[row, :length] = numbers[::-1] * base ** np.arange(length)
            continue
        curve = _curve(gencost, row, numbers[::2] / base, numbers[1::2])
        if len(curve.slopes) == 1:
            polynomials[row, :2] = curve.intercepts[0], curve.slopes[0]
        else:
            curves.append(curve)
    return Costs(polynomials, curves)


def _curve(gencost: CaseTable, row: int, outputs: Floats, costs: Floats) -> Curve:
    if (np.diff(outputs) <= 0).any():
        cause = "the points of this piecewise-linear cost are not in rising order of output"
        raise gencost.error(row, cause, "Write x1 y1 x2 y2 ... with x1 < x2 < ...")
    slopes = np.diff(costs) / np.diff(outputs)
    intercepts = costs[:-1] - slopes * outputs[:-1]
    envelope = (np.outer(outputs, slopes) + intercepts).max(axis=1)
    if (envelope - costs).max() > _ROUNDING * np.abs(costs).max():
        cause = "this piecewise-linear cost is not convex"
        raise gencost.error(row, cause, "Make its slopes rise, or fit a polynomial (MODEL 2).")
    # Segments on one straight line would be the same constraint twice.
    bends = np.append(True, ~np.isclose(slopes[1:], slopes[:-1], rtol=1e-12, atol=0))
    return Curve(row, slopes[bends], intercepts[bends])
