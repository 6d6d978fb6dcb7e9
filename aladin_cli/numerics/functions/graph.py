"""Scalar expressions as a graph in which equal expressions are one node.

A node is a number, and its operands have lower numbers, so nothing here needs recursion. Nodes that
differ only in their variables, parameters and constants have the same *shape*.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from operator import add
from typing import Any

import casadi as ca

from aladin_cli.core.symbols import join

VARIABLE, PARAMETER, CONSTANT, SUM = "variable", "parameter", "constant", "sum"
POWER, CALL, OUTPUT = "power", "call", "output"
"""The heads of (POWER, exponent), (CALL, a function's number) and (OUTPUT, an entry of a call)."""

Operation = Any
"""One of CasADi's OP_ codes, or `SUM`, or a pair that starts with `POWER`, `CALL` or `OUTPUT`."""

_ADDING = frozenset({SUM, ca.OP_ADD, ca.OP_SUB, ca.OP_NEG, ca.OP_TWICE})
_LARGEST_SIZE = 10**9
"""The cap on `Shape.size`: written out as a tree, a graph can be exponentially large."""


@dataclass(frozen=True, slots=True)
class Shape:
    size: int
    """The nodes of the expression written out as a tree."""
    varies: bool
    """Whether the expression holds a variable."""
    combines: bool
    """Whether the last operation is a sum with constant factors."""
    affine: bool
    """Whether all operations are sums with constant factors."""


class Graph:
    def __init__(self) -> None:
        self.nodes: list[tuple[Any, ...]] = []
        """(operation, operand, ...), or for a leaf (kind, its position or value)."""
        self.shape_of: list[int] = []
        self.shapes = [Shape(1, kind == VARIABLE, False, True) for kind in LEAVES]
        self.functions: list[ca.Function] = []
        self._numbers: dict[tuple[Any, ...], int] = {}
        self._shape_numbers: dict[tuple[Any, ...], int] = {}

    def variable(self, position: int) -> int:
        return self._leaf((VARIABLE, position), _VARIABLE_SHAPE)

    def parameter(self, position: int) -> int:
        return self._leaf((PARAMETER, position), _PARAMETER_SHAPE)

    def constant(self, value: float) -> int:
        return self._leaf((CONSTANT, value), CONSTANT_SHAPE)

    def value(self, node: int) -> float | None:
        """The value of a constant node; None for any other."""
        return self.nodes[node][1] if self.shape_of[node] == CONSTANT_SHAPE else None

    def shape(self, node: int) -> Shape:
        return self.shapes[self.shape_of[node]]

    def unary(self, operation: Operation, operand: int) -> int:
        shape = self.shape_of[operand]
        if shape == CONSTANT_SHAPE:
            return self.constant(float(ca.DM.unary(operation, self.nodes[operand][1])))
        return self._node((operation, operand), (operation, shape))

    def binary(self, operation: Operation, left: int, right: int) -> int:
        first, second = self.shape_of[left], self.shape_of[right]
        if second == CONSTANT_SHAPE:
            value = self.nodes[right][1]
            if first == CONSTANT_SHAPE:
                return self.constant(float(ca.DM.binary(operation, self.nodes[left][1], value)))
            if operation in (ca.OP_POW, ca.OP_CONSTPOW):
                # The exponent belongs to the shape: x^c has no second derivative at 0 for c = 1.
                power = (POWER, value)
                return left if value == 1 else self._node((power, left), (power, first))
        return self._node((operation, left, right), (operation, first, second))

    def sum(self, operands: Sequence[int]) -> int:
        shapes = [self.shape_of[operand] for operand in operands]
        if all(shape == CONSTANT_SHAPE for shape in shapes):
            return self.constant(sum((self.nodes[operand][1] for operand in operands), 0.0))
        return self._node((SUM, *operands), (SUM, *shapes)) if len(operands) > 1 else operands[0]

    def call(self, function: ca.Function, arguments: Sequence[int]) -> list[int]:
        """The nodes of a called function's results; both lists hold nonzeros in order."""
        known = [hash(one) for one in self.functions]
        if hash(function) not in known:
            self.functions.append(function)
        head = (CALL, [*known, hash(function)].index(hash(function)))
        call = self._node((head, *arguments), (head, *(self.shape_of[one] for one in arguments)))
        return [
            self._node(((OUTPUT, entry), call), ((OUTPUT, entry), self.shape_of[call]))
            for entry in range(function.nnz_out())
        ]

    def add_function(self, function: ca.Function, as_parameters: Iterable[int] = ()) -> list[int]:
        """The nodes of the outputs, stacked, of an SX function (x, p) of dense columns.

        `as_parameters` has for each constant in turn the entry of p that replaces it, or −1.
        """
        replacements = iter(as_parameters)
        firsts = [0, *accumulate(map(function.nnz_out, range(function.n_out())))]
        outputs, registers, expressions = [0] * firsts[-1], [0] * function.sz_w(), None
        for index in range(function.n_instructions()):
            operation = function.instruction_id(index)
            sources, targets = function.instruction_input(index), function.instruction_output(index)
            if operation == ca.OP_OUTPUT:
                outputs[firsts[targets[0]] + targets[1]] = registers[sources[0]]
            elif operation == ca.OP_INPUT:
                leaf = self.parameter if sources[0] else self.variable
                registers[targets[0]] = leaf(sources[1])
            elif operation == ca.OP_CONST and (position := next(replacements, -1)) >= 0:
                registers[targets[0]] = self.parameter(position)
            elif operation == ca.OP_CONST:
                registers[targets[0]] = self.constant(function.instruction_constant(index))
            elif operation == ca.OP_CALL:
                expressions = function.instructions_sx() if expressions is None else expressions
                called = expressions[index].which_function()
                results = self.call(called, [registers[source] for source in sources])
                for target, result in zip(targets, results, strict=True):
                    if target >= 0:  # the others are not used
                        registers[target] = result
            else:
                make: Any = self.unary if len(sources) == 1 else self.binary
                registers[targets[0]] = make(operation, *(registers[one] for one in sources))
        return outputs

    def expression(self, operation: Operation, operands: list[ca.SX]) -> ca.SX:
        """The CasADi expression of a node that is no leaf, from those of its operands."""
        if operation == SUM:
            return reduce(add, operands)
        if not isinstance(operation, tuple):
            return (ca.SX.unary if len(operands) == 1 else ca.SX.binary)(operation, *operands)
        head, detail = operation
        if head == POWER:
            return operands[0] ** detail
        if head == OUTPUT:
            return operands[0][detail]
        function = self.functions[detail]
        ends = [0, *accumulate(map(function.nnz_in, range(function.n_in())))]
        parts = enumerate(ca.vertsplit(join(operands), ends))
        arguments = [ca.SX(function.sparsity_in(index), part) for index, part in parts]
        results = function.call(arguments, False, True)
        return join([entry for result in results for entry in result.nonzeros()])

    def _leaf(self, key: tuple[Any, ...], shape: int) -> int:
        number = self._numbers.get(key)
        if number is None:
            number = self._numbers[key] = len(self.nodes)
            self.nodes.append(key)
            self.shape_of.append(shape)
        return number

    def _node(self, key: tuple[Any, ...], shape_key: tuple[Any, ...]) -> int:
        number = self._numbers.get(key)
        if number is None:
            shape = self._shape_numbers.get(shape_key)
            if shape is None:
                shape = self._shape_numbers[shape_key] = len(self.shapes)
                self.shapes.append(self._new_shape(*shape_key))
            number = self._numbers[key] = len(self.nodes)
            self.nodes.append(key)
            self.shape_of.append(shape)
        return number

    def _new_shape(self, operation: Operation, *operands: int) -> Shape:
        combines = (
            operation in _ADDING
            or (operation == ca.OP_MUL and CONSTANT_SHAPE in operands)
            or (operation == ca.OP_DIV and operands[1] == CONSTANT_SHAPE)
        )
        shapes = [self.shapes[operand] for operand in operands]
        size = min(1 + sum(shape.size for shape in shapes), _LARGEST_SIZE)
        affine = combines and all(shape.affine for shape in shapes)
        return Shape(size, any(shape.varies for shape in shapes), combines, affine)


LEAVES = (VARIABLE, PARAMETER, CONSTANT)
_VARIABLE_SHAPE, _PARAMETER_SHAPE, CONSTANT_SHAPE = range(len(LEAVES))
