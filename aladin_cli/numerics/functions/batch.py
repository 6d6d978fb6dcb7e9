"""One SX function evaluated for many arguments at once, one column per argument."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import redirect_stderr
from functools import cached_property
from io import StringIO
from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.core.problem import Floats

# CasADi's interpreter costs about 10 ns per operation and column, NumPy about 1 µs per
# operation and 1 ns per column.
_NUMPY_FROM_COLUMNS = 160

_OPERATIONS: dict[int, Callable[..., Any]] = {
    ca.OP_ADD: np.add,
    ca.OP_SUB: np.subtract,
    ca.OP_MUL: np.multiply,
    ca.OP_DIV: np.divide,
    ca.OP_NEG: np.negative,
    ca.OP_SQ: np.square,
    ca.OP_SQRT: np.sqrt,
    ca.OP_TWICE: lambda a: a + a,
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

_Instruction = tuple[int, Any, Any]


class BatchFunction:
    """Wraps an SX function of dense columns with one dense output.

    Where a function that it calls fails, as an integrator may at a trial point, the column is NaN.
    """

    def __init__(self, function: ca.Function) -> None:
        self._function = function
        self._height = function.nnz_out(0)
        self._can_fail = bool(function.find_functions(0))
        self._buffers: dict[int, tuple[Any, Callable[[], None], ca.Function]] = {}

    def __call__(self, arguments: list[Floats], out: Floats) -> None:
        """Fills `out`, of shape (outputs, columns), from arguments of shape (inputs, columns)."""
        if not self._height:
            return
        if self._can_fail:
            self._run_guarded(arguments, out)
        elif out.shape[1] >= _NUMPY_FROM_COLUMNS and self._tape is not None:
            self._run_tape(self._tape, arguments, out)
        else:
            self._run_mapped(arguments, out)

    def _run_guarded(self, arguments: list[Floats], out: Floats) -> None:
        """Column by column, so that one failure spoils no other; the calls outweigh the loop."""
        # CasADi prints the inputs of a call that fails, and integrators add their own complaints.
        with redirect_stderr(StringIO()):
            for column in range(out.shape[1]):
                own = slice(column, column + 1)
                try:
                    succeeded = self._run_mapped([one[:, own] for one in arguments], out[:, own])
                except RuntimeError:
                    succeeded = False
                if not succeeded:
                    out[:, own] = np.nan

    def _run_mapped(self, arguments: list[Floats], out: Floats) -> bool:
        """Whether CasADi reports success."""
        columns = out.shape[1]
        if columns not in self._buffers:
            self._buffers.clear()
            mapped = self._function if columns == 1 else self._function.map(columns)
            self._buffers[columns] = (*mapped.buffer(), mapped)
        buffer, evaluate, _ = self._buffers[columns]
        # The buffer keeps bare pointers, so these arrays must outlive the call.
        contiguous = [argument.ravel(order="F") for argument in arguments]
        values = np.empty(out.size)
        for position, argument in enumerate(contiguous):
            if argument.size:
                buffer.set_arg(position, memoryview(argument))  # type: ignore[arg-type]
        buffer.set_res(0, memoryview(values))  # type: ignore[arg-type]
        evaluate()
        out[:] = values.reshape(out.shape, order="F")
        return buffer.ret() == 0

    @cached_property
    def _tape(self) -> list[_Instruction] | None:
        """The instructions as (operation, source, target); None if NumPy lacks an operation."""
        function, tape = self._function, []
        for index in range(function.n_instructions()):
            operation = function.instruction_id(index)
            if operation == ca.OP_CONST:
                source = np.float64(function.instruction_constant(index))
            elif operation in _OPERATIONS or operation in (ca.OP_INPUT, ca.OP_OUTPUT):
                source = function.instruction_input(index)
            else:
                return None
            tape.append((operation, source, function.instruction_output(index)))
        return tape

    def _run_tape(self, tape: list[_Instruction], arguments: list[Floats], out: Floats) -> None:
        registers: dict[int, Any] = {}
        for operation, source, target in tape:
            if operation in _OPERATIONS:
                registers[target[0]] = _OPERATIONS[operation](*[registers[at] for at in source])
            elif operation == ca.OP_INPUT:
                registers[target[0]] = arguments[source[0]][source[1]]
            elif operation == ca.OP_OUTPUT:
                out[target[1]] = registers[source[0]]
            else:
                registers[target[0]] = source
