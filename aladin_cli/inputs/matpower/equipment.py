"""Buses, lines and generators as columns in per unit and radians. An absent limit is infinite."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.problem import Floats, Mask
from aladin_cli.inputs.matpower.case import CaseTable
from aladin_cli.inputs.matpower.grid import Grid

Columns = dict[str, np.ndarray]

_UNLIMITED_MVA = 1e10
_FULL_TURN = 360


def bus_columns(grid: Grid) -> Columns:
    bus, base = grid.bus, grid.case.base_mva
    vm_min, vm_max = _limits(bus, "VMIN", "VMAX")
    bus.refuse(vm_max <= 0, "VMAX is {}", "Give a positive limit in per unit.", vm_max)
    columns: Columns = {
        "number": bus["BUS_I"],
        "pd": bus["PD"] / base,
        "qd": bus["QD"] / base,
        "gs": bus["GS"] / base,
        "bs": bus["BS"] / base,
        "vm_min": vm_min,
        "vm_max": vm_max,
        "va_max": np.where(grid.is_held, 0, np.inf),
        "reference_deg": bus["VA"][grid.reference],
    }
    va_held = np.where(grid.is_held, np.radians(bus["VA"] - columns["reference_deg"]), 0)
    return columns | {"va_held": va_held} if va_held.any() else columns


def line_columns(grid: Grid) -> Columns:
    """The π model behind an ideal transformer at the from end: (I_f, I_t) = Y (V_f, V_t)."""
    branch = grid.branch
    impedance = branch["BR_R"] + 1j * branch["BR_X"]
    ratio, rating = branch["TAP"], branch["RATE_A"]
    remedy = "Give it a small reactance, or merge its two buses."
    branch.refuse(impedance == 0, "the branch has no impedance", remedy)
    cause = "the branch joins bus {} to itself"
    branch.refuse(grid.from_bus == grid.to_bus, cause, "Correct one end.", branch["F_BUS"])
    branch.refuse(ratio < 0, "TAP is {}", "Give a positive ratio, or 0 for a line.", ratio)
    branch.refuse(rating < 0, "RATE_A is {}", "Give a positive limit, or 0 for none.", rating)

    tap = np.where(ratio == 0, 1, ratio) * np.exp(1j * np.radians(branch["SHIFT"]))
    series = 1 / impedance
    own = series + 0.5j * branch["BR_B"]
    admittances = {
        "ff": own / np.abs(tap) ** 2,
        "ft": -series / tap.conj(),
        "tt": own,
        "tf": -series / tap,
    }
    columns: Columns = {"number": branch.numbers}
    for ends, admittance in admittances.items():
        columns |= {f"g{ends}": admittance.real, f"b{ends}": admittance.imag}
    is_rated = (rating > 0) & (rating < _UNLIMITED_MVA)
    columns["rating"] = np.where(is_rated, rating / grid.case.base_mva, np.inf)
    return columns | _angle_limits(branch)


def generator_columns(grid: Grid) -> Columns:
    gen, base = grid.gen, grid.case.base_mva
    p_min, p_max = (limit / base for limit in _limits(gen, "PMIN", "PMAX"))
    q_min, q_max = (limit / base for limit in _limits(gen, "QMIN", "QMAX"))
    columns: Columns = {
        "number": gen.numbers,
        "p_min": p_min,
        "p_max": p_max,
        "p_start": _middle(p_min, p_max),
        "q_min": q_min,
        "q_max": q_max,
        "q_start": _middle(q_min, q_max),
    }
    if (q_per_p := _load_power_factors(gen)).any():
        # The limits on P imply those on Q; both would be active at once.
        columns["q_min"] = np.where(q_per_p == 0, q_min, -np.inf)
        columns["q_max"] = np.where(q_per_p == 0, q_max, np.inf)
        columns["q_per_p"] = q_per_p
    return columns | _capability_curves(gen, base)


def absorbing_generators(gen: CaseTable) -> Mask:
    """The generators that look like dispatchable loads, but have a Q range for a power factor."""
    return _only_consumes(gen) & (gen["QMIN"] != 0) & (gen["QMAX"] != 0)


def _only_consumes(gen: CaseTable) -> Mask:
    return (gen["PMIN"] < 0) & (gen["PMAX"] == 0)


def _limits(table: CaseTable, low: str, high: str) -> tuple[Floats, Floats]:
    lower, upper = table[low], table[high]
    is_empty = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
    cause = f"no value lies between {low} = {{}} and {high} = {{}}"
    table.refuse(is_empty, cause, "Correct the limits; they may be swapped.", lower, upper)
    return lower, upper


def _middle(lower: Floats, upper: Floats) -> Floats:
    """The middle of each range, or the point nearest to 0 if the range is unbounded."""
    middle = np.clip(0.0, lower, upper)
    bounded = np.isfinite(lower) & np.isfinite(upper)
    middle[bounded] = (lower[bounded] + upper[bounded]) / 2
    return middle


def _angle_limits(branch: CaseTable) -> Columns:
    """A full turn means no limit, and so do two zeros; a single zero is a limit."""
    lower, upper = _limits(branch, "ANGMIN", "ANGMAX")
    unset = (lower == 0) & (upper == 0)
    return {
        "angle_min": np.where(unset | (lower <= -_FULL_TURN), -np.inf, np.radians(lower)),
        "angle_max": np.where(unset | (upper >= _FULL_TURN), np.inf, np.radians(upper)),
    }


def _load_power_factors(gen: CaseTable) -> Floats:
    """Q/P of the dispatchable loads (PMIN < 0 = PMAX), and 0 for all other generators."""
    p_min, q_min, q_max = gen["PMIN"], gen["QMIN"], gen["QMAX"]
    is_load = _only_consumes(gen) & ((q_min != 0) != (q_max != 0))
    unbounded = np.isinf([p_min, q_min, q_max]).any(axis=0)
    cause = "this dispatchable load (PMIN < 0 = PMAX) has no definite power factor"
    remedy = "Give a finite PMIN, and the reactive power there as its nonzero Q limit."
    gen.refuse(is_load & unbounded, cause, remedy)
    ratio = np.zeros(len(gen))
    ratio[is_load] = (q_min[is_load] + q_max[is_load]) / p_min[is_load]
    return ratio


def _capability_curves(gen: CaseTable, base: float) -> Columns:
    """The lines Q = intercept + slope·P through the points at PC1 and PC2, above and below."""
    first, second = gen["PC1"], gen["PC2"]
    has_curve = (first != 0) | (second != 0)
    if has_curve.any():  # a curve that only repeats a fixed Q says nothing
        others = ("QMAX", "QC1MIN", "QC1MAX", "QC2MIN", "QC2MAX")
        has_curve &= np.any([gen[limit] != gen["QMIN"] for limit in others], axis=0)
    if not has_curve.any():
        return {}
    remedy = "Correct the capability curve, or set PC1 and PC2 to 0."
    cause = "the capability curve needs PC1 < PC2, not {} and {}"
    gen.refuse(has_curve & (first >= second), cause, remedy, first, second)
    is_empty = (gen["QC1MAX"] <= gen["QC1MIN"]) & (gen["QC2MAX"] <= gen["QC2MIN"])
    gen.refuse(has_curve & is_empty, "the capability curve leaves no room for Q", remedy)
    columns = {}
    for side, limit, absent in (("upper", "MAX", np.inf), ("lower", "MIN", -np.inf)):
        at_first, at_second = gen[f"QC1{limit}"], gen[f"QC2{limit}"]
        slope = (at_second - at_first) / np.where(has_curve, second - first, np.inf)
        columns[f"{side}_slope"] = slope
        columns[f"{side}_intercept"] = np.where(has_curve, at_first - slope * first, absent) / base
    return columns
