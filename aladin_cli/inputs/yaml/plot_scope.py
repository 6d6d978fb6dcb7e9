"""The names in `plots`: those of `coupling`, whole repeated entries, `lambda` and `tables`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError, did_you_mean
from aladin_cli.core.problem import Floats
from aladin_cli.core.result import Result
from aladin_cli.core.segments import joined
from aladin_cli.core.sketch import Joins
from aladin_cli.inputs.yaml.closed_loop import solved_value
from aladin_cli.inputs.yaml.entry import Entry
from aladin_cli.inputs.yaml.parsed_file import ParsedFile
from aladin_cli.inputs.yaml.references import Member, References, Repeated
from aladin_cli.language.arrays import stack
from aladin_cli.language.scope import Binding, Scope
from aladin_cli.language.tokens import canonical_name
from aladin_cli.language.values import (
    Batched,
    MembersDiffer,
    Object,
    Value,
    as_value,
    by_member,
    constant,
)


class Unsolved(Exception):
    """A result table is read before a solve, when not even its length is known."""


def solved_scope(
    parsed: ParsedFile, result: Result, joins: Joins, clock: Mapping[str, float]
) -> Scope:
    references = References(parsed, partial(solved_value, result.solution, result.parameters))
    return _scope(parsed, references, result.lambda_, result.tables, joins, clock)


def trial_scope(parsed: ParsedFile, rows: int, joins: Joins, clock: Mapping[str, float]) -> Scope:
    """The scope with stand-ins for a solution, and for the multipliers of `rows` coupling rows."""
    tables: dict[str, dict[str, None]] = {}
    for entry in parsed.entries:
        for name, columns in entry.spec.tables.items():
            tables.setdefault(name, {}).update(dict.fromkeys(columns))
    return _scope(parsed, References(parsed, _trial_value), np.ones(rows), tables, joins, clock)


def _trial_value(member: Member, name: str) -> Value | Object:
    entry, data = member.entry, member.data_scope()
    if name in entry.parameters:
        return entry.valued_scope(data).lookup(name)
    shape = entry.layout(data)[list(entry.variables).index(name)].shape
    # Irregular, so that no matrix is singular by chance.
    return np.asarray(np.random.default_rng(0).random(shape))


def _scope(
    parsed: ParsedFile,
    references: References,
    lam: Floats,
    tables: Mapping[str, Mapping[str, Any]],
    joins: Joins,
    clock: Mapping[str, float],
) -> Scope:
    scope = references.scope
    given: dict[str, Binding] = {name: np.asarray(float(value)) for name, value in clock.items()}
    given |= {"lambda": lam, "tables": _Parts("the result tables", tables)}
    names = {name: value for name, value in given.items() if scope.find(name) is None}
    for entry in parsed.entries:
        name = canonical_name(entry.name)
        if entry.members.variables:
            names[name] = _AllMembers(entry, references, joins.get(entry.name, {}))
    return scope.child(names)


class _Parts(Object):
    """The tables by name, or one table's columns."""

    def __init__(self, description: str, parts: Mapping[str, Any]) -> None:
        self.description, self._parts = description, parts

    def attribute(self, name: str) -> Value | Object:
        if name not in self._parts:
            remedy = (
                did_you_mean(name, self._parts) or f"Known: {', '.join(self._parts) or 'none'}."
            )
            raise InputError(f"there is no '{name}' in {self.description}", remedy)
        part = self._parts[name]
        if part is None:
            raise Unsolved
        if isinstance(part, Mapping):
            return _Parts(f"the table '{name}'", part)
        return np.asarray(part, float)


class _AllMembers(Repeated):
    """A repeated entry, whose `.name` is that of all members: joined in time, or a row each."""

    def __init__(self, entry: Entry, references: References, ties: Mapping[str, int]) -> None:
        super().__init__(entry, references)
        self._ties = ties

    def attribute(self, name: str) -> Value:
        arrays = self._of_each(name)
        if self._ties and arrays:
            ties = {canonical_name(tied): axis for tied, axis in self._ties.items()}
            if whole := joined(arrays, name, ties, self._of_each(next(iter(ties)))):
                return whole[0]
        return stack(arrays)

    def _of_each(self, name: str) -> list[Floats]:
        rows = np.arange(self.length())
        if rows.size > 1:
            try:
                at_once = self._of(Batched(rows), name)
                return list(np.broadcast_to(at_once, (rows.size, *at_once.shape[1:])))
            except MembersDiffer:
                pass
        return [np.asarray(self._of(np.asarray(row), name)[0]) for row in rows]

    def _of(self, rows: Any, name: str) -> Floats:
        value = as_value(Member(self._entry, rows, self._references).attribute(name))
        return by_member(constant(value, f"'{name}'"))
