"""The Hessian of a small function that calls others, such as a simulation.

In scalar expressions CasADi calls the inner derivative once for each direction, and each call
repeats the simulation. In matrix expressions all directions share one call.
"""

from __future__ import annotations

from itertools import accumulate
from typing import Any

import casadi as ca

_FEW_INSTRUCTIONS = 200
"""A matrix expression evaluates a scalar a hundred times more slowly; a call dwarfs so many."""


def is_mostly_calls(function: ca.Function) -> bool:
    return function.n_instructions() <= _FEW_INSTRUCTIONS and bool(function.find_functions(0))


def in_matrix_expressions(function: ca.Function) -> tuple[list[ca.MX], ca.MX]:
    """Symbols for the two inputs of an SX function, and its outputs as one dense column."""
    inputs = [ca.MX.sym(name, function.numel_in(k)) for k, name in enumerate("zc")]
    return inputs, ca.vertcat(*_replayed(function, inputs))


def _replayed(function: ca.Function, inputs: list[ca.MX]) -> list[ca.MX]:
    """The entries of an SX function's outputs, as matrix expressions."""
    firsts = [0, *accumulate(map(function.numel_out, range(function.n_out())))]
    outputs, registers = [ca.MX(0)] * firsts[-1], dict[int, Any]()
    expressions = function.instructions_sx()
    for index in range(function.n_instructions()):
        operation = function.instruction_id(index)
        sources, targets = function.instruction_input(index), function.instruction_output(index)
        if operation == ca.OP_OUTPUT:
            entry = function.sparsity_out(targets[0]).find()[targets[1]]
            outputs[firsts[targets[0]] + entry] = registers[sources[0]]
        elif operation == ca.OP_INPUT:
            registers[targets[0]] = inputs[sources[0]][sources[1]]
        elif operation == ca.OP_CONST:
            registers[targets[0]] = ca.MX(function.instruction_constant(index))
        elif operation == ca.OP_CALL:
            results = _called(expressions[index].which_function(), [registers[k] for k in sources])
            registers.update(zip(targets, results, strict=True))
        else:
            make = ca.MX.unary if len(sources) == 1 else ca.MX.binary
            registers[targets[0]] = make(operation, *(registers[k] for k in sources))
    return outputs


def _called(function: ca.Function, nonzeros: list[ca.MX]) -> list[ca.MX]:
    ends = [0, *accumulate(map(function.nnz_in, range(function.n_in())))]
    parts = enumerate(ca.vertsplit(ca.vertcat(ca.MX(0, 1), *nonzeros), ends))
    results = function.call(
        [ca.MX(function.sparsity_in(k), part) for k, part in parts], False, True
    )
    return [result.nz[k] for result in results for k in range(result.nnz())]
