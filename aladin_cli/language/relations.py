"""Written relations as rows of g = 0 and h ≤ 0."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.language import syntax
from aladin_cli.language.arithmetic import subtract
from aladin_cli.language.arrays import broadcast, common_shape, flatten
from aladin_cli.language.evaluator import chosen_branch, evaluate, resolve
from aladin_cli.language.indexing import subscript
from aladin_cli.language.loops import holds
from aladin_cli.language.scope import Scope
from aladin_cli.language.syntax import Clause, Node, Span
from aladin_cli.language.values import Symbolic, Value, like, numbers, shared


@dataclass(frozen=True)
class ConstraintRows:
    """`residual` is to be 0 if this is an equality, and at most 0 if not."""

    residual: Value
    is_equality: bool
    span: Span
    note: str = ""


def without_loop(node: Node) -> tuple[Node, list[Clause]]:
    """An entry and its trailing `for` clauses, which may be none."""
    return (node.item, node.clauses) if isinstance(node, syntax.Comprehension) else (node, [])


def unguarded(node: Node, scope: Scope) -> Node | None:
    """An entry without its trailing `if`; None where that does not hold."""
    if not isinstance(node, syntax.Guarded):
        return node
    return node.item if holds(node.condition, scope, resolve) else None


def label(span: Span, *notes: str) -> str:
    """A name for rows that reads well in a message."""
    line = f"line {span.location.line}"
    return f"'{span.text}' ({', '.join(filter(None, [line, *notes]))})"


def relation_rows(node: Node, scope: Scope) -> Iterator[ConstraintRows]:
    """One set of rows for each link of a chain such as `0 <= x <= 1`."""
    while isinstance(node, syntax.Conditional):
        node = chosen_branch(node, scope)
    if not isinstance(node, syntax.Comparison):
        remedy = "Compare two sides with ==, <= or >=."
        if isinstance(node, syntax.Logical):
            remedy = "Write each relation as a list item of its own; all of them must hold."
        raise node.span.error("this is not a relation", remedy)
    sides = [evaluate(operand, scope) for operand in node.operands]
    for k, operator in enumerate(node.operators):
        span = node.operands[k].span.to(node.operands[k + 1].span)
        if operator == "!=":
            raise span.error("'!=' cannot be a constraint", "Keep a distance: (a - b)^2 >= gap^2.")
        if operator in ("<", ">"):
            cause = f"a strict '{operator}' cannot be a constraint"
            raise span.error(cause, f"Write '{operator}=', with a margin if you need one.")
        left, right = (sides[k + 1], sides[k]) if operator == ">=" else (sides[k], sides[k + 1])
        with span.located():
            common_shape(sides[k : k + 2])
            rows = _rows(left, right, operator == "==", span)
        yield rows


def bare_rows(node: Node, scope: Scope, is_equality: bool) -> ConstraintRows:
    """The rows of an expression that is listed under `equalities` or `inequalities`."""
    if isinstance(node, syntax.Comparison):
        sign = "== 0" if is_equality else "<= 0"
        remedy = f"Move it to 'constraints', or write only the expression that is {sign}."
        raise node.span.error("a bare expression is expected here, not a relation", remedy)
    with node.span.located():
        return _rows(evaluate(node, scope), np.asarray(0.0), is_equality, node.span)


def _rows(left: Value, right: Value, is_equality: bool, span: Span) -> ConstraintRows:
    """The rows of `left == right` or `left <= right`, without those that hold at infinity."""
    shape = common_shape([left, right])
    needed = np.ones(shape, bool)
    for side, harmless in ((left, -np.inf), (right, np.inf)):
        if isinstance(side, Symbolic) or not np.isinf(array := numbers(side)).any():
            continue
        if is_equality or (array == -harmless).any():
            raise InputError("this can never hold, because one side is infinite")
        needed &= shared(like(side, array != harmless), "a bound")
    if needed.all():
        return ConstraintRows(subtract(left, right), is_equality, span)
    kept = [np.flatnonzero(needed.ravel(order="F"))]
    left, right = (subscript(flatten(broadcast(side, shape)), kept) for side in (left, right))
    return ConstraintRows(subtract(left, right), is_equality, span, "without its infinite bounds")
