"""Finds the repeated structure of a model, so that each shape is differentiated only once.

Every row is taken apart into a constant, a linear part and atoms. Atoms that share costly work form
one *element*, as the outputs of a Runge-Kutta step do. Elements of one shape become one `Term`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Block, Floats, Template, Term, total_size
from aladin_cli.core.symbols import join
from aladin_cli.numerics.functions.graph import (
    CONSTANT,
    LEAVES,
    PARAMETER,
    POWER,
    VARIABLE,
    Graph,
)
from aladin_cli.numerics.functions.summands import COSTLY, summands

_CHEAP = 10
"""The most nodes of a shared expression that is no reason to evaluate two atoms together."""
_OVERLAP = 0.75
"""An atom joins an element if it uses this share of its variables. Successive steps of a
discretisation share at most half, and must stay apart to be batched and split."""

_NodePerUse = tuple[int, ...]
"""The node that stands at one place of a shape, in each of its uses."""


def structured_template(
    graph: Graph,
    roots: Sequence[int],
    variables: tuple[Block, ...],
    equalities: tuple[Block, ...],
    inequalities: tuple[Block, ...],
    parameters: tuple[Block, ...] = (),
    linear: sp.spmatrix | None = None,
    constants: Floats | float = 0.0,
    mixing: sp.csc_matrix | None = None,
) -> Template:
    """The template whose (f, g, h) are the `roots`, plus `linear` @ x, plus `constants`.

    With `mixing`, the rows have that matrix times the roots.
    """
    weights = summands(graph, roots)
    if mixing is not None:
        weights = mixing @ weights
    used = np.flatnonzero(np.diff(weights.indptr)).tolist()
    positions, numbers, atoms = (list[int]() for _ in range(3))
    for node in used:
        kind = graph.nodes[node][0]
        (positions if kind == VARIABLE else numbers if kind == CONSTANT else atoms).append(node)
    found = weights[:, positions].tocoo()
    column = np.array([graph.nodes[node][1] for node in positions], np.intp)[found.col]
    shape = weights.shape[0], total_size(variables)
    matrix = sp.csr_matrix((found.data, (found.row, column)), shape)
    matrix = matrix if linear is None else sp.csr_matrix(matrix + linear)
    matrix.eliminate_zeros()
    constants = constants + weights[:, numbers] @ np.array([graph.nodes[k][1] for k in numbers])
    function = constant_function(
        constants, total_size(variables), total_size(parameters), total_size(equalities)
    )
    terms = tuple(_terms(graph, atoms, weights))
    return Template(function, variables, parameters, equalities, inequalities, terms, matrix)


def structured(template: Template) -> Template:
    """A template with its functions taken apart into constants, a linear part and terms."""
    if template.linear is not None:
        return template
    graph = Graph()
    found = structured_template(
        graph,
        graph.add_function(template.function),
        template.variables,
        template.equalities,
        template.inequalities,
        (Block("p", (template.function.numel_in(1),)),),
    )
    return replace(found, parameters=template.parameters, terms=found.terms + template.terms)


def constant_function(values: Any, variables: int, parameters: int, equalities: int) -> ca.Function:
    """(x, p) → (f, g, h), which stacked are these values."""
    outputs = ca.vertsplit(ca.SX(ca.DM(values)), [0, 1, 1 + equalities, len(values)])
    inputs = [ca.SX.sym("x", variables), ca.SX.sym("p", parameters)]
    return ca.Function("constants", inputs, outputs)


def _terms(graph: Graph, atoms: list[int], weights: sp.csc_matrix) -> Iterator[Term]:
    alike: dict[tuple[int, ...], list[list[int]]] = {}
    for element in _elements(graph, atoms):
        alike.setdefault(tuple([graph.shape_of[atom] for atom in element]), []).append(element)
    groups = list(alike.values())
    while groups:
        elements = groups.pop()
        outputs: list[_NodePerUse] = list(zip(*elements, strict=True))
        term = _KernelBuilder(graph).term(outputs, weights)
        if term:
            yield term
        else:
            groups += [elements[: len(elements) // 2], elements[len(elements) // 2 :]]


def _elements(graph: Graph, atoms: list[int]) -> list[list[int]]:
    elements: list[list[int]] = []
    used_by: list[frozenset[int]] = []
    supports, owner = _Supports(graph), dict[int, int]()
    for atom in atoms:
        chosen, used = len(elements), frozenset[int]()
        if graph.shape(atom).size > COSTLY or graph.functions:
            used, fresh, met = supports.explore(atom)
            for other in sorted({owner[node] for node in met}, reverse=True):
                if used <= used_by[other] or (
                    len(used & used_by[other]) >= _OVERLAP * len(used_by[other]) > 0
                ):
                    chosen = other
                    break
            owner.update(dict.fromkeys(fresh, chosen))
        if chosen == len(elements):
            elements.append([atom])
            used_by.append(used)
        else:
            elements[chosen].append(atom)
            used_by[chosen] |= used
    return elements


class _Supports:
    """The variables behind each node; equal sets are one object, so unions can be remembered."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._of: dict[int, frozenset[int]] = {}
        self._distinct: dict[frozenset[int], frozenset[int]] = {}
        self._unions: dict[frozenset[int], frozenset[int]] = {}

    def explore(self, root: int) -> tuple[frozenset[int], set[int], set[int]]:
        """A node's variables, the nodes first seen below it, and known ones worth sharing."""
        graph, fresh, met, stack = self._graph, set[int](), set[int](), [root]
        while stack:
            node = stack.pop()
            operation, *operands = graph.nodes[node]
            if node in self._of:
                is_call = isinstance(operation, tuple) and operation[0] != POWER
                if is_call or graph.shape(node).size > _CHEAP:
                    met.add(node)
            elif node not in fresh:
                fresh.add(node)
                stack += () if operation in LEAVES else operands
        for node in sorted(fresh):
            operation, *operands = graph.nodes[node]
            if operation in LEAVES:
                self._of[node] = self._one(frozenset(operands if operation == VARIABLE else ()))
            else:
                self._of[node] = self._union([self._of[operand] for operand in operands])
        return self._of[root], fresh, met

    def _one(self, support: frozenset[int]) -> frozenset[int]:
        return self._distinct.setdefault(support, support)

    def _union(self, supports: list[frozenset[int]]) -> frozenset[int]:
        key = frozenset(map(id, supports))
        if key not in self._unions:
            self._unions[key] = self._one(frozenset().union(*supports))
        return self._unions[key]


