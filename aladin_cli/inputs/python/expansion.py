"""From a user's SX or MX expressions to an SX function.

What CasADi cannot write in scalar operations (a linear solve, an integrator, a callback) stays in
the function as a call.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any

import casadi as ca

from aladin_cli.core.errors import InputError
from aladin_cli.inputs.python.simulations import with_simulations_hidden

_NAMED_SYMBOLS = 3
_REMEMBERED = 64
"""The number of called functions to cache: thousands of subproblems may call the same few."""


def scalar_function(
    inputs: Sequence[Any], outputs: Sequence[Any], owner: str, is_whole: bool = False
) -> ca.Function:
    """(x, p) → dense columns; each output is an expression, a number or a list of those.

    Subproblems are always written out, since only then can alike ones be told.
    """
    kind = type(inputs[0])
    try:
        columns = [_column(output, kind) for output in outputs]
        function = ca.Function("subproblem", list(inputs), columns, {"allow_free": True})
    except (RuntimeError, NotImplementedError, TypeError) as error:
        cause = f"the functions of {owner} are not plain expressions in its own symbols"
        remedy = "List each symbol once, as a variable or a parameter, all SX or all MX."
        raise InputError(cause, remedy) from error
    if function.has_free():
        names = ", ".join(function.get_free()[:_NAMED_SYMBOLS])
        cause = f"the functions of {owner} are not plain expressions in its own symbols: {names}"
        raise InputError(cause, "List every symbol they use as a variable or a parameter.")
    if kind is ca.MX:
        function = with_simulations_hidden(function, inputs, columns) if is_whole else function
        try:
            function = function.expand()
        except RuntimeError:
            function = _Rewriter().expandable(function).expand()
    _require_derivatives(function, owner)
    return function


def _column(given: Any, kind: Any) -> Any:
    if not isinstance(given, kind):
        is_list = isinstance(given, list | tuple) or getattr(given, "ndim", 0) > 0
        given = kind(ca.veccat(ca.DM(0, 1), *(given if is_list else [given])))
    return given if given.is_dense() and given.is_column() else ca.densify(ca.vec(given))


class _Rewriter:
    """Hides each operation without a scalar form in a function of its own, which SX can call."""

    def __init__(self) -> None:
        # Some kinds of linear solve have a scalar form and some have not, under one code.
        self._expands = {ca.OP_SOLVE: False}
        self._callees: dict[int, ca.Function] = {}

    def expandable(self, function: ca.Function) -> ca.Function:
        """An equal MX function that expands. Only single nodes are hidden, to keep structure."""
        inputs = function.mx_in()
        primitives = [one.primitives() for one in inputs]
        registers: dict[int, ca.MX] = {}
        pieces: list[list[ca.MX]] = [[] for _ in range(function.n_out())]
        for index in range(function.n_instructions()):
            operation, node = function.instruction_id(index), function.instruction_MX(index)
            sources, targets = function.instruction_input(index), function.instruction_output(index)
            if operation == ca.OP_OUTPUT:
                pieces[targets[0]].append(registers[sources[0]])
                continue
            if operation == ca.OP_INPUT:
                place = node.info()
                results = [primitives[place["ind"]][place["segment"]]]
            else:
                operands = [
                    registers[source] if source >= 0 else ca.MX(*node.dep(position).shape)
                    for position, source in enumerate(sources)
                ]
                results = self._apply(operation, node, operands)
            registers.update(zip(targets, results, strict=True))
        outputs = [
            ca.MX(function.sparsity_out(index), ca.vertcat(ca.MX(0, 1), *map(_nonzeros, own)))
            for index, own in enumerate(pieces)
        ]
        return ca.Function(function.name(), inputs, outputs)

    def _apply(self, operation: int, node: ca.MX, operands: list[ca.MX]) -> list[ca.MX]:
        if not operands and operation != ca.OP_CALL:
            return [node]
        if operation == ca.OP_CALL:
            return self._callee(node.which_function()).call(operands)
        if operation not in self._expands:
            self._expands[operation] = _expands(_alone(node, operands))
        if self._expands[operation]:
            return node.eval_mx(operands)
        return _hidden(_alone(node, operands).serialize()).call(operands)

    def _callee(self, function: ca.Function) -> ca.Function:
        if hash(function) not in self._callees:
            if _expands(function):
                found = function
            elif function.is_a("MXFunction"):
                found = self.expandable(function)
            elif function.is_a("Map"):
                found = self._callee(function.info()["f"]).map(function.info()["n"])
            else:
                found = _opaque(function)
            self._callees[hash(function)] = found
        return self._callees[hash(function)]


@lru_cache(_REMEMBERED)
def _hidden(serialized: str) -> ca.Function:
    """Equal operations share one function, so that their uses are recognised as alike."""
    return _opaque(ca.Function.deserialize(serialized))


def _nonzeros(matrix: ca.MX) -> ca.MX:
    return ca.sparsity_cast(matrix, ca.Sparsity.dense(matrix.nnz()))


@cache
def _operation_names() -> dict[int, str]:
    return {getattr(ca, name): name[3:].lower() for name in dir(ca) if name.startswith("OP_")}


def _alone(node: ca.MX, operands: list[ca.MX]) -> ca.Function:
    """A node's operation as a function, named after it."""
    symbols = [ca.MX.sym("operand", operand.sparsity()) for operand in operands]
    name = _operation_names().get(node.op(), "operation")
    return ca.Function(f"mx_{name}", symbols, node.eval_mx(symbols))


