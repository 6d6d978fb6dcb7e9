"""`for` clauses: pass by pass, or laid out as members to be evaluated all at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.language.arrays import stack
from aladin_cli.language.indexing import item
from aladin_cli.language.limits import MAX_REPEATS, Pace, check_limit, check_shape
from aladin_cli.language.members import ONCE, Members, in_pass
from aladin_cli.language.scope import Scope
from aladin_cli.language.syntax import Clause, Comprehension, Node
from aladin_cli.language.values import (
    Array,
    Entries,
    MembersDiffer,
    Symbolic,
    Value,
    by_member,
    collect,
    constant,
    describe_shape,
    scalar,
    truth,
)

Evaluate = Callable[[Node, Scope], Value]

_FEWEST_TO_BATCH = 8


def passes(
    clauses: Sequence[Clause], scope: Scope, evaluate: Evaluate
) -> Iterator[tuple[Scope, dict[str, Value]]]:
    """The scope of each pass, and its loop variables."""
    if not clauses:
        yield scope, {}
        return
    clause = clauses[0]
    iterable = evaluate(clause.iterable, scope)
    with clause.span.blamed():
        length = _length(clause, iterable)
        check_limit(scope.repeats * length, MAX_REPEATS, "passes of a loop")
    pace = Pace(scope.budget)
    for position in range(length):
        values = [item(iterable, position)]
        if len(clause.targets) > 1:
            values = [item(values[0], k) for k in range(len(clause.targets))]
        variables = dict(zip(clause.targets, values, strict=True))
        inner = scope.child(variables)
        inner.repeats *= length
        if all(_holds(condition, inner, evaluate) for condition in clause.conditions):
            for innermost, others in passes(clauses[1:], inner, evaluate):
                yield innermost, variables | others
        try:
            pace.end_pass(length - position - 1)
        except InputError as error:
            raise clause.span.blame(error) from None


def lay_out(clauses: Sequence[Clause], scope: Scope, evaluate: Evaluate) -> Members:
    """All the passes in order, found without a Python loop over them."""
    members = ONCE
    for clause in clauses:
        with clause.span.blamed():
            members = _extend(members, clause, scope, evaluate)
        for condition in clause.conditions:
            keep = np.zeros(members.count, bool)
            with condition.span.blamed():
                for rows, test in members.groups(scope, partial(_test, condition, evaluate)):
                    keep[rows] = test
            members = Members(int(keep.sum()), {n: a[keep] for n, a in members.variables.items()})
    return members


def comprehend(node: Comprehension, scope: Scope, evaluate: Evaluate) -> Value:
    """The items of all passes, stacked."""
    if not scope.batched:
        # Whatever goes wrong in the batch, the plain loop either copes or names the pass.
        with suppress(MembersDiffer, InputError):
            if (result := _comprehend_at_once(node, scope, evaluate)) is not None:
                return result
    return stack(collect(_one_by_one(node, scope, evaluate)))


def _one_by_one(node: Comprehension, scope: Scope, evaluate: Evaluate) -> Iterator[Value]:
    for inner, variables in passes(node.clauses, scope, evaluate):
        try:
            yield evaluate(node.item, inner)
        except InputError as error:
            raise in_pass(error, variables) from None


def _comprehend_at_once(node: Comprehension, scope: Scope, evaluate: Evaluate) -> Value | None:
    members = lay_out(node.clauses, scope, evaluate)
    if members.count < _FEWEST_TO_BATCH:
        return None
    inner = scope.child(members.bindings(np.arange(members.count)))
    inner.repeats *= members.count
    value = evaluate(node.item, inner)
    if isinstance(value, Symbolic) and not isinstance(value, Entries):
        return None
    check_shape((members.count, *value.shape))
    array = by_member(value.positions if isinstance(value, Entries) else value)
    stacked = np.broadcast_to(array, (members.count, *value.shape))
    return Entries(stacked, value.space) if isinstance(value, Entries) else stacked


def _holds(condition: Node, scope: Scope, evaluate: Evaluate) -> bool:
    with condition.span.blamed():
        return truth(evaluate(condition, scope))


def _test(condition: Node, evaluate: Evaluate, scope: Scope, _rows: Array) -> Array:
    return by_member(scalar(evaluate(condition, scope), "a condition")) != 0


def _length(clause: Clause, iterable: Value) -> int:
    if not iterable.shape:
        raise InputError("cannot loop over a scalar", "For 0, 1, ..., n - 1 write range(n).")
    count = len(clause.targets)
    if count > 1 and iterable.shape[0] and iterable.shape[1:2] != (count,):
        raise InputError(f"cannot unpack {describe_shape(iterable.shape[1:])} into {count} names")
    return iterable.shape[0]


def _extend(members: Members, clause: Clause, scope: Scope, evaluate: Evaluate) -> Members:
    """Each member once for every item of its iterable."""

    def items_of(inner: Scope, rows: Array) -> Array:
        iterable = constant(evaluate(clause.iterable, inner), "what this loop runs over")
        _length(clause, iterable)
        return np.broadcast_to(by_member(iterable), (len(rows), *iterable.shape))

    parents, items, count = [], [], 0
    for rows, array in members.groups(scope, items_of):
        count += len(rows) * array.shape[1]
        check_limit(scope.repeats * count, MAX_REPEATS, "passes of a loop")
        check_shape((count, *array.shape[2:]))
        if array.shape[1]:
            parents.append(np.repeat(rows, array.shape[1]))
            items.append(array.reshape(len(parents[-1]), *array.shape[2:]))
    if not items:
        return Members(0, dict.fromkeys([*members.variables, *clause.targets], np.empty(0)))
    if len({array.shape[1:] for array in items}) > 1:
        raise InputError("the items of this loop differ in shape from pass to pass")
    parent = np.concatenate(parents)
    order = np.argsort(parent, kind="stable")
    values = np.concatenate(items)[order]
    columns = np.moveaxis(values, 1, 0) if len(clause.targets) > 1 else [values]
    inherited = {name: array[parent[order]] for name, array in members.variables.items()}
    return Members(count, inherited | dict(zip(clause.targets, columns, strict=True)))