class _KernelBuilder:
    """Walks a shape once for all its uses; what is the same in all of them is built once."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._built: dict[_NodePerUse, Any] = {}
        self._symbols: dict[str, list[ca.SX]] = {kind: [] for kind in LEAVES}
        self._values: dict[str, list[tuple[Any, ...]]] = {kind: [] for kind in LEAVES}

    def term(self, outputs: list[_NodePerUse], weights: sp.csc_matrix) -> Term | None:
        """The term, or None if its uses share subexpressions in too many ways for one kernel."""
        nodes, built, stack = self._graph.nodes, self._built, list(outputs)
        while stack:
            uses = stack[-1]
            if uses in built:
                stack.pop()
                continue
            operations, *operands = zip(*map(nodes.__getitem__, uses), strict=True)
            if operations[0] in LEAVES:
                built[uses] = self._leaf(operations[0], operands[0])
            elif missing := [operand for operand in operands if operand not in built]:
                stack += missing
            else:
                arguments = [built[one] for one in operands]
                built[uses] = self._graph.expression(operations[0], arguments)
            if len(built) > len(nodes):
                return None
        z, p, c = (join(self._symbols[kind]) for kind in LEAVES)
        values = ca.densify(ca.vertcat(*(built[uses] for uses in outputs)))
        columns, parameters, constants = (
            np.array(self._values[kind], float if kind == CONSTANT else np.intp)
            .reshape(-1, len(outputs[0]))
            .T
            for kind in (VARIABLE, PARAMETER, CONSTANT)
        )
        kernel = ca.Function("kernel", [z, ca.vertcat(c, p)], [values])
        own = weights[:, [node for uses in outputs for node in uses]]
        return Term(kernel, columns, constants, own.tocsr(), parameters)

    def _leaf(self, kind: str, values: tuple[Any, ...]) -> ca.SX:
        if kind == CONSTANT and values.count(values[0]) == len(values):
            return ca.SX(values[0])
        self._symbols[kind].append(ca.SX.sym(kind))
        self._values[kind].append(values)
        return self._symbols[kind][-1]