def _symbols(function: ca.Function, kind: Any) -> list[Any]:
    return [kind.sym("input", function.sparsity_in(index)) for index in range(function.n_in())]


def _expands(function: ca.Function) -> bool:
    try:
        function.call(_symbols(function, ca.SX))
    except RuntimeError:
        return False
    return True


def _opaque(function: ca.Function) -> ca.Function:
    symbols = _symbols(function, ca.MX)
    return ca.Function(function.name(), symbols, function.call(symbols), {"never_inline": True})


def _require_derivatives(function: ca.Function, owner: str) -> None:
    """Names a called function that lacks the second derivatives which the model needs of it."""
    lacking = _without_derivatives(function)
    if lacking and not _twice_differentiable(function, 1):
        names = ", ".join(f"'{name.removeprefix('mx_')}'" for name in dict.fromkeys(lacking))
        cause = f"{owner} uses {names}, which CasADi cannot differentiate twice"
        remedy = "Write it with other operations. A Callback needs derivatives, or 'enable_fd'."
        raise InputError(cause, remedy)


def _without_derivatives(function: ca.Function) -> list[str]:
    called = function.find_functions(0)
    return [one.name() for one in called if not _has_derivatives(_Called(hash(one), one))]


@dataclass(frozen=True)
class _Called:
    """A function as a key: each look at one gives a new Python object."""

    address: int
    function: ca.Function = field(compare=False)


@lru_cache(_REMEMBERED)
def _has_derivatives(called: _Called) -> bool:
    function = called.function
    if not function.is_a("MXFunction"):
        return _twice_differentiable(function, function.n_in())
    # A simulation's second derivative is slow to build, and only what it calls can lack one.
    try:
        function.reverse(1)
    except RuntimeError:
        return False
    return not _without_derivatives(function)


def _twice_differentiable(function: ca.Function, varying: int) -> bool:
    """Whether CasADi can differentiate a function twice in its first `varying` inputs."""
    symbols = _symbols(function, ca.SX)
    x = ca.vertcat(*(entry for symbol in symbols[:varying] for entry in symbol.nonzeros()))
    try:
        gradient = ca.gradient(ca.sumsqr(ca.veccat(*function.call(symbols))), x)
        ca.jtimes(gradient, x, ca.SX.sym("direction", x.numel()))
    except RuntimeError:
        return False
    return True
