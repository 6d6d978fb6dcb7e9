"""Reads the segments that follow the header of an .nl file, which may come in any order."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Floats
from aladin_cli.inputs.ampl.expressions import ExpressionReader
from aladin_cli.inputs.ampl.header import Header
from aladin_cli.inputs.ampl.names import Names
from aladin_cli.inputs.ampl.tokens import COMPLEMENTS, LIMIT_FIELDS, Tokens
from aladin_cli.numerics.functions.graph import Graph

_FIELDS = {
    **dict.fromkeys("rb", ""),
    **dict.fromkeys("CLdxk", "i"),
    **dict.fromkeys("OJG", "ii"),
    **{"V": "iii", "S": "iis", "F": "iiis"},
}
_SUFFIX_TARGET, _SUFFIX_IS_REAL = 3, 4
"""The bits of a suffix's kind that say what it belongs to, and whether its values are real."""
BOUND_SUFFIXES = ("ipopt_zL_in", "ipopt_zU_in")
_CONTINUOUS_ONLY = "aladin solves continuous nonlinear programs"


class ContradictoryBounds(InputError):
    """The file is sound, but a lower bound above an upper one makes its model infeasible."""


@dataclass
class Segments:
    """The model as written. Its rows are the constraints, followed by the objectives."""

    start: Floats
    scale: Floats
    row_scale: Floats
    """Typical sizes from the suffix `scaling_factor`, like `scale`; NaN where it has none."""
    graph: Graph = field(default_factory=Graph)
    roots: dict[int, int] = field(default_factory=dict)
    """The node of each row's nonlinear part."""
    linear: sp.csr_matrix = None
    maximized: set[int] = field(default_factory=set)
    bounds: Floats = field(default_factory=lambda: np.zeros((2, 0)))
    ranges: Floats = field(default_factory=lambda: np.zeros((2, 0)))
    """The lower and the upper limits of the constraints."""
    duals: Floats | None = None
    bound_duals: Floats | None = None
    """Of the lower and the upper bounds, from IPOPT's suffixes and with its signs."""


