"""The ten lines of text with which every .nl file begins."""

from __future__ import annotations

import re
from codecs import BOM_UTF8
from dataclasses import dataclass

from aladin_cli.core.errors import InputError, Location
from aladin_cli.language.limits import MAX_ENTRIES

LINES = 10
WRITE_AGAIN = "The file is damaged or incomplete: write it again from the model."

_BEGINNING = re.compile(rb"(?:\xef\xbb\xbf)?[gb]\d*(?:[ \t]+[-+.\deE]+)*\s*(?:#.*)?\n\s*\d+ +\d")
_FEWEST_COUNTS = {2: 3, 3: 2, 4: 2, 5: 2, 6: 2, 7: 2, 8: 2, 9: 2, 10: 5}
"""The counts that each line must hold. Later versions of the format added more, 0 by default."""
_MOST_COUNTS = 6
_BYTE_ORDERS = {0: "=", 1: "<", 2: ">"}
"""The byte order for each kind of arithmetic, where 0 stands for that of the reading machine."""


@dataclass(frozen=True)
class Header:
    size: int
    """The length of the header in bytes."""
    byte_order: str | None
    """The byte order as `struct` writes it; None for a text file."""
    options: tuple[int, ...]
    bound_tolerance: float | None
    """AMPL's `vbtol`. Like the options, it only has to be handed back in the .sol file."""
    variables: int
    constraints: int
    objectives: int
    logical_constraints: int
    defined_variables: int
    jacobian_entries: int
    gradient_entries: int
    integers: tuple[range, ...]
    """The positions of the binary and integer variables."""


def looks_like_nl(beginning: bytes) -> bool:
    return _BEGINNING.match(beginning) is not None


def read_header(content: bytes, source: str) -> Header:
    lines: list[bytes] = []
    size = len(BOM_UTF8) if content.startswith(BOM_UTF8) else 0
    while len(lines) < LINES and (end := content.find(b"\n", size)) >= 0:
        lines.append(content[size:end].partition(b"#")[0])
        size = end + 1
    first = lines[0] if lines else content[size:].partition(b"#")[0]
    options, bound_tolerance = _options(first, Location(source, 1))
    counts = {k: _counts(line, Location(source, k)) for k, line in enumerate(lines[1:], 2)}
    if len(lines) < LINES:
        raise InputError(
            "the file ends within its header", WRITE_AGAIN, Location(source, len(lines) + 1)
        )
    variables, constraints, objectives, _, _, logical = counts[2]
    _check_sizes(variables, constraints + objectives, len(content) - size, Location(source, 2))
    is_binary, arithmetic = first.startswith(b"b"), counts[6][2]
    if is_binary and arithmetic not in _BYTE_ORDERS:
        cause = f"the numbers are not in IEEE format, but of kind {arithmetic}"
        raise InputError(cause, "Write the file as text.", Location(source, 6))
    return Header(
        size=size,
        byte_order=_BYTE_ORDERS[arithmetic] if is_binary else None,
        options=options,
        bound_tolerance=bound_tolerance,
        variables=variables,
        constraints=constraints,
        objectives=objectives,
        logical_constraints=logical,
        defined_variables=sum(counts[10]),
        jacobian_entries=counts[8][0],
        gradient_entries=counts[8][1],
        integers=_integers(variables, counts[5], counts[7], Location(source, 7)),
    )


def _options(line: bytes, location: Location) -> tuple[tuple[int, ...], float | None]:
    try:
        if line[:1] in (b"g", b"b"):
            count, *words = line[1:].split() or [b"0"]
            options = tuple(map(int, words[: int(count)]))
            rest = words[len(options) :]
            return options, float(rest[0] if rest else 0) if options[1:2] == (3,) else None
    except ValueError:
        pass
    cause = "this is not an .nl file, whose first line is like 'g3 1 1 0' or 'b3 1 1 0'"
    remedy = "Write one with 'write gNAME;' in AMPL, or model.write('NAME.nl') in Pyomo."
    raise InputError(cause, remedy, location)


def _counts(line: bytes, location: Location) -> list[int]:
    words, fewest = line.split()[:_MOST_COUNTS], _FEWEST_COUNTS[location.line or 0]
    if len(words) < fewest or not all(re.fullmatch(rb"\d{1,18}", word) for word in words):
        cause = f"this line of the header must hold at least {fewest} counts"
        raise InputError(cause, WRITE_AGAIN, location)
    return [*map(int, words), *[0] * (_MOST_COUNTS - len(words))]


def _check_sizes(variables: int, rows: int, body_bytes: int, location: Location) -> None:
    """Refuses counts that are too large, before anything is allocated for them."""
    if not variables:
        raise InputError("the model has no variables", "There is nothing to solve.", location)
    for count, what in ((variables, "variables"), (rows, "constraints and objectives")):
        if count > MAX_ENTRIES:
            raise InputError(f"too many {what}: the limit is {MAX_ENTRIES:,}", "", location)
        if count > body_bytes:
            cause = f"the file ends too early to hold its {count:,} {what}"
            raise InputError(cause, WRITE_AGAIN, location)


def _integers(
    variables: int, nonlinear: list[int], discrete: list[int], location: Location
) -> tuple[range, ...]:
    """Variables are sorted by where they are nonlinear, and integers end each of these groups."""
    in_constraints, in_objectives, in_both = nonlinear[:3]
    ends = (in_both, in_constraints, in_objectives, variables)
    counts = (*discrete[2:5], discrete[0] + discrete[1])
    groups = tuple(range(end - n, end) for end, n in zip(ends, counts, strict=True) if n)
    if any(group.start < 0 or group.stop > variables for group in groups):
        cause = "the counts of integer variables do not fit those of all variables"
        raise InputError(cause, WRITE_AGAIN, location)
    return groups
