"""The coupling rows as a linear part and terms, each of which involves only a few subproblems.

A long sum within a nonlinear operation, as in `sum(...)^2`, becomes a variable of its own: a
*total*, with the further row sum − total = 0. Otherwise one subproblem would copy all the others.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import (
    FIRST_PARAMETER_SOURCE,
    Block,
    Floats,
    Indices,
    Problem,
    Relations,
    describe_constraint,
)
from aladin_cli.numerics.functions.graph import LEAVES, VARIABLE, Graph, Operation
from aladin_cli.numerics.functions.structure import structured_template
from aladin_cli.numerics.functions.summands import COSTLY
from aladin_cli.numerics.functions.uses import Values, constant_part

_MOST_OWNERS = 4
"""Copies from so few subproblems cost no more than a total and its row."""


class Expansion:
    """`linear` @ x + the `terms` − `b`. The totals follow the problem's columns, and its rows."""

    def __init__(self, problem: Problem) -> None:
        coupling, size = problem.coupling, int(problem.offsets[-1])
        owner = np.repeat(np.arange(len(problem.names)), np.diff(problem.offsets))
        mentioned = [one.sources.ravel() for one in coupling.relations]
        sources = np.unique(np.concatenate([np.zeros(0, np.intp), *mentioned]))
        is_variable = sources < FIRST_PARAMETER_SOURCE
        variables, self.parameters = sources[is_variable], sources[~is_variable]

        graph = _TotallingGraph(owner[variables].tolist())
        roots = [graph.constant(0.0)] * (1 + coupling.b.size)
        rows = [row for one in coupling.relations for row in one.rows.ravel().tolist()]
        found = graph.read(_stacked(coupling.relations, sources, variables.size))
        for row, root in zip(rows, found, strict=True):
            roots[1 + row] = root
        self.totals, self.depth = len(graph.total_rows), max(graph.depth, default=0)
        """Their number, and how deeply they are nested."""
        self._template = template = structured_template(
            graph,
            roots + graph.total_rows,
            (Block("x", (variables.size + self.totals,)),),
            (Block("g", (coupling.b.size + self.totals,)),),
            (),
            (Block("p", self.parameters.shape),),
        )
        assert template.linear is not None
        self._columns = columns = np.concatenate([variables, size + np.arange(self.totals)])
        self.owner = np.concatenate([owner, np.array(graph.owner[variables.size :], np.intp)])
        """The subproblem of each column."""
        given, own = coupling.matrix.tocoo(), template.linear[1:].tocoo()
        places = np.hstack([given.row, own.row]), np.hstack([given.col, columns[own.col]])
        shape = own.shape[0], self.owner.size
        self.linear = sp.csr_matrix((np.hstack([given.data, own.data]), places), shape)
        self.b = np.pad(coupling.b, (0, self.totals)) - constant_part(template)[1:]
        self.is_inequality = np.zeros(self.b.size, bool)
        self.is_inequality[list(coupling.inequalities)] = True
        self.terms = [
            replace(term, columns=columns[term.columns], weights=term.weights[1:])
            for term in template.terms
        ]
        for row in np.flatnonzero(~np.isfinite(self.b + abs(self.linear).sum(axis=1).A1))[:1]:
            name = describe_constraint(coupling.labels, row) if row < coupling.b.size else "sum"
            raise InputError(f"the coupling {name} has a coefficient that is not finite")

    def with_totals(self, x: Floats, p: Floats) -> Floats:
        """x followed by the totals' values there; p holds the values of `parameters`."""
        x = np.pad(x, (0, self.totals))
        if not self.totals:
            return x
        values = Values(self._template)
        # A total may depend on earlier ones, and each round settles one more level.
        for _ in range(self.depth):
            with np.errstate(all="ignore"):
                errors = values(x[self._columns], p)[-self.totals :]
            x[-self.totals :] += np.where(np.isfinite(errors), errors, 0.0)
        return x


def _stacked(relations: Sequence[Relations], sources: Indices, variables: int) -> ca.Function:
    """All their rows as a function of the variables and the parameters among the `sources`."""
    x, p = ca.SX.sym("x", variables), ca.SX.sym("p", sources.size - variables)
    symbols, rows = ca.vertcat(x, p), [ca.SX(0, 1)]
    for one in relations:
        count, width = one.sources.shape
        picked = np.searchsorted(sources, one.sources).ravel().tolist()
        z = ca.reshape(symbols.nz[picked] if picked else ca.SX(0, 1), width, count)
        constants = ca.DM(one.constants.T) if one.constants.size else ca.DM(0, count)
        for use in range(count):
            rows += one.kernel.call([z[:, use], ca.SX(constants[:, use])], True, False)
    return ca.Function("coupling", [x, p], [ca.densify(ca.vertcat(*rows))])


class _TotallingGraph(Graph):
    """While it reads a function, it puts a total for each operand that has too many owners."""

    def __init__(self, owner: list[int]) -> None:
        super().__init__()
        self.owner = owner
        """The subproblem of each variable; those of the totals are appended."""
        self.depth = [0] * len(owner)
        """For each variable, the longest chain of totals that ends in it."""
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
        if not self._reading or len(owners := self._first_owners(node)) <= _MOST_OWNERS:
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
            self._owners.append(sorted(found)[: _MOST_OWNERS + 1])
        return self._owners[node]