class SegmentReader:
    def __init__(self, tokens: Tokens, header: Header, names: Names) -> None:
        self._tokens, self._header, self._names = tokens, header, names
        scales = np.full(header.variables + header.constraints + header.objectives, np.nan)
        scale, row_scale = np.split(scales, [header.variables])
        self._found = Segments(np.zeros(header.variables), scale, row_scale)
        self._expressions = ExpressionReader(tokens, self._found.graph, header.variables)
        self._entry_counts: dict[int, int] = {}
        self._columns: list[int] = []
        self._coefficients: list[float] = []
        self._contradiction: InputError | None = None

    def read(self) -> Segments:
        header, found = self._header, self._found
        readers: dict[str, Callable[..., None]] = {
            "C": lambda number: self._nonlinear_part(self._row("C", number)),
            "O": self._objective,
            "J": lambda number, count: self._linear_part(self._row("J", number), count),
            "G": lambda number, count: self._linear_part(self._row("G", number), count),
            "V": self._defined_variable,
            "r": self._ranges,
            "b": self._bounds,
            "x": self._start,
            "d": self._dual_start,
            "k": self._column_counts,
            "S": self._suffix,
            "F": self._imported_function,
            "L": self._logical_constraint,
        }
        while record := self._tokens.record(_FIELDS, "the first line of a segment"):
            readers[record[0]](*record[1])
        if missing := self._missing():
            raise self._tokens.error(f"the file ends without {missing}")
        if self._contradiction:
            raise self._contradiction
        counts = self._entry_counts
        rows = np.repeat(np.array(list(counts), np.intp), np.array(list(counts.values()), np.intp))
        found.linear = sp.csr_matrix(
            (np.array(self._coefficients, float), (rows, np.array(self._columns, np.intp))),
            (header.constraints + header.objectives, header.variables),
        )
        return found

    def _missing(self) -> str:
        """What a file that was cut between two segments lacks."""
        header, found = self._header, self._found
        if len(found.roots) < header.constraints + header.objectives:
            return "the expressions of all constraints and objectives (segments C and O)"
        if header.constraints and not found.ranges.size:
            return "the limits of the constraints (segment r)"
        if not found.bounds.size:
            return "the bounds of the variables (segment b)"
        if len(self._columns) < header.jacobian_entries + header.gradient_entries:
            return "all the linear terms that its header counts (segments J and G)"
        return ""

    def _row(self, key: str, number: int) -> int:
        header, is_constraint = self._header, key in "CJ"
        count = header.constraints if is_constraint else header.objectives
        if not 0 <= number < count:
            what = "constraints" if is_constraint else "objectives"
            raise self._tokens.error(f"there is no {key}{number} in a model of {count} {what}")
        row = number if is_constraint else header.constraints + number
        if row in (self._found.roots if key in "CO" else self._entry_counts):
            raise self._tokens.error(f"the segment {key}{number} is given twice")
        return row

    def _nonlinear_part(self, row: int) -> None:
        self._found.roots[row] = self._expressions.read()

    def _objective(self, number: int, sense: int) -> None:
        if sense:
            self._found.maximized.add(number)
        self._nonlinear_part(self._row("O", number))

    def _linear_part(self, row: int, count: int) -> None:
        columns, coefficients = self._tokens.pairs(count, self._header.variables)
        self._entry_counts[row] = count
        self._columns += columns
        self._coefficients += coefficients

    def _defined_variable(self, number: int, count: int, _first_use: int) -> None:
        graph, expressions, first = self._found.graph, self._expressions, self._header.variables
        end = first + self._header.defined_variables
        if not first <= number < end or number in expressions.defined:
            raise self._tokens.error(f"V{number} is given twice, or not counted in the header")
        terms = [
            graph.binary(ca.OP_MUL, graph.constant(float(factor)), expressions.variable(column))
            for column, factor in zip(*self._tokens.pairs(count, end), strict=True)
            if factor
        ]
        expressions.defined[number] = graph.sum([*terms, expressions.read()])

    def _ranges(self) -> None:
        self._found.ranges = self._limits(self._names.constraints[: self._header.constraints])

    def _bounds(self) -> None:
        self._found.bounds = self._limits(self._names.variables)

    def _limits(self, names: list[str]) -> Floats:
        tokens, limits = self._tokens, []
        for name in names:
            record = tokens.record(LIMIT_FIELDS, "a kind of bound from 0 to 4 and its numbers")
            if record is None:
                raise tokens.early_end()
            kind, values = record
            if kind == COMPLEMENTS:
                remedy = f"{_CONTINUOUS_ONLY}: write it as inequalities and a product."
                raise tokens.error(f"{name} is a complementarity constraint", remedy)
            lower = values[0] if kind in "024" else -math.inf
            upper = values[-1] if kind in "014" else math.inf
            if not lower <= upper or lower == math.inf or upper == -math.inf:
                self._note_contradiction(name, lower, upper)
            limits.append((lower, upper))
        return np.array(limits).reshape(-1, 2).T

    def _note_contradiction(self, name: str, lower: float, upper: float) -> None:
        """Keeps the error for crossed bounds until the end: only a sound file is infeasible."""
        if math.isnan(lower) or math.isnan(upper):
            raise self._tokens.error(f"a bound of {name} is NaN", "Check the model's data.")
        cause = f"no value of {name} lies between its lower bound {lower} and upper bound {upper}"
        self._contradiction = self._contradiction or ContradictoryBounds(
            cause, "Correct the bounds.", self._tokens.error(cause).location
        )

    def _start(self, count: int) -> None:
        positions, values = self._tokens.pairs(count, self._header.variables)
        self._found.start[positions] = values

    def _dual_start(self, count: int) -> None:
        positions, values = self._tokens.pairs(count, self._header.constraints)
        if count:
            self._found.duals = np.zeros(self._header.constraints)
            self._found.duals[positions] = values

    def _column_counts(self, count: int) -> None:
        """Skips the Jacobian's column counts, which serve solvers that allocate it beforehand."""
        if not 0 <= count <= self._header.variables:
            raise self._tokens.error(f"the segment k cannot have {count} entries")
        self._tokens.integers(count)

    def _suffix(self, kind: int, count: int, name: str) -> None:
        header, target = self._header, kind & _SUFFIX_TARGET
        rows = header.constraints + header.logical_constraints
        size = (header.variables, rows, header.objectives, 1)[target]
        positions, values = self._tokens.pairs(count, size, "d" if kind & _SUFFIX_IS_REAL else "i")
        given = {k: value for k, value in zip(positions, values, strict=True) if value}
        if name == "sosno" and target == 0 and given:
            cause = f"{self._names.variables[min(given)]} is in a special ordered set (SOS)"
            raise self._tokens.error(cause, f"{_CONTINUOUS_ONLY}: remove the set.", count)
        if name in BOUND_SUFFIXES and target == 0 and given:
            if self._found.bound_duals is None:
                self._found.bound_duals = np.zeros((2, size))
            self._found.bound_duals[BOUND_SUFFIXES.index(name), positions] = values
        if name == "scaling_factor":
            on_rows = np.split(self._found.row_scale, [header.constraints])
            sizes = (self._found.scale, *on_rows, np.zeros(0))[target]
            for k, factor in given.items():
                # A factor brings its variable or function to a size of 1.
                if k < sizes.size and 0 < 1 / abs(factor) < math.inf:
                    sizes[k] = 1 / abs(factor)

    def _imported_function(self, _number: int, _kind: int, _arguments: int, name: str) -> None:
        cause = f"the imported function '{name}' is not supported"
        raise self._tokens.error(cause, "Write it with the built-in functions.")

    def _logical_constraint(self, number: int) -> None:
        names = self._names.constraints[self._header.constraints :]
        name = names[number] if 0 <= number < len(names) else f"L{number}"
        cause = f"{name} is a logical constraint"
        raise self._tokens.error(cause, f"{_CONTINUOUS_ONLY}: write it as inequalities.")
