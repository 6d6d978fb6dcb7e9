"""Numbers as spreadsheets spell them, with either decimal mark and with thousands separators."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence

DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")

_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(
    r"(?P<whole>[-+]?[1-9]\d{0,2}(?P<separator>[.,'’ ])(?:\d{3}(?P=separator))*\d{3}"
    r"|[-+]?[1-9]\d?(?:,\d\d)+,\d{3})"  # lakh and crore
    r"(?:(?P<mark>[.,])(?P<fraction>\d+))?"
)
_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}


def plain_number(text: str) -> float:
    """The number in a cell without thousands separators, or else NaN."""
    try:
        return float(text)
    except ValueError:
        return float(text.replace(",", ".")) if DECIMAL_COMMA.fullmatch(text) else math.nan


def number(text: str, decimal_mark: str = "") -> float:
    """The number in a cell, or NaN. The mark decides on 1.234, which by default is a fraction."""
    if (either := _EITHER.fullmatch(text)) and decimal_mark == _OTHER[either[1]]:
        return float(text.replace(either[1], ""))
    value = plain_number(text)
    if math.isnan(value) and (grouped := _grouped(text)):
        return float(re.sub(r"[^-\d]", "", grouped["whole"]) + "." + (grouped["fraction"] or ""))
    return value


def is_number(text: str) -> bool:
    return not math.isnan(number(text)) or text.lower() == "nan"


def _grouped(text: str) -> re.Match[str] | None:
    match = _GROUPED.fullmatch(text)
    return match if match and match["mark"] != (match["separator"] or ",") else None


def _decimal_mark(text: str) -> str:
    """The decimal mark that this cell alone proves, or ""."""
    if ("." not in text and "," not in text) or _EITHER.fullmatch(text):
        return ""
    if grouped := _grouped(text):
        return grouped["mark"] or _OTHER[grouped["separator"] or ","]
    return "" if math.isnan(plain_number(text)) else "." if "." in text else ","


def _examples(texts: Iterable[str]) -> dict[str, str]:
    """For each decimal mark, the first cell that proves it."""
    found: dict[str, str] = {}
    for text in texts:
        found.setdefault(_decimal_mark(text), text)
    return {mark: text for mark, text in found.items() if mark}


class Notation:
    """What the cells of one file show about its decimal mark."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        texts = dict.fromkeys(cells)
        self._proofs = _examples(texts)
        self._semicolons = delimiter == ";"
        self._comma = self._proofs.get(",")
        if self._semicolons and not self._proofs:
            # Semicolons are there to leave the comma to the decimals.
            self._comma = next(filter(DECIMAL_COMMA.fullmatch, texts), None)

    def decimal_mark(self, column: Sequence[str]) -> str:
        """The mark by which the column's cells like 1.234 are read, or "" if nothing settles it."""
        grouped = _examples(text for text in column if math.isnan(plain_number(text)))
        if len(grouped) == 1:
            return next(iter(grouped))
        return "." if self._proofs.keys() == {"."} and not self._semicolons else ""

    def ambiguous_cells(
        self, column: Sequence[str], mark: str, label: str
    ) -> Iterator[tuple[int, str]]:
        """The cells that could be misread, each with the reason."""
        own_comma = _examples(column).get(",") if self._comma else None
        for k, text in enumerate(column):
            if either := _EITHER.fullmatch(text):
                reason = None if mark else self._ambiguity(either[1], own_comma)
                if reason is not None:
                    sign = f"the {_NAMES[either[1]]} of '{text}' in column {label}"
                    yield k, f"{sign} is ambiguous: it may mark decimals or thousands{reason}"
            elif self._comma and _decimal_mark(text) == ".":
                yield k, f"'{text}' in column {label} has a point, but '{self._comma}' has a comma"

    def _ambiguity(self, sign: str, own_comma: str | None) -> str | None:
        """What speaks against `sign` as the decimal mark, or None if nothing does."""
        if sign == ",":
            if "." in self._proofs and not own_comma:
                return f", as '{self._proofs['.']}' has a point"
            return None if self._comma else ""
        if self._comma:
            return f", as '{self._comma}' has a comma"
        if self._semicolons and "." not in self._proofs:
            return ", as semicolons separate the cells"
        return None
