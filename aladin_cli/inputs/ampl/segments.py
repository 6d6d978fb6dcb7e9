"""Reads the segments that follow the header of an .nl file, all of one kind together.

They may come in any order, but a defined variable comes before its uses.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Floats, Indices
from aladin_cli.inputs.ampl.expressions import Expressions, read_expressions, require_defined
from aladin_cli.inputs.ampl.header import Header
from aladin_cli.inputs.ampl.names import Names
from aladin_cli.inputs.ampl.records import (
    A_SEGMENT,
    COMPLEMENTS,
    END,
    LIMIT_FIELDS,
    NO_KEY,
    SEGMENT_FIELDS,
    Records,
    are_below,
    first_of,
    has_key,
)
from aladin_cli.numerics.patterns import concatenated_ranges

_SUFFIX_TARGETS = 4
"""The lowest two bits of a suffix's kind say what it belongs to."""
BOUND_SUFFIXES = ("ipopt_zL_in", "ipopt_zU_in")
_CONTINUOUS_ONLY = "aladin solves continuous nonlinear programs"
_A_PAIR, _A_BOUND = "an index and a number", "a kind of bound from 0 to 4 and its numbers"


class ContradictoryBounds(InputError):
    """The file is sound, but a lower bound above an upper one makes its model infeasible."""


class Definition(NamedTuple):
    """A defined variable is Σ factors·columns plus an expression."""

    number: int
    columns: list[int]
    factors: list[float]
    expression: int


@dataclass
class Segments:
    """The model as written. Its rows are the constraints, followed by the objectives."""

    start: Floats
    scale: Floats
    row_scale: Floats
    """Typical sizes from the suffix `scaling_factor`, like `scale`; NaN where it has none."""
    expressions: Expressions = field(init=False)
    nonlinear: Indices = field(init=False)
    """The expression of each row."""
    definitions: list[Definition] = field(init=False)
    linear: sp.csr_matrix = field(init=False)
    maximized: set[int] = field(init=False)
    bounds: Floats = field(default_factory=lambda: np.zeros((2, 0)))
    ranges: Floats = field(default_factory=lambda: np.zeros((2, 0)))
    """The lower and the upper limits of the constraints."""
    duals: Floats | None = None
    bound_duals: Floats | None = None
    """Of the lower and the upper bounds, from IPOPT's suffixes and with its signs."""


