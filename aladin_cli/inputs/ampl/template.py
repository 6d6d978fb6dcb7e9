"""The functions of an .nl file as constants, a linear part and terms."""

from __future__ import annotations

from dataclasses import replace

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Block, Indices, Template
from aladin_cli.inputs.ampl.expressions import CONSTANT, FREE, NodeMaker
from aladin_cli.inputs.ampl.names import Names
from aladin_cli.inputs.ampl.repeats import Repeats
from aladin_cli.inputs.ampl.segments import Segments
from aladin_cli.inputs.ampl.summands import outer_summands
from aladin_cli.inputs.standard_rows import StandardRows
from aladin_cli.numerics.functions.structure import structured_template


def written_rows(rows: StandardRows, objective: int | None) -> Indices:
    """The written row behind each of (f, g, h). A missing objective is −1."""
    return np.append(-1 if objective is None else rows.constraints + objective, rows.constraint)


def nl_template(
    found: Segments, rows: StandardRows, objective: int | None, sense: float, names: Names
) -> Template:
    """`sense` is the factor on the objective that makes it one to minimise."""
    expressions, (count, variables) = found.expressions, found.linear.shape
    written, signs = written_rows(rows, objective), np.append(sense, rows.sign)
    height, own = written.size, np.flatnonzero(written >= 0)
    summands = outer_summands(expressions, found.nonlinear[written[own]], signs[own])
    summands = summands._replace(rows=own[summands.rows]).select(summands.weights != 0)
    codes, values = expressions.codes[summands.starts], expressions.values[summands.starts]

    constants = np.append(0.0, -rows.sign * found.ranges[rows.side, rows.constraint])
    is_constant, is_linear = codes == CONSTANT, codes == FREE
    np.add.at(constants, summands.rows[is_constant], (summands.weights * values)[is_constant])
    linear = sp.csr_matrix((signs[own], (own, written[own])), (height, count)) @ found.linear
    if is_linear.any():
        entries = summands.rows[is_linear], values[is_linear].astype(np.intp)
        linear += sp.csr_matrix((summands.weights[is_linear], entries), linear.shape)

    repeats = Repeats(expressions, summands, height)
    rest, maker = summands.select(~(is_constant | is_linear | repeats.are_taken)), _defined(found)
    roots, places = np.unique(
        maker.nodes_at(expressions, rest.starts, rest.ends), return_inverse=True
    )
    labels = [names.constraints[row] for row in rows.constraint.tolist()]
    template = structured_template(
        maker.graph,
        roots.tolist(),
        (Block("x", (variables,), names.variables),),
        _blocks("equalities", labels[: rows.equalities]),
        _blocks("inequalities", labels[rows.equalities :]),
        linear=linear,
        constants=constants,
        mixing=sp.csc_matrix((rest.weights, (rest.rows, places)), (height, roots.size)),
    )
    return replace(template, terms=(*repeats.terms, *template.terms))


def _defined(found: Segments) -> NodeMaker:
    """A graph with the defined variables."""
    maker, expressions, variables = NodeMaker(), found.expressions, found.start.size
    graph, codes, values = maker.graph, expressions.codes, expressions.values
    ends = [*expressions.starts.tolist(), codes.size] if found.definitions else []
    for number, columns, factors, expression in found.definitions:
        terms = [
            graph.binary(
                ca.OP_MUL,
                graph.constant(factor),
                graph.variable(column) if column < variables else maker.defined[column],
            )
            for column, factor in zip(columns, factors, strict=True)
            if factor
        ]
        span = slice(ends[expression], ends[expression + 1])
        terms += maker.nodes(codes[span].tolist(), values[span].tolist())
        maker.defined[number] = graph.sum(terms)
    return maker


def _blocks(name: str, labels: list[str]) -> tuple[Block, ...]:
    return (Block(name, (len(labels),), labels),) if labels else ()
