"""Walking the tree of an expression."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError, Location
from aladin_cli.language import syntax
from aladin_cli.language.arithmetic import OPERATORS, PREFIXES
from aladin_cli.language.arrays import attribute, stack
from aladin_cli.language.indexing import Index, subscript
from aladin_cli.language.limits import MAX_KEPT_ENTRIES, Budget
from aladin_cli.language.linear_algebra import matmul
from aladin_cli.language.loops import comprehend, holds, value_of
from aladin_cli.language.members import format_number
from aladin_cli.language.scope import Function, Scope
from aladin_cli.language.syntax import Node
from aladin_cli.language.table_rows import Row
from aladin_cli.language.values import (
    Object,
    Symbolic,
    Value,
    collect,
    entry_count,
    like,
    numbers,
    truth,
)


class Items(Object):
    """A list written as an argument: sum, min and max combine its items, as Python's do."""

    description = "a list"

    def __init__(self, stacked: Value) -> None:
        self.stacked = stacked

    def as_value(self) -> Value:
        return self.stacked


class Parts(Object):
    """A list written as an argument, whose items may differ in shape."""

    description = "a list"

    def __init__(self, parts: list[Value]) -> None:
        self.parts = parts

    def as_value(self) -> Value:
        return stack(self.parts)


@contextmanager
def evaluation(budget: Budget, location: Location) -> Iterator[None]:
    """The frame around all evaluating: a fresh budget, and no error but InputError."""
    budget.renew()
    try:
        with np.errstate(all="ignore"):
            yield
    except RecursionError:
        remedy = "Shorten the longest chain of definitions that each use the next."
        raise InputError("the definitions are nested too deeply", remedy, location) from None
    except MemoryError:
        raise InputError("this problem does not fit in memory", "", location) from None
    except InputError as error:
        error.location = error.location or location
        raise


def evaluate(node: Node, scope: Scope) -> Value:
    return value_of(resolve(node, scope), node)


def resolve(node: Node, scope: Scope) -> Value | Object:
    """What a node stands for: a value, a function, a table or a subproblem."""
    try:
        result = _RULES[type(node)](node, scope)
        is_new = not isinstance(node, syntax.Name | syntax.Attribute)
        scope.budget.spend_step(entry_count(result) if is_new else 0)
    except InputError as error:
        raise node.span.locate(error) from None
    return result


def _operation(node: syntax.Operation, scope: Scope) -> Value:
    first = node.operands[0]
    result: Any = resolve(first, scope) if node.operators[0] == "@" else evaluate(first, scope)
    for operator, operand in zip(node.operators, node.operands[1:], strict=True):
        right = evaluate(operand, scope)
        try:
            result = (
                matmul(result, right) if operator == "@" else OPERATORS[operator](result, right)
            )
            scope.budget.spend_step(entry_count(result))
        except InputError as error:
            # In a long sum, the operand is a better pointer than the whole.
            raise (node if len(node.operands) == 2 else operand).span.locate(error) from None
    return result


def _comparison(node: syntax.Comparison, scope: Scope) -> Value:
    sides = [evaluate(operand, scope) for operand in node.operands]
    result = OPERATORS[node.operators[0]](sides[0], sides[1])
    for k in range(1, len(node.operators)):
        result = OPERATORS["and"](result, OPERATORS[node.operators[k]](sides[k], sides[k + 1]))
    return result


def _logical(node: syntax.Logical, scope: Scope) -> Value:
    """`and` or `or` by element. A constant scalar that settles the result ends it, as in Python."""
    result = evaluate(node.operands[0], scope)
    for operand in node.operands[1:]:
        test = None if isinstance(result, Symbolic) or result.shape else result
        if test is not None and ((numbers(test) != 0) == (node.operator == "or")).all():
            return like(test, numbers(test) != 0)
        right = evaluate(operand, scope)
        if test is not None and right.shape:
            truth(test)  # members whose result would be a scalar must part from the others
        result = OPERATORS[node.operator](result, right)
    return result


def chosen_branch(node: syntax.Conditional, scope: Scope) -> Node:
    return node.then if holds(node.condition, scope, resolve) else node.otherwise


def _call(node: syntax.Call, scope: Scope) -> Value:
    function = resolve(node.function, scope)
    if not isinstance(function, Function):
        raise InputError(f"'{node.function.span.text}' is not a function", _as_index(node))
    given = (_argument(argument, scope, function) for argument in node.arguments)
    arguments = collect(given, MAX_KEPT_ENTRIES)
    keywords = {name: resolve(argument, scope) for name, argument in node.keywords.items()}
    try:
        return function.call(arguments, keywords, scope)
    except InputError as error:
        if error.location and not scope.budget.open_calls:
            error.cause += f" (in the call of '{function.name}' in line {node.span.location.line})"
        raise


def _argument(node: Node, scope: Scope, function: Function) -> Value | Object:
    if function.takes_parts and isinstance(node, syntax.ListDisplay):
        return Parts(collect(evaluate(item, scope) for item in node.items))
    is_list = isinstance(node, syntax.Comprehension | syntax.ListDisplay)
    return Items(evaluate(node, scope)) if is_list else resolve(node, scope)


def _as_index(node: syntax.Call) -> str:
    """MATLAB's `x(1)` as it is written here."""
    indices = ", ".join(
        format_number(argument.value - 1)
        if isinstance(argument, syntax.Number)
        else f"{argument.span.text} - 1"
        for argument in node.arguments
    )
    name = node.function.span.text
    return f"Index with square brackets, from 0: {name}[{indices}]. A product needs '*'."


def _attribute(node: syntax.Attribute, scope: Scope) -> Value | Object:
    if isinstance(node.owner, syntax.Name):
        scope.refuse_library(node.owner.name, node.name)
    owner = resolve(node.owner, scope)
    return owner.attribute(node.name) if isinstance(owner, Object) else attribute(owner, node.name)


def _subscript(node: syntax.Subscript, scope: Scope) -> Value | Object:
    owner = resolve(node.owner, scope)
    indices = [_index(index, scope) for index in node.indices]
    return owner.subscript(indices) if isinstance(owner, Object) else subscript(owner, indices)


def _index(node: Node, scope: Scope) -> Index:
    if isinstance(node, syntax.Slice):
        return slice(*(bound and evaluate(bound, scope) for bound in node.bounds))
    if isinstance(node, syntax.NewAxis):
        return None
    index = resolve(node, scope)
    return index.position if isinstance(index, Row) else value_of(index, node)


def _list(node: syntax.ListDisplay, scope: Scope) -> Value:
    return stack(collect(evaluate(item, scope) for item in node.items))


_RULES: dict[type, Callable[[Any, Scope], Value | Object]] = {
    syntax.Number: lambda node, scope: np.asarray(node.value),
    syntax.Name: lambda node, scope: scope.lookup(node.name),
    syntax.Operation: _operation,
    syntax.Comparison: _comparison,
    syntax.Logical: _logical,
    syntax.Unary: lambda node, scope: PREFIXES[node.operator](evaluate(node.operand, scope)),
    syntax.Conditional: lambda node, scope: resolve(chosen_branch(node, scope), scope),
    syntax.Call: _call,
    syntax.Attribute: _attribute,
    syntax.Subscript: _subscript,
    syntax.ListDisplay: _list,
    syntax.Comprehension: lambda node, scope: comprehend(node, scope, resolve),
}
