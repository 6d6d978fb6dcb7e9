"""MATLAB expressions, evaluated as they are read, by precedence climbing."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from aladin_cli.core.errors import InputError, Location, did_you_mean
from aladin_cli.core.problem import Indices
from aladin_cli.inputs.matpower.fields import SAVE_AS_DATA, Field
from aladin_cli.inputs.matpower.matlab import operations
from aladin_cli.inputs.matpower.matlab.column_names import ALL_NAMES
from aladin_cli.inputs.matpower.matlab.operations import CONSTANTS, FUNCTIONS, SIGNS, Matrix
from aladin_cli.inputs.matpower.matlab.scanner import BLANK, NAME, Scanner
from aladin_cli.language.limits import MAX_NESTING, check_limit, check_shape

# From the weakest to the strongest.
_LEVELS = ("|", "&", "== ~= < <= > >=", ":", "+ -", "* / .* ./", "sign", "^ .^ ' .'")
_STRENGTH = {operator: level for level, own in enumerate(_LEVELS) for operator in own.split()}

_OPERATOR = re.compile(rf"\.?'|({BLANK})(\.?[*/^]|[=~<>]=|[-+:<>&|])({BLANK})")
# In `1./x` the point belongs to the operator.
_NUMBER = re.compile(r"(?:[0-9]+(?:\.(?![*/^'])[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_NAME, _BLANK, _SIGN = re.compile(NAME), re.compile(BLANK), re.compile("[-+~]")
_OPENING, _CLOSING, _COMMA = (re.compile(rf"{BLANK}{sign}") for sign in (r"\(", r"\)", ","))
_TIGHT_OPENING = re.compile(r"\(")
_WHOLE_AXIS = re.compile(rf"{BLANK}:(?={BLANK}[,)])")
_MATRIX_OPENING, _MATRIX_CLOSING = re.compile(r"\["), re.compile(r"\]")
_ROW_GAP, _ROW_END = re.compile(r"[\s;]*"), re.compile(rf"{BLANK}(?=[;\n\]])")
_CELL_GAP = re.compile(rf"{BLANK},|[ \t\v]+|(?=[;\n\]])")
_PLAIN_ROW = re.compile(r"[-+.0-9eE \t\v,]+(?=[;\n\]])")

Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class _Context:
    depth: int = 0
    in_matrix: bool = False
    """Whether the expression stands directly within [ ], where a space may end a cell."""
    end: int | None = None
    """The value of `end`: within a subscript, the length of its axis."""


_OUTERMOST = _Context()


class Formulas:
    def __init__(self, scanner: Scanner, names: Mapping[str, Field]) -> None:
        self._scanner, self._names = scanner, names
        self._written_out: tuple[Matrix, Indices] | None = None

    def value(self, context: _Context = _OUTERMOST, weakest: int = 0) -> Matrix:
        """The value of the expression from here up to an operator weaker than `weakest`."""
        scanner = self._scanner
        context = replace(context, depth=context.depth + 1)
        self.located(scanner.position, check_limit, context.depth, MAX_NESTING, "levels of nesting")
        left = self._operand(context, weakest)
        while (operator := self._next_operator(context)) and _STRENGTH[operator] >= weakest:
            position = scanner.code.index(operator, scanner.position)
            scanner.take(_OPERATOR)
            if operator.endswith("'"):
                left = left.T
                continue
            right = self.value(context, _STRENGTH[operator] + 1)
            if operator != ":":
                left = self.located(position, operations.combined, operator, left, right)
                continue
            step = np.ones((1, 1))
            if self._next_operator(context) == ":":
                scanner.take(_OPERATOR)
                step, right = right, self.value(context, _STRENGTH[":"] + 1)
            left = self.located(position, operations.whole_range, left, step, right)
        return left

    def row_lines(self, value: Matrix) -> Indices | None:
        """The lines of the latest value's rows, if it was written out in brackets."""
        return self._written_out[1] if self._written_out and self._written_out[0] is value else None

    def subscripts(self, matrix: Matrix, context: _Context = _OUTERMOST) -> list[Indices]:
        """The rows and the columns that are chosen from here to the closing bracket."""
        scanner, start = self._scanner, self._scanner.position
        chosen = []
        for length, ending in zip(matrix.shape, (_COMMA, _CLOSING), strict=True):
            if scanner.take(_WHOLE_AXIS):
                chosen.append(np.arange(length))
            else:
                position = scanner.position
                subscript = self.value(_Context(context.depth, end=length))
                if scanner.peek(ending):
                    chosen.append(self.located(position, operations.positions, subscript, length))
            if not scanner.take(ending):
                cause = "a matrix is indexed by its rows and its columns here"
                raise scanner.error(cause, "Write it like mpc.bus(:, PD) or v(1, 2).", start)
        return chosen

    def variable(self, name: str, position: int) -> Field:
        if name in self._names:
            return self._names[name]
        if name in ALL_NAMES:
            raise self._scanner.error(f"{name} is not set", "Add define_constants above.", position)
        cause = f"'{name}' is neither set above nor plain arithmetic, and other code is never run"
        remedy = f"{did_you_mean(name, [*self._names, *FUNCTIONS])} {SAVE_AS_DATA}"
        raise self._scanner.error(cause, remedy.strip(), position)

    def located(self, position: int, operation: Callable[..., Outcome], *operands: Any) -> Outcome:
        try:
            return operation(*operands)
        except InputError as error:
            raise self._scanner.error(error.cause, error.remedy, position) from None

    def _next_operator(self, context: _Context) -> str | None:
        if not (match := self._scanner.peek(_OPERATOR)):
            return None
        before, operator, after = match.groups()
        # [a -b] has two cells, while [a - b] and [a-b] have one.
        if context.in_matrix and operator in ("+", "-") and before and not after:
            return None
        return operator or match[0]

    def _operand(self, context: _Context, weakest: int) -> Matrix:
        scanner = self._scanner
        scanner.take(_BLANK)
        position = scanner.position
        if number := scanner.take(_NUMBER):
            return np.array([[float(number[0].lower().replace("d", "e"))]])
        if sign := scanner.take(_SIGN):
            operand = self.value(context, max(weakest, _STRENGTH["sign"]))
            return operations.applied(SIGNS[sign[0]], operand)
        if scanner.take(_OPENING):
            return self._enclosed(context)
        if scanner.take(_MATRIX_OPENING):
            return self._matrix(replace(context, in_matrix=True))
        if name := scanner.take(_NAME):
            return self._named(name[0], position, context)
        raise scanner.refusal()

    def _enclosed(self, context: _Context) -> Matrix:
        value = self.value(replace(context, in_matrix=False))
        if not self._scanner.take(_CLOSING):
            raise self._scanner.refusal()
        return value

    def _named(self, name: str, position: int, context: _Context) -> Matrix:
        has_brackets = self._scanner.take(_TIGHT_OPENING if context.in_matrix else _OPENING)
        if name not in self._names:
            if has_brackets and name in FUNCTIONS:
                argument = self._enclosed(context)
                return self.located(position, operations.applied, FUNCTIONS[name], argument)
            if not has_brackets and name in CONSTANTS:
                return np.array([[CONSTANTS[name]]])
            if not has_brackets and name == "end" and context.end is not None:
                return np.array([[context.end]], float)
        matrix = self.variable(name, position).matrix()
        if not has_brackets:
            return matrix
        return self.located(
            position, operations.selected, matrix, *self.subscripts(matrix, context)
        )

    def _matrix(self, context: _Context) -> Matrix:
        scanner = self._scanner
        rows: list[list[float]] = []
        lines: list[int] = []
        while scanner.take(_ROW_GAP) and not scanner.take(_MATRIX_CLOSING):
            start = scanner.position
            line = scanner.line(start)
            if plain := self._plain_row():
                rows.append(plain)
                lines.append(line)
                continue
            block = self.located(start, operations.side_by_side, self._cells(context))
            self.located(start, check_shape, (len(rows) + len(block), block.shape[1]))
            rows += block.tolist()
            lines += [line] * len(block)
        width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
        for row, line in zip(rows, lines, strict=True):
            if len(row) != width:
                cause = f"this row has {len(row)} numbers, others have {width}"
                remedy = "Give every row the same length. To continue a row, end its line in '...'."
                raise InputError(cause, remedy, Location(scanner.source, line))
        self._written_out = np.array(rows).reshape(len(rows), width), np.array(lines, np.intp)
        return self._written_out[0]

    def _plain_row(self) -> list[float] | None:
        """The fast way through a row of bare numbers, as nearly all rows are."""
        if not (match := self._scanner.peek(_PLAIN_ROW)):
            return None
        text = match[0].rstrip().removesuffix(",")
        try:
            numbers = list(map(float, text.split("," if "," in text else None)))
        except ValueError:
            return None
        self._scanner.position = match.end()
        return numbers

    def _cells(self, context: _Context) -> list[Matrix]:
        cells = []
        while not self._scanner.take(_ROW_END):
            cells.append(self.value(context))
            if not self._scanner.take(_CELL_GAP):
                raise self._scanner.refusal()
        return cells
