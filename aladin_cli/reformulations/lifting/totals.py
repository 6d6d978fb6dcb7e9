"""A long sum within a nonlinear operation, as in `sum(x)^2`, becomes a variable of its own.

This *total* has the row sum − total = 0. Without it, one part would copy all the summands.
"""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca

from aladin_cli.numerics.functions.graph import LEAVES, VARIABLE, Graph, Operation
from aladin_cli.numerics.functions.summands import COSTLY


class TotallingGraph(Graph):
    """While it reads a function, it puts a total for each operand that has too many owners."""

    def __init__(self, owner: list[int], most_owners: int, only_sums: bool) -> None:
        super().__init__()
        self.owner, self._most_owners, self._only_sums = owner, most_owners, only_sums
        """The owner of each variable; those of the totals are appended."""
        self.depth = [0] * len(owner)
        """The longest chain of totals that ends in each variable."""
        self._depths: list[int] = []
        self.total_rows: list[int] = []
        self._totals: dict[int, int] = {}
        self._owners: list[list[int]] = []
        self._reading = False

    def read(self, function: ca.Function) -> list[int]:
        self._reading = True
        roots = self.add_function(function)
        self._reading = False
        return roots

    def unary(self, operation: Operation, operand: int) -> int:
        is_linear = operation in (ca.OP_NEG, ca.OP_TWICE)
        return super().unary(operation, operand if is_linear else self._narrowed(operand))

    def binary(self, operation: Operation, left: int, right: int) -> int:
        is_linear = (
            operation in (ca.OP_ADD, ca.OP_SUB)
            or (operation in (ca.OP_MUL, ca.OP_DIV) and self._scales(right, left))
            or (operation == ca.OP_MUL and self._scales(left, right))
        )
        if not is_linear:
            left, right = self._narrowed(left), self._narrowed(right)
        return super().binary(operation, left, right)

    def call(self, function: ca.Function, arguments: Sequence[int]) -> list[int]:
        return super().call(function, [self._narrowed(node) for node in arguments])

    def _scales(self, factor: int, other: int) -> bool:
        """Whether `summands` will multiply the product out."""
        is_long_sum = self.shape(other).combines and self.shape(other).size > COSTLY
        return self.value(factor) is not None or (is_long_sum and not self.shape(factor).varies)

    def _narrowed(self, node: int) -> int:
        if self._only_sums and not self.shape(node).combines:
            return node
        if not self._reading or len(owners := self._first_owners(node)) <= self._most_owners:
            return node
        if node not in self._totals:
            self._totals[node] = total = self.variable(len(self.owner))
            self.owner.append(owners[0])
            self.depth.append(self._depths[node] + 1)
            self.total_rows.append(self.binary(ca.OP_SUB, node, total))
        return self._totals[node]

    def _first_owners(self, node: int) -> list[int]:
        """As many of the subproblems behind a node as show that they are too many."""
        for operation, *operands in self.nodes[len(self._owners) :]:
            if operation in LEAVES:
                found = {self.owner[operands[0]]} if operation == VARIABLE else set()
                self._depths.append(self.depth[operands[0]] if operation == VARIABLE else 0)
            else:
                found = {owner for operand in operands for owner in self._owners[operand]}
                self._depths.append(max(self._depths[operand] for operand in operands))
            self._owners.append(sorted(found)[: self._most_owners + 1])
        return self._owners[node]
