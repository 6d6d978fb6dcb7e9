"""The rows of a sheet that are no data: units under the header, and totals under the numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from aladin_cli.formats.cell_numbers import is_number, number

Cells = Sequence[str]

_PREFIXED = "m|g|s|A|V|W|Wh|Wp|Ah|VA|VAr|VAR|Var|var|J|N|Nm|Pa|bar|Hz|Ω|[Oo]hms?|S|F|H|l|L|t|mol|€"
_UNPREFIXED = (
    "%|‰|°[CF]?|K|C|deg[CF]?|degrees?|rad|rpm|p\\.?u\\.?|h|hrs?|hours?|min|minutes?|sec|seconds?"
    "|d|days?|a|yr|years?|ha|acres?|tons?|tonnes?|lbs?|ft|mph|psi|hp|ppm|dB|pcs|Mvar|MVAR|KW|KWh"
    "|kw|kwh|mw|mwh|[$£¥]|EUR|USD|GBP|CHF|ct"
)
_FACTOR = rf"(?:[TGMkhcmµμun]?(?:{_PREFIXED})|{_UNPREFIXED})(?:\^?-?[1-4]|[²³])?"
_UNIT = re.compile(rf"(?:in |1/)?{_FACTOR}(?: ?[/*· ] ?\(?{_FACTOR}\)?){{0,4}}|[\[(][^\d].*[\])]")
_NO_UNIT = {"", "-", "–", "—"}
_MISSING = re.compile(r"[\[(]?(?:#?n[/.]?a\.?|nan|null|none|missing|tbd|\?+)[\])]?", re.IGNORECASE)

_TOTALS = (
    "(?:grand |sub-?)?totals?|sum|(?:gesamt|zwischen)?summe|gesamt(?:ergebnis)?|insgesamt|totaal"
    "|totale|total général|somme|suma|summa|σ|∑|итого|合计|总计|合計"
)
_TOTAL = re.compile(rf"\W*(?:{_TOTALS})\W*", re.IGNORECASE)
_SUMMARY = re.compile(rf"\b(?:{_TOTALS}|all|overall|mean|average|avg|mittelwert)\b", re.IGNORECASE)
_FOOTER_ROWS = 5  # a total, with a mean, extremes and a count around it
_FEWEST_SUMMED = 3  # with two rows above, the third is too often their sum or mean by design
_SHOWN_ROUNDING = 1e-3  # a sheet adds up the exact numbers, but saves them as it shows them


def is_units_row(cells: Cells, below: Sequence[Cells]) -> bool:
    """Whether it holds no value, nor a word for a missing one, and a unit above some number.

    Dashes alone say that no column has a unit.
    """
    if any(is_number(cell) or _MISSING.fullmatch(cell) for cell in cells):
        return False
    if len(cells) > 1 and set(cells) <= _NO_UNIT:
        return True
    return any(
        _UNIT.fullmatch(cell) and any(is_number(row[k]) for row in below if k < len(row))
        for k, cell in enumerate(cells)
    )


def summary_row(rows: Sequence[Cells]) -> tuple[int, str] | None:
    """The position and the label of a row near the end that sums up the others."""
    for k in range(max(1, len(rows) - _FOOTER_ROWS), len(rows)):
        for position, cell in enumerate(rows[k]):
            is_total = bool(_TOTAL.fullmatch(cell))
            if cell and not is_total and not _SUMMARY.search(cell):
                continue
            above = [row[position] for row in rows[:k]]
            # What the first row says too is a category, and what many leave empty is no label.
            if cell == above[0] or not (cell or all(above)):
                continue
            if is_total or _sums_up(rows[k], rows[:k], may_be_mean=bool(cell)):
                return k, cell
    return None


def _sums_up(cells: Cells, above: Sequence[Cells], may_be_mean: bool) -> bool:
    """Whether most of its numbers are the sums, or the means, of those above."""
    if len(above) < _FEWEST_SUMMED:
        return False
    agreements = []
    for position, value in enumerate(map(number, cells)):
        if np.isfinite(value) and value:
            column = np.array([number(row[position]) for row in above])
            if np.isfinite(column).all():
                summaries = [column.sum(), column.mean()][: 2 if may_be_mean else 1]
                agreements.append(np.isclose(summaries, value, _SHOWN_ROUNDING, 0).any())
    return 2 * agreements.count(True) > len(agreements)
