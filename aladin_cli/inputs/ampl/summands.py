"""Takes the outer sums of all expressions apart at once, a level of nesting at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.inputs.ampl.expressions import CONSTANT, Expressions
from aladin_cli.inputs.ampl.operators import DIVIDED, MINUS, NEGATED, PLUS, SUM, TIMES
from aladin_cli.numerics.patterns import concatenated_ranges

_DEEPEST = 30
"""The levels that are opened here. A longer chain has few tokens in each, and is left whole."""


class Summands(NamedTuple):
    """Subexpressions by their spans of tokens, each with its weight in a row."""

    starts: Indices
    ends: Indices
    rows: Indices
    weights: Floats

    def select(self, chosen: Mask | Indices) -> Summands:
        return Summands(*(column[chosen] for column in self))  # type: ignore[arg-type]


def outer_summands(expressions: Expressions, chosen: Indices, signs: Floats) -> Summands:
    """Those of the `chosen` expressions times their `signs`, in the file's order."""
    ends = np.append(expressions.starts[1:], expressions.codes.size)
    level = Summands(expressions.starts[chosen], ends[chosen], np.arange(chosen.size), signs)
    found = []
    for _ in range(_DEEPEST):
        whole, opened = _opened(expressions, level)
        found.append(level.select(whole))
        level = opened
        if not level.starts.size:
            break
    joined = _joined([*found, level])
    return joined.select(np.argsort(joined.starts, kind="stable"))


def _opened(expressions: Expressions, level: Summands) -> tuple[Mask, Summands]:
    """Which are no sums with constant factors, and the operands of the others."""
    codes, values = expressions.codes, expressions.values
    own = codes.take(level.starts)
    adds = np.isin(own, (PLUS, MINUS, NEGATED, SUM))
    factor_first = (own == TIMES) & (codes.take(level.starts + 1, mode="clip") == CONSTANT)
    # A constant at the end is the second operand only if the first ends just before it.
    factor_last = np.isin(own, (TIMES, DIVIDED)) & (codes.take(level.ends - 1) == CONSTANT)
    factor_last &= ~factor_first
    first_ends = expressions.end_of(level.starts[factor_last] + 1)
    factor_last[factor_last] = first_ends == level.ends[factor_last] - 1
    starts, ends, rows, weights = level.select(factor_first)
    scaled = Summands(starts + 2, ends, rows, weights * values[starts + 1])
    starts, ends, rows, weights = level.select(factor_last)
    factors = values[ends - 1]
    factors = np.where(codes[starts] == TIMES, factors, np.where(factors, 1 / factors, np.nan))
    parts = [scaled, Summands(starts + 1, ends - 1, rows, weights * factors)]
    parts.append(_operands(expressions, level.select(adds)))
    return ~(adds | factor_first | factor_last), _joined(parts)


def _operands(expressions: Expressions, sums: Summands) -> Summands:
    counts = expressions.values[sums.starts].astype(np.intp)
    parents, _, rows, weights = sums.select(np.repeat(np.arange(counts.size), counts))
    places = concatenated_ranges(np.zeros(counts.size, np.intp), counts)
    ends = expressions.ends(parents, expressions.awaited[parents] - places - 1)
    starts = np.where(places, np.roll(ends, 1), parents + 1)
    codes = expressions.codes[parents]
    is_negated = (codes == NEGATED) | ((codes == MINUS) & (places == 1))
    return Summands(starts, ends, rows, np.where(is_negated, -weights, weights))


def _joined(parts: list[Summands]) -> Summands:
    return Summands(*map(np.concatenate, zip(*parts, strict=True)))
