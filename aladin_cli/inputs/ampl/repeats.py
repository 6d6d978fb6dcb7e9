"""Summands with the same sequence of operators become one `Term`, of which only one is built."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Floats, Indices, Mask, Term
from aladin_cli.inputs.ampl.expressions import CONSTANT, DEFINED, FREE, Expressions, NodeMaker
from aladin_cli.inputs.ampl.operators import LISTED_CODES
from aladin_cli.inputs.ampl.summands import Summands
from aladin_cli.numerics.functions.graph import LEAVES, PARAMETER, VARIABLE, Graph
from aladin_cli.numerics.patterns import distinct_rows

_FEWEST = 8
"""Fewer alike summands are left to the graph, which is then as quick, and finds what they share."""


class Repeats:
    def __init__(self, expressions: Expressions, summands: Summands, height: int) -> None:
        self._expressions, self._summands, self._height = expressions, summands, height
        self.terms: list[Term] = []
        self.are_taken: Mask = np.zeros(summands.starts.size, bool)
        lengths = summands.ends - summands.starts
        operations = np.flatnonzero(lengths > 1)
        for own in _groups(operations, lengths[operations]):
            tokens = summands.starts[own, None] + np.arange(lengths[own[0]])
            codes = expressions.codes.take(tokens)
            for alike in _groups(np.arange(own.size), distinct_rows(codes)[1]):
                shape = codes[alike[0]]
                if DEFINED not in shape:
                    values = expressions.values.take(tokens[alike])
                    self._take(own[alike], shape, values, np.isin(shape, LISTED_CODES))

    def _take(self, own: Indices, codes: Any, values: Floats, in_shape: Mask) -> None:
        """`values` has a row for each summand. Those that are `in_shape` must be the same."""
        if (values[:, in_shape] != values[0, in_shape]).any():
            for alike in _groups(np.arange(own.size), distinct_rows(values[:, in_shape])[1]):
                self._take(own[alike], codes, values[alike], in_shape)
            return
        shape = _Shape(codes, values)
        if (exponents := shape.exponents()).any():
            self._take(own, codes, values, in_shape | exponents)
        elif shape.is_atom():
            columns, constants = (values[:, places] for places in shape.inputs)
            firsts, use = distinct_rows(np.hstack([columns, constants]))
            entries = self._summands.weights[own], (self._summands.rows[own], use)
            weights = sp.csr_matrix(entries, (self._height, firsts.size))
            weights.eliminate_zeros()
            if not (is_used := np.bincount(weights.indices, minlength=firsts.size) > 0).all():
                firsts, weights = firsts[is_used], weights[:, is_used]
            if firsts.size:
                read = columns[firsts].astype(np.intp)
                self.terms.append(Term(shape.kernel(), read, constants[firsts], weights))
            self.are_taken[own] = True


class _Shape:
    """One summand for all. Leaves that agree in every summand are one input, or one number."""

    def __init__(self, codes: Any, values: Floats) -> None:
        maker = NodeMaker()
        self._graph: Graph = maker.graph
        self.inputs: list[Indices] = []
        """The first token of each variable, and of each constant that differs."""
        leaves: list[Any] = values[0].tolist()
        for place in np.flatnonzero(codes == CONSTANT).tolist():
            leaves[place] = partial(self._graph.constant, leaves[place])
        differs = (codes == CONSTANT) & (values != values[0]).any(axis=0)
        for is_input, make in (
            (codes == FREE, maker.graph.variable),
            (differs, maker.graph.parameter),
        ):
            places, numbers = np.flatnonzero(is_input), dict[bytes, tuple[int, int]]()
            for place, column in zip(places.tolist(), values.T[places], strict=True):
                number, _ = numbers.setdefault(column.tobytes(), (len(numbers), place))
                leaves[place] = partial(make, number)
            self.inputs.append(np.array([place for _, place in numbers.values()], np.intp))
        maker.leaves = dict.fromkeys((CONSTANT, FREE), lambda leaf: leaf())
        (self._root,) = maker.nodes(codes.tolist(), leaves)
        self._length = codes.size

    def exponents(self) -> Mask:
        """The tokens of those that differ. An exponent belongs to the shape, as in the graph."""
        nodes, marked = self._graph.nodes, np.zeros(self._length, bool)
        for operation, *operands in nodes:
            if operation == ca.OP_POW and (exponent := nodes[operands[1]])[0] == PARAMETER:
                marked[self.inputs[1][exponent[1]]] = True
        return marked

    def is_atom(self) -> bool:
        """False if the graph would take it apart, or would work out a part of each summand."""
        graph = self._graph
        folds = any(not shape.varies for shape in graph.shapes[len(LEAVES) :])
        root = graph.shape(self._root)
        return root.size > 1 and not (folds or root.combines)

    def kernel(self) -> ca.Function:
        z, c = (ca.SX.sym(name, own.size) for name, own in zip("zc", self.inputs, strict=True))
        symbols, built = {VARIABLE: z.nonzeros(), PARAMETER: c.nonzeros()}, list[Any]()
        for operation, *operands in self._graph.nodes:
            if operation not in LEAVES:
                built.append(self._graph.expression(operation, [built[one] for one in operands]))
            elif operation in symbols:
                built.append(ca.SX(symbols[operation][operands[0]]))
            else:
                built.append(ca.SX(operands[0]))
        return ca.Function("kernel", [z, c], [ca.densify(built[self._root])])


def _groups(members: Indices, labels: Indices) -> Iterator[Indices]:
    """The members of each label that has enough of them."""
    order, counts = np.argsort(labels, kind="stable"), np.bincount(labels)
    ends = np.cumsum(counts)
    for label in np.flatnonzero(counts >= _FEWEST):
        yield members[order[ends[label] - counts[label] : ends[label]]]
