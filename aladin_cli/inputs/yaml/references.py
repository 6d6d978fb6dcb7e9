"""Subproblems as names in `coupling` and `mpc`: the `cart[i]` of `cart[i].x`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError, did_you_mean
from aladin_cli.inputs.yaml.entry import Entry
from aladin_cli.inputs.yaml.parsed_file import ParsedFile
from aladin_cli.language.arrays import stack
from aladin_cli.language.members import format_number
from aladin_cli.language.scope import Binding, Definition, Scope
from aladin_cli.language.tokens import canonical_name
from aladin_cli.language.values import (
    Array,
    Constant,
    Object,
    Value,
    as_value,
    by_member,
    constant,
    from_members,
    numbers,
    scalar,
)

Reader = Callable[["Member", str], Value | Object]
"""Gives the meaning of one of a member's variables or parameters."""


class References:
    """The scope of the subproblems' and the top level's names, whose values `read` gives."""

    def __init__(self, parsed: ParsedFile, read: Reader, outer: Scope | None = None) -> None:
        """`outer` is the file's scope with further names."""
        self.read = read
        self.model = Member(parsed.model, np.asarray(0), self) if parsed.model else None
        self._subproblems = (outer or parsed.scope).child(
            {
                canonical_name(entry.name): Repeated(entry, self)
                if entry.members.variables
                else Member(entry, np.asarray(0), self)
                for entry in parsed.entries
            }
        )
        self.renew(batched=False)

    def renew(self, batched: bool) -> None:
        """Forgets what has been read. `batched` says whether a loop's passes are read at once."""
        self.has_read_lets = False
        self._local: dict[tuple[Entry, bytes], Scope] = {}
        self.scope = self._subproblems.child({}, batched)
        if self.model:
            top = self.model.entry
            self.scope = top.scope_with(self.scope, self.model.values())
            self._local[top, _key(self.model.rows)] = self.scope

    def let(self, member: Member, name: str) -> Value | Object:
        entry, key = member.entry, (member.entry, _key(member.rows))
        if key not in self._local:
            data = member.data_scope(self.scope.batched)
            shared = self.model.values() if self.model else None
            self._local[key] = entry.scope_with(data, member.values(), shared)
        value = self._local[key].lookup(name)
        self.has_read_lets = True
        return value


def _key(rows: Constant) -> bytes:
    return numbers(rows).tobytes()


class Member(Object):
    """A subproblem, by its row among the members of its entry; a batch of them in a loop."""

    def __init__(self, entry: Entry, rows: Constant, references: References) -> None:
        self.entry = entry
        self.rows = rows
        self.description = f"the subproblem '{entry.name}'"
        self._references = references

    def data_scope(self, batched: bool = False) -> Scope:
        return self.entry.data_scope(np.atleast_1d(numbers(self.rows)), batched)

    def values(self) -> dict[str, Binding]:
        """The subproblem's variables and parameters, each read when it is first used."""

        def value(name: str, _scope: Scope) -> Value:
            return as_value(self._references.read(self, name))

        names = (*self.entry.variables, *self.entry.parameters)
        return {name: Definition(partial(value, name)) for name in names}

    def attribute(self, name: str) -> Value | Object:
        entry = self.entry
        if name in entry.variables or name in entry.parameters:
            return self._references.read(self, name)
        if name in entry.lets:
            return self._references.let(self, name)
        if name in entry.data:
            return self.data_scope().lookup(name)
        remedy = did_you_mean(name, [*entry.declared, *entry.data])
        if entry.spec.model:
            remedy = f"{remedy} Only its shares can be named: {', '.join(entry.declared)}."
            raise InputError(f"{self.description} does not share '{name}'", remedy.strip())
        if entry.model and name in entry.model.declared:
            remedy = f"It belongs to the top level: write '{name}' alone."
        remedy = remedy or f"It has {', '.join(entry.declared)}."
        raise InputError(f"{self.description} has no variable '{name}'", remedy)

    def as_value(self) -> Value:
        remedy = f"Name one of its variables, as in .{next(iter(self.entry.declared), 'x')}."
        raise InputError(f"{self.description} is not a value", remedy)


class Repeated(Object):
    """An entry with a `for`, indexed by the values of its loop variables."""

    def __init__(self, entry: Entry, references: References) -> None:
        self.description = f"the repeated subproblem '{entry.name}'"
        self._entry = entry
        self._references = references
        first, *others = entry.loop_values
        self._counts_from_zero = not others and np.array_equal(first, np.arange(len(first)))

    def length(self) -> int:
        return self._entry.members.count

    def attribute(self, name: str) -> Value:
        raise InputError(f"{self.description} needs an index", f"Write {self._usage()}.{name}.")

    def subscript(self, indices: list[Any]) -> Member:
        if len(indices) != len(self._entry.loop_values) or any(
            index is None or isinstance(index, slice) for index in indices
        ):
            raise InputError(f"{self.description} is indexed as {self._usage()}")
        key = constant(stack([scalar(index, "a subproblem's index") for index in indices]), "it")
        keys = by_member(key).astype(float)
        rows = self._rows(keys)
        if (rows < 0).any():
            wanted = ",".join(map(format_number, keys[rows < 0][0].tolist()))
            names = self._entry.names
            remedy = f"They run from {names[0]} to {names[-1]}." if names else "The loop is empty."
            raise InputError(f"there is no subproblem {self._entry.name}[{wanted}]", remedy)
        return Member(self._entry, from_members(rows), self._references)

    def _usage(self) -> str:
        return f"{self._entry.name}[{', '.join(self._entry.members.variables)}]"

    def _rows(self, keys: Array) -> Array:
        """The row of each key, or -1."""
        if not self._counts_from_zero:
            return np.array([self._row_of.get(tuple(key), -1) for key in keys.tolist()])
        rows = np.where(keys[:, 0] < 0, keys[:, 0] + self.length(), keys[:, 0])
        valid = (rows >= 0) & (rows < self.length()) & (rows == np.floor(rows))
        return np.where(valid, rows, -1).astype(np.intp)

    @cached_property
    def _row_of(self) -> dict[tuple[float, ...], int]:
        keys = zip(*(array.tolist() for array in self._entry.loop_values), strict=True)
        return {key: row for row, key in enumerate(keys)}
