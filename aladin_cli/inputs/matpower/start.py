"""The voltages to start from: those at which the grid without loads carries the least current.

At a flat start, a tap or a phase shift across a small impedance drives hundreds of times a line's
rating, and bounds then cut dozens of steps short.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

from aladin_cli.core.problem import Floats
from aladin_cli.inputs.matpower.equipment import Columns
from aladin_cli.inputs.matpower.grid import Grid

_OVERLOAD = 2.0
"""A flat start stays unless it drives more than this multiple of some line's rating."""
_PULL = 10.0
"""The admittance, per unit, that ties each bus to the voltage 1: that of a weak line."""
_MARGIN = 0.1
"""The share of its range that a voltage is to keep from each limit."""
_PASSES, _STIFFENING = 6, 30.0
"""The pull on a bus near a limit grows so often by this factor, which outweighs any line."""
_DECIMALS = 3
"""Of an angle. The solver takes a start for a variable's size, so a tiny one must be 0."""


def flat_start(buses: Columns) -> Columns:
    vm = np.clip(1.0, buses["vm_min"], buses["vm_max"])
    return {"vm_start": vm, "va_start": buses.get("va_held", np.zeros(vm.size))}


def start_columns(grid: Grid, buses: Columns, lines: Columns) -> Columns:
    branch, size = grid.branch, len(grid.bus)
    admittance = 1 / np.hypot(branch["BR_R"], branch["BR_X"])
    ratio = np.where(branch["TAP"] == 0, 1.0, branch["TAP"])
    current = admittance * np.abs(np.exp(-1j * np.radians(branch["SHIFT"])) / ratio - 1)
    if (current <= _OVERLOAD * lines["rating"]).all():
        return flat_start(buses)
    from_end, to_end = (sp.identity(size, format="csr")[at] for at in (grid.from_bus, grid.to_bus))
    drops = sp.diags(1 / ratio) @ from_end - to_end
    return {
        "vm_start": _magnitudes(drops.T @ sp.diags(admittance) @ drops, buses),
        "va_start": _angles(grid, from_end - to_end, admittance, buses).round(_DECIMALS),
    }


def _angles(grid: Grid, differences: sp.csr_matrix, admittance: Floats, buses: Columns) -> Floats:
    """Minimise Σ |y| (θ_f − θ_t − shift)² with the references held."""
    angles = flat_start(buses)["va_start"].copy()
    is_free = ~grid.is_held & (grid.reference != np.arange(angles.size))
    misses = np.radians(grid.branch["SHIFT"]) - differences @ angles
    if misses.any() and is_free.any():
        weighted = differences[:, is_free].T @ sp.diags(admittance)
        angles[is_free] = spsolve((weighted @ differences[:, is_free]).tocsc(), weighted @ misses)
    return angles


def _magnitudes(laplacian: sp.spmatrix, buses: Columns) -> Floats:
    """Minimise Σ |y| (v_f/tap − v_t)² + Σ pull (v − 1)², with more pull where a limit is near."""
    lower, upper = buses["vm_min"], buses["vm_max"]
    margin = _MARGIN * np.minimum(upper - lower, 1.0)
    low, high = lower + margin, upper - margin
    wanted, pull = np.clip(1.0, low, high), np.full(lower.size, _PULL)
    for _ in range(_PASSES):
        found = spsolve((laplacian + sp.diags(pull)).tocsc(), pull * wanted)
        is_outside = (found < low - margin / 2) | (found > high + margin / 2)
        if not is_outside.any():
            break
        wanted[is_outside] = np.clip(found, low, high)[is_outside]
        pull[is_outside] *= _STIFFENING
    return np.clip(found, lower, upper)