class SegmentReader:
    """A segment is known by its *head*, the place of its first record."""

    def __init__(self, records: Records, header: Header, names: Names) -> None:
        self._records, self._header, self._names = records, header, names
        scales = np.full(header.variables + header.constraints + header.objectives, np.nan)
        scale, row_scale = np.split(scales, [header.variables])
        self._found = Segments(np.zeros(header.variables), scale, row_scale)
        self._heads = np.flatnonzero(has_key(records.keys, "".join(SEGMENT_FIELDS) + chr(END)))
        self._contradiction: InputError | None = None

    def read(self) -> Segments:
        header, found, records = self._header, self._found, self._records
        if self._heads[0]:
            raise records.unexpected(0, A_SEGMENT)
        readers = {
            "r": self._ranges,
            "b": self._bounds,
            "x": self._start,
            "d": self._dual_start,
            "k": self._column_counts,
            "S": self._suffix,
            "F": self._imported_function,
            "L": self._logical_constraint,
        }
        for head in self._of("".join(readers))[:, None]:
            readers[chr(records.keys[head[0]])](head)
        self._nonlinear_parts()
        entries = self._linear_parts()
        if (found.nonlinear < 0).any():
            missing = "the expressions of all constraints and objectives (segments C and O)"
        elif header.constraints and not found.ranges.size:
            missing = "the limits of the constraints (segment r)"
        elif not found.bounds.size:
            missing = "the bounds of the variables (segment b)"
        elif entries < header.jacobian_entries + header.gradient_entries:
            missing = "all the linear terms that its header counts (segments J and G)"
        elif self._contradiction:
            raise self._contradiction
        else:
            return found
        raise records.error(self._heads[-1], f"the file ends without {missing}")

    def _of(self, keys: str) -> Indices:
        return self._heads[has_key(self._records.keys[self._heads], keys)]

    def _after(self, heads: Indices) -> Indices:
        return self._heads[self._heads.searchsorted(heads) + 1]

    def _field(self, heads: Indices, position: int) -> Floats:
        return self._records.integers(heads, position, A_SEGMENT)

    def _lines(self, heads: Indices, counts: Indices, what: str, are_all: bool = True) -> Indices:
        """So many records of numbers after each head. Unless they `are_all`, others may follow."""
        records, following = self._records, self._after(heads)
        records.expect(following, heads + counts < following, what)
        own = concatenated_ranges(heads + 1, counts)
        records.expect(own, records.keys[own] == NO_KEY, what)
        if are_all:
            records.expect(heads + counts + 1, heads + counts + 1 == following, A_SEGMENT)
        return own

    def _pairs(
        self, heads: Indices, counts: Floats, size: int, are_all: bool = True
    ) -> tuple[Indices, Indices, Floats]:
        """The records after the heads, each with a position below `size` and a finite value."""
        records = self._records
        for place in first_of(~are_below(counts, size + 1)):
            cause = f"{counts[place]:,.0f} entries are announced where at most {size:,} fit"
            raise records.error(heads[place], cause)
        own = self._lines(heads, counts.astype(np.intp), _A_PAIR, are_all)
        records.expect(own, records.counts[own] == 2, _A_PAIR)
        positions, values = records.integers(own, 0, _A_PAIR), records.field(own, 1)
        for place in first_of(~are_below(positions, size)):
            cause = f"the index {positions[place]:.0f} is not in 0 to {size - 1}"
            raise records.error(own[place], cause)
        for place in first_of(~np.isfinite(values)):
            cause = f"the value {values[place]} is not a finite number"
            raise records.error(own[place], cause, "Check the model's data and starting values.")
        return own, positions.astype(np.intp), values

    def _rows(self, heads: Indices) -> Indices:
        """The row of each segment C and O, or J and G."""
        header, records = self._header, self._records
        numbers, is_constraint = self._field(heads, 0), has_key(records.keys[heads], "CJ")
        counts = np.where(is_constraint, header.constraints, header.objectives)

        def named(place: int) -> str:
            return f"{chr(records.keys[heads[place]])}{numbers[place]:.0f}"

        for place in first_of(~are_below(numbers, counts)):
            model = f"{counts[place]} {'constraints' if is_constraint[place] else 'objectives'}"
            raise records.error(heads[place], f"there is no {named(place)} in a model of {model}")
        rows = numbers.astype(np.intp) + header.constraints * ~is_constraint
        for place in first_of(_are_repeats(rows)):
            raise records.error(heads[place], f"the segment {named(place)} is given twice")
        return rows

    def _nonlinear_parts(self) -> None:
        header, found, records = self._header, self._found, self._records
        heads, objectives = self._of("COV"), self._of("O")
        defines = has_key(records.keys[heads], "V")
        found.nonlinear = np.full(header.constraints + header.objectives, -1)
        found.nonlinear[self._rows(heads[~defines])] = np.flatnonzero(~defines)
        senses = self._field(objectives, 1)
        found.maximized = set(map(int, self._field(objectives, 0)[senses != 0]))
        firsts, defined_from = heads + 1, self._definitions(heads[defines], np.flatnonzero(defines))
        firsts[defines] += self._field(heads[defines], 1).astype(np.intp)
        ends = self._after(heads)
        found.expressions = read_expressions(records, firsts, ends, defined_from, header.variables)

    def _definitions(self, heads: Indices, expressions: Indices) -> Floats:
        """Gives the record from which on each variable may be used, and then an infinity."""
        records, first = self._records, self._header.variables
        numbers, counts = self._field(heads, 0), self._field(heads, 1)
        # More than the file has records cannot be defined in it.
        count = min(self._header.defined_variables, records.keys.size)
        for place in first_of(~are_below(numbers - first, count) | _are_repeats(numbers)):
            cause = f"V{numbers[place]:.0f} is given twice, or not counted in the header"
            raise records.error(heads[place], cause)
        defined_from = np.repeat([0, math.inf], [first, count + 1])
        defined_from[numbers.astype(np.intp)] = self._after(heads)
        own, columns, factors = self._pairs(heads, counts, first + count, are_all=False)
        require_defined(records, own, columns.astype(float), defined_from)
        ends, listed = (
            np.cumsum(counts).astype(np.intp).tolist(),
            (columns.tolist(), factors.tolist()),
        )
        self._found.definitions = [
            Definition(int(number), listed[0][start:end], listed[1][start:end], expression)
            for number, expression, start, end in zip(
                numbers.tolist(), expressions.tolist(), [0, *ends], ends, strict=False
            )
        ]
        return defined_from

    def _linear_parts(self) -> int:
        """Gives the count of their entries."""
        header, heads = self._header, self._of("JG")
        rows, counts = self._rows(heads), self._field(heads, 1)
        _, columns, values = self._pairs(heads, counts, header.variables)
        self._found.linear = sp.csr_matrix(
            (values, (np.repeat(rows, counts.astype(np.intp)), columns)),
            (header.constraints + header.objectives, header.variables),
        )
        return values.size

    def _ranges(self, head: Indices) -> None:
        self._found.ranges = self._limits(head, self._names.constraints[: self._header.constraints])

    def _bounds(self, head: Indices) -> None:
        self._found.bounds = self._limits(head, self._names.variables)

    def _limits(self, head: Indices, names: list[str]) -> Floats:
        records = self._records
        own = self._lines(head, np.array([len(names)]), _A_BOUND)
        kinds = records.integers(own, 0, _A_BOUND)
        for place in first_of(kinds == COMPLEMENTS):
            remedy = f"{_CONTINUOUS_ONLY}: write it as inequalities and a product."
            raise records.error(
                own[place], f"{names[place]} is a complementarity constraint", remedy
            )
        records.expect(own, are_below(kinds, COMPLEMENTS), _A_BOUND)
        counts = np.take(LIMIT_FIELDS, kinds.astype(np.intp))
        records.expect(own, records.counts[own] > counts, _A_BOUND)
        lower = np.where(kinds % 2 == 0, records.field(own, 1), -math.inf)
        upper = np.where((kinds < 2) | (kinds == 4), records.field(own, counts), math.inf)
        for place in first_of(np.isnan(lower) | np.isnan(upper)):
            cause = f"a bound of {names[place]} is NaN"
            raise records.error(own[place], cause, "Check the model's data.")
        # The error for crossed bounds waits until the end: only a sound file is infeasible.
        for place in first_of((lower > upper) | (lower == math.inf) | (upper == -math.inf)):
            between = f"its lower bound {lower[place]} and upper bound {upper[place]}"
            error = records.error(own[place], f"no value of {names[place]} lies between {between}")
            self._contradiction = self._contradiction or ContradictoryBounds(
                error.cause, "Correct the bounds.", error.location
            )
        return np.array([lower, upper])

    def _start(self, head: Indices) -> None:
        _, positions, values = self._pairs(head, self._field(head, 0), self._header.variables)
        self._found.start[positions] = values

    def _dual_start(self, head: Indices) -> None:
        _, positions, values = self._pairs(head, self._field(head, 0), self._header.constraints)
        if positions.size:
            self._found.duals = np.zeros(self._header.constraints)
            self._found.duals[positions] = values

    def _column_counts(self, head: Indices) -> None:
        """Skips the Jacobian's column counts, which serve solvers that allocate it beforehand."""
        count = self._field(head, 0)
        if not are_below(count, self._header.variables + 1):
            raise self._records.error(head[0], f"the segment k cannot have {count[0]:.0f} entries")
        own = self._lines(head, count.astype(np.intp), "a whole number")
        self._records.integers(own, 0, "a whole number")

    def _suffix(self, head: Indices) -> None:
        header, found, records = self._header, self._found, self._records
        kind, count, name = self._field(head, 0), self._field(head, 1), records.name(head[0])
        records.expect(head, np.isfinite(kind) & bool(name), A_SEGMENT)
        rows, target = (
            header.constraints + header.logical_constraints,
            int(kind[0]) % _SUFFIX_TARGETS,
        )
        size = (header.variables, rows, header.objectives, 1)[target]
        _, positions, values = self._pairs(head, count, size)
        positions, values = positions[values != 0], values[values != 0]
        if name == "sosno" and target == 0 and values.size:
            cause = f"{self._names.variables[positions.min()]} is in a special ordered set (SOS)"
            raise records.error(head[0], cause, f"{_CONTINUOUS_ONLY}: remove the set.")
        if name in BOUND_SUFFIXES and target == 0 and values.size:
            if found.bound_duals is None:
                found.bound_duals = np.zeros((2, size))
            found.bound_duals[BOUND_SUFFIXES.index(name), positions] = values
        if name == "scaling_factor":
            # A factor brings its variable or function to a size of 1.
            on_rows, given = np.split(found.row_scale, [header.constraints]), 1 / np.abs(values)
            sizes = (found.scale, *on_rows, np.zeros(0))[target]
            is_usable = (positions < sizes.size) & np.isfinite(given)
            sizes[positions[is_usable]] = given[is_usable]

    def _imported_function(self, head: Indices) -> None:
        cause = f"the imported function '{self._records.name(head[0])}' is not supported"
        raise self._records.error(head[0], cause, "Write it with the built-in functions.")

    def _logical_constraint(self, head: Indices) -> None:
        (number,), names = self._field(head, 0), self._names.constraints[self._header.constraints :]
        name = names[int(number)] if 0 <= number < len(names) else f"L{number:.0f}"
        remedy = f"{_CONTINUOUS_ONLY}: write it as inequalities."
        raise self._records.error(head[0], f"{name} is a logical constraint", remedy)


def _are_repeats(numbers: Floats | Indices) -> np.ndarray:
    repeats = np.ones(numbers.size, bool)
    repeats[np.unique(numbers, return_index=True)[1]] = False
    return repeats
