"""Numbers, names, tables and the user's words as C source."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

WIDTH = 100
INDEX = "aladin_index"


def number(value: float) -> str:
    """The shortest text that reads back as the same double."""
    if math.isfinite(value):
        return repr(float(value))
    return "NAN" if math.isnan(value) else "-HUGE_VAL" if value < 0 else "HUGE_VAL"


def comment(text: str) -> str:
    """Whatever the text, it can neither end the comment nor form a trigraph."""
    plain = " ".join(text.encode("ascii", "backslashreplace").decode().split())
    plain = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)|[\0-\x1f\x7f]", " ", plain)
    return "/* " + "\n * ".join(textwrap.wrap(plain, WIDTH - len("/*  */"))) + " */"


def characters(text: str) -> str:
    """An array's initialiser: C99 limits the length of a string literal, but not this."""
    cells = (
        f"'{chr(byte)}'" if 32 <= byte < 127 and chr(byte) not in "'\\" else f"'\\{byte:o}'"
        for byte in (*text.encode(errors="replace"), 0)
    )
    return braced(cells)


def braced(cells: Iterable[str]) -> str:
    lines, line = [], ""
    for cell in cells:
        if line and len(line) + len(cell) > WIDTH - len("    , ,"):
            lines.append(line)
            line = ""
        line += f"{cell}, "
    if not lines and len(line) < WIDTH // 2:
        return f"{{{line.removesuffix(', ')}}}"
    return "{\n" + "".join(f"    {one.rstrip()}\n" for one in (*lines, line)) + "}"


def struct(**fields: Any) -> str:
    return braced(f".{name} = {value}" for name, value in fields.items())


class Identifiers:
    """Distinct C names for the user's. Case does not count, as they also name files and macros."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)

    def __call__(self, name: str) -> str:
        spelled = "".join(
            f"u{ord(one):04x}" if one.isalnum() and not one.isascii() else one for one in name
        )
        stem = re.sub(r"[^A-Za-z0-9]+", "_", spelled.replace("-", "m")).strip("_")
        stem = found = stem if stem[:1].isalpha() else f"n{stem}"
        count = 1
        while found.lower() in self._taken:
            count += 1
            found = f"{stem}_{count}"
        self._taken.add(found.lower())
        return found


class Tables:
    """The constants of one C file. Equal ones are written once."""

    def __init__(self) -> None:
        self._names: dict[tuple[str, str], str] = {}
        self._definitions: list[str] = []
        self.largest_index = 0

    def indices(self, name: str, values: Any) -> str:
        flat = np.ravel(values).astype(np.intp)
        self.largest_index = max(self.largest_index, int(flat.max(initial=0)))
        return self.array(INDEX, name, map(str, flat.tolist()))

    def doubles(self, name: str, values: Any) -> str:
        return self.array("double", name, map(number, np.ravel(values).tolist()))

    def floats(self, name: str, values: Any) -> str:
        return self.array("float", name, (f"{one:.8e}f" for one in np.ravel(values).tolist()))

    def array(self, kind: str, name: str, cells: Iterable[str], zero: str = "0") -> str:
        """C has no empty arrays, so one of those gets the entry `zero`."""
        return self._defined(kind, name, "[]", braced([*cells] or [zero]))

    def pointer(self, kind: str, name: str, initialiser: str) -> str:
        return "&" + self._defined(kind, name, "", initialiser)

    def _defined(self, kind: str, stem: str, brackets: str, initialiser: str) -> str:
        key = kind + brackets, initialiser
        if key not in self._names:
            name = self._names[key] = f"{stem}{len(self._names)}"
            self._definitions.append(f"static const {kind} {name}{brackets} = {initialiser};")
        return self._names[key]

    def __str__(self) -> str:
        return "\n".join(self._definitions)
