"""One SX function evaluated for many arguments at once, one column per argument."""

from __future__ import annotations

from contextlib import redirect_stderr
from functools import cached_property
from io import StringIO

import casadi as ca
import numpy as np

from aladin_cli.core.problem import Floats
from aladin_cli.numerics.functions.tape import Tape

_NUMPY_FROM_COLUMNS = 100
"""The columns from which NumPy is quicker: an operation takes it 400 ns, CasADi 4 ns a column."""


class BatchFunction:
    """Wraps an SX function of dense columns with one dense output.

    Where a function that it calls fails, as an integrator may at a trial point, the column is NaN.
    """

    def __init__(self, function: ca.Function) -> None:
        self._function = function
        self._height = function.nnz_out(0)
        self._can_fail = bool(function.find_functions(0))
        self._mapped: _Mapped | None = None

    def __call__(self, arguments: list[Floats], out: Floats) -> None:
        """Fills `out`, of shape (outputs, columns), from arguments of shape (inputs, columns)."""
        if not self._height:
            return
        if self._can_fail:
            self._run_guarded(arguments, out)
        elif out.shape[1] >= _NUMPY_FROM_COLUMNS and self._tape:
            self._tape.run(arguments, out)
        else:
            self._run_mapped(arguments, out)

    @cached_property
    def _tape(self) -> Tape | None:
        return Tape.of(self._function)

    def _run_guarded(self, arguments: list[Floats], out: Floats) -> None:
        """Evaluates column by column, so that a failure spoils no other; calls dwarf the loop."""
        # CasADi prints the inputs of a call that fails, and integrators add their own complaints.
        with redirect_stderr(StringIO()):
            for column in range(out.shape[1]):
                own = slice(column, column + 1)
                try:
                    mapped = self._run_mapped([one[:, own] for one in arguments], out[:, own])
                    succeeded = mapped.buffer.ret() == 0
                except RuntimeError:
                    succeeded = False
                if not succeeded:
                    out[:, own] = np.nan

    def _run_mapped(self, arguments: list[Floats], out: Floats) -> _Mapped:
        mapped = self._mapped
        if mapped is None or mapped.result.shape != out.shape:
            mapped = self._mapped = _Mapped(self._function, out.shape[1])
        for target, argument in zip(mapped.arguments, arguments, strict=True):
            target[...] = argument
        mapped.evaluate()
        out[...] = mapped.result
        return mapped


class _Mapped:
    """CasADi's own evaluation, bound once to arrays that it reads and writes column by column."""

    def __init__(self, function: ca.Function, columns: int) -> None:
        # The buffer keeps bare pointers to the function and the arrays, which must outlive it.
        self._function = function if columns == 1 else function.map(columns)
        self.buffer, self.evaluate = self._function.buffer()
        heights = map(function.nnz_in, range(function.n_in()))
        self.arguments = [np.empty((columns, height)).T for height in heights]
        self.result = np.empty((columns, function.nnz_out(0))).T
        for position, argument in enumerate(self.arguments):
            if argument.size:
                self.buffer.set_arg(position, argument.T.reshape(-1).data)
        self.buffer.set_res(0, self.result.T.reshape(-1).data)
