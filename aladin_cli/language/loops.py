"""`for` clauses: pass by pass, or laid out as members to be evaluated all at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.language.arrays import stack
from aladin_cli.language.indexing import item
from aladin_cli.language.limits import MAX_REPEATS, LoopForecast, check_limit, check_shape
from aladin_cli.language.members import ONCE, Members, in_pass
from aladin_cli.language.scope import Scope
from aladin_cli.language.syntax import Clause, Comprehension, Node
from aladin_cli.language.table_rows import NumberedRows, Row, Tabular
from aladin_cli.language.values import (
    Array,
    Entries,
    MembersDiffer,
    Object,
    Symbolic,
    Value,
    by_member,
    collect,
    constant,
    describe_shape,
    scalar,
    truth,
)

Resolve = Callable[[Node, Scope], Value | Object]

_FEWEST_TO_BATCH = 8


def value_of(result: Value | Object, node: Node) -> Value:
    if isinstance(result, Object):
        with node.span.located():
            return result.as_value()
    return result


def passes(
    clauses: Sequence[Clause], scope: Scope, resolve: Resolve
) -> Iterator[tuple[Scope, dict[str, Value | Row]]]:
    """The scope of each pass, and its loop variables."""
    if not clauses:
        yield scope, {}
        return
    clause = clauses[0]
    iterable, table = _iterable(clause, scope, resolve)
    with clause.span.located():
        length = _length(clause, iterable)
        check_limit(scope.repeats * length, MAX_REPEATS, "passes of a loop")
    forecast = LoopForecast(scope.budget)
    for position in range(length):
        values = [item(iterable, position)]
        if len(clause.targets) > 1:
            values = [item(values[0], k) for k in range(len(clause.targets))]
        variables: dict[str, Value | Row] = dict(zip(clause.targets, values, strict=True))
        if table is not None:
            variables[clause.targets[-1]] = Row(np.array([table]), np.asarray(float(position)))
        inner = scope.child(variables, passes=length)
        if all(holds(condition, inner, resolve) for condition in clause.conditions):
            for innermost, others in passes(clauses[1:], inner, resolve):
                yield innermost, variables | others
        try:
            forecast.end_pass(length - position - 1)
        except InputError as error:
            raise clause.span.locate(error) from None


def loop_members(clauses: Sequence[Clause], scope: Scope, resolve: Resolve) -> Members:
    """All the passes in order, found without a Python loop over them."""
    members = ONCE
    for clause in clauses:
        with clause.span.located():
            members = _extend(members, clause, scope, resolve)
        for condition in clause.conditions:
            keep = np.zeros(members.count, bool)
            with condition.span.located():
                for rows, test in members.groups(scope, partial(_test, condition, resolve)):
                    keep[rows] = test
            members = members.taken(np.flatnonzero(keep))
    return members


def comprehend(node: Comprehension, scope: Scope, resolve: Resolve) -> Value:
    """The items of all passes, stacked."""
    if not scope.batched:
        # Whatever goes wrong in the batch, the plain loop either copes or names the pass.
        with suppress(MembersDiffer, InputError):
            if (result := _comprehend_at_once(node, scope, resolve)) is not None:
                return result
    return stack(collect(_one_by_one(node, scope, resolve)))


def _one_by_one(node: Comprehension, scope: Scope, resolve: Resolve) -> Iterator[Value]:
    for inner, variables in passes(node.clauses, scope, resolve):
        try:
            yield value_of(resolve(node.item, inner), node.item)
        except InputError as error:
            raise in_pass(error, variables) from None


def _comprehend_at_once(node: Comprehension, scope: Scope, resolve: Resolve) -> Value | None:
    members = loop_members(node.clauses, scope, resolve)
    if members.count < _FEWEST_TO_BATCH:
        return None
    inner = scope.child(members.bindings(np.arange(members.count)), passes=members.count)
    value = value_of(resolve(node.item, inner), node.item)
    if isinstance(value, Symbolic) and not isinstance(value, Entries):
        return None
    check_shape((members.count, *value.shape))
    array = by_member(value.positions if isinstance(value, Entries) else value)
    stacked = np.broadcast_to(array, (members.count, *value.shape))
    return Entries(stacked, value.space) if isinstance(value, Entries) else stacked


def holds(condition: Node, scope: Scope, resolve: Resolve) -> bool:
    with condition.span.located():
        return truth(value_of(resolve(condition, scope), condition))


def _test(condition: Node, resolve: Resolve, scope: Scope, _rows: Array) -> Array:
    test = value_of(resolve(condition, scope), condition)
    return by_member(scalar(test, "a condition")) != 0


def _iterable(clause: Clause, scope: Scope, resolve: Resolve) -> tuple[Value, Tabular | None]:
    """What the loop runs over. For a table these are the numbers of its rows, with the table."""
    source = resolve(clause.iterable, scope)
    if not isinstance(source, Tabular | NumberedRows):
        return value_of(source, clause.iterable), None
    table, names = (source, 1) if isinstance(source, Tabular) else (source.table, 2)
    if len(clause.targets) != names:
        remedy = "Write 'for row in table' or 'for k, row in enumerate(table)', then row.column."
        raise clause.span.error("these names do not fit the rows of a table", remedy)
    positions = np.arange(float(table.length()))
    return positions if names == 1 else np.column_stack([positions, positions]), table


def _length(clause: Clause, iterable: Value) -> int:
    if not iterable.shape:
        raise InputError("cannot loop over a scalar", "For 0, 1, ..., n - 1 write range(n).")
    count = len(clause.targets)
    if count > 1 and iterable.shape[0] and iterable.shape[1:2] != (count,):
        raise InputError(f"cannot unpack {describe_shape(iterable.shape[1:])} into {count} names")
    return iterable.shape[0]


def _extend(members: Members, clause: Clause, scope: Scope, resolve: Resolve) -> Members:
    """The members, each repeated once for every item that the clause runs over."""

    def items_of(inner: Scope, rows: Array) -> tuple[Array, Tabular | None]:
        found, table = _iterable(clause, inner, resolve)
        iterable = constant(found, "what this loop runs over")
        _length(clause, iterable)
        return np.broadcast_to(by_member(iterable), (len(rows), *iterable.shape)), table

    parents, items, count = [], [], 0
    table_of = np.full(members.count, None)
    for rows, (array, table) in members.groups(scope, items_of):
        table_of[rows] = table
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
    inherited, owners = members.taken(parent[order]), table_of[parent[order]]
    variables = {**inherited.variables, **dict(zip(clause.targets, columns, strict=True))}
    tables = {name: array for name, array in inherited.tables.items() if name not in clause.targets}
    if owners.any():
        if not owners.astype(bool).all():
            raise InputError("this loop runs over a table in some passes only")
        tables[clause.targets[-1]] = owners
    return Members(count, variables, tables)
