"""An SX function as a list of NumPy calls, each of which acts on many arguments at once."""

from __future__ import annotations

from collections.abc import Callable
from itertools import accumulate
from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.core.problem import Floats

_SLICE = 4096
"""The columns evaluated at a time: enough to hide a call's cost, few enough to stay in cache."""

_OPERATIONS: dict[int, Callable[..., Any]] = {
    ca.OP_ADD: np.add,
    ca.OP_SUB: np.subtract,
    ca.OP_MUL: np.multiply,
    ca.OP_DIV: np.divide,
    ca.OP_NEG: np.negative,
    ca.OP_SQ: np.square,
    ca.OP_SQRT: np.sqrt,
    ca.OP_TWICE: lambda a, out: np.add(a, a, out),
    ca.OP_INV: np.reciprocal,
    ca.OP_POW: np.power,
    ca.OP_CONSTPOW: np.power,
    ca.OP_EXP: np.exp,
    ca.OP_LOG: np.log,
    ca.OP_LOG1P: np.log1p,
    ca.OP_SIN: np.sin,
    ca.OP_COS: np.cos,
    ca.OP_TAN: np.tan,
    ca.OP_ASIN: np.arcsin,
    ca.OP_ACOS: np.arccos,
    ca.OP_ATAN: np.arctan,
    ca.OP_ATAN2: np.arctan2,
    ca.OP_SINH: np.sinh,
    ca.OP_COSH: np.cosh,
    ca.OP_TANH: np.tanh,
    ca.OP_FABS: np.abs,
    ca.OP_SIGN: np.sign,
}
_MOVES = (ca.OP_CONST, ca.OP_INPUT, ca.OP_OUTPUT)


class Tape:
    """The calls name *rows*: the inputs, the outputs, CasADi's registers and the constants."""

    def __init__(self, function: ca.Function, operations: list[int]) -> None:
        starts = [0, *accumulate(map(function.nnz_in, range(function.n_in())))]
        first_output = starts[-1]
        first_register = first_output + function.nnz_out(0)
        self._registers, self._constants = function.sz_w(), list[Floats]()
        self._calls: list[list[Any]] = []
        row_of: dict[int, int] = {}
        # A register's last call, while no other has read it, may as well write to an output.
        unread: dict[int, list[Any]] = {}
        for index, operation in enumerate(operations):
            sources, targets = function.instruction_input(index), function.instruction_output(index)
            if operation == ca.OP_OUTPUT:
                row = first_output + targets[1]
                if call := unread.pop(sources[0], None):
                    call[-1] = row_of[sources[0]] = row
                else:
                    self._calls.append([np.positive, row_of[sources[0]], None, row])
                continue
            unread.pop(targets[0], None)
            if operation == ca.OP_INPUT:
                row = starts[sources[0]] + sources[1]
            elif operation == ca.OP_CONST:
                row = first_register + self._registers + len(self._constants)
                self._constants.append(np.array(function.instruction_constant(index)))
            else:
                row, operands = first_register + targets[0], [row_of[one] for one in sources]
                for source in sources:
                    unread.pop(source, None)
                self._calls.append([_OPERATIONS[operation], *[*operands, None][:2], row])
                unread[targets[0]] = self._calls[-1]
            row_of[targets[0]] = row
        self._scratch: list[Floats] = []

    @staticmethod
    def of(function: ca.Function) -> Tape | None:
        """The tape of a function, or None if NumPy lacks one of its operations."""
        operations = [function.instruction_id(k) for k in range(function.n_instructions())]
        return Tape(function, operations) if set(operations) <= {*_OPERATIONS, *_MOVES} else None

    def run(self, arguments: list[Floats], out: Floats) -> None:
        columns = out.shape[1]
        width = -(-columns // -(-columns // _SLICE))  # equal slices, so that none is short
        if not self._scratch or self._scratch[0].size != width:
            self._scratch = list(np.empty((max(self._registers, 1), width)))
        for first in range(0, columns, width):
            # The last slice overlaps the one before by the few columns that it lacks.
            own = slice(min(first, columns - width), first + width)
            rows = [row for array in (*arguments, out) for row in array[:, own]]
            rows += self._scratch[: self._registers] + self._constants
            for operation, left, right, target in self._calls:
                if right is None:
                    operation(rows[left], rows[target])
                else:
                    operation(rows[left], rows[right], rows[target])
