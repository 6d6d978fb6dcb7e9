"""Where each subproblem's variables lie among the columns of the coupling matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from aladin_cli.core.problem import Block, total_size
from aladin_cli.inputs.yaml.parsed_file import ParsedFile
from aladin_cli.inputs.yaml.references import Member
from aladin_cli.language.arrays import attribute
from aladin_cli.language.indexing import checked_positions, subscript
from aladin_cli.language.limits import MAX_ENTRIES, check_limit, check_shape
from aladin_cli.language.values import (
    Array,
    Batched,
    Constant,
    Entries,
    Object,
    Space,
    Value,
    by_member,
    from_members,
    numbers,
    position_grid,
    shared,
)


class Columns:
    def __init__(self, parsed: ParsedFile) -> None:
        known: dict[tuple[Block, ...], int] = {}
        self.layout_of = np.zeros(sum(entry.members.count for entry in parsed.entries), np.intp)
        for entry in parsed.entries:
            for rows, layout in entry.groups(entry.layout):
                self.layout_of[entry.first + rows] = known.setdefault(layout, len(known))
        self.layouts = list(known)
        sizes = np.array([total_size(layout) for layout in self.layouts], np.intp)
        self.offsets = np.concatenate([[0], np.cumsum(sizes[self.layout_of])])
        check_limit(self.offsets[-1], MAX_ENTRIES, "variables")

    def variable(self, member: Member, name: str, space: Space) -> Object:
        subproblems = member.entry.first + np.atleast_1d(numbers(member.rows))
        position = list(member.entry.variables).index(name)
        present, kinds = self.layout_of[subproblems], np.zeros(1, np.intp)
        if len(present) > 1:
            present, kinds = np.unique(present, return_inverse=True)
        layouts = [self.layouts[layout] for layout in present]
        within = np.array([total_size(layout[:position]) for layout in layouts])
        starts = self.offsets[subproblems] + within[kinds]
        return _Variable(starts, [layout[position].shape for layout in layouts], kinds, space)


class _Variable(Object):
    """A variable of one or several members, whose length may differ between them.

    Indexing it costs nothing for the entries that are not picked, and needs no common length.
    """

    description = "a variable"

    def __init__(
        self, starts: Array, shapes: list[tuple[int, ...]], kinds: Array, space: Space
    ) -> None:
        self._starts = starts
        self._shapes = shapes
        self._kinds = kinds
        self._space = space

    def attribute(self, name: str) -> Value:
        return attribute(self.as_value(), name)

    def length(self) -> int:
        return (self.as_value().shape or (1,))[0]

    def subscript(self, indices: list[Any]) -> Value:
        index = indices[0]
        by_number = isinstance(index, np.ndarray | Batched) and numbers(index).dtype != bool
        if not by_number or len(indices) > 1 or any(len(shape) != 1 for shape in self._shapes):
            return subscript(self.as_value(), indices)
        lengths = self._per_member(np.array(self._shapes)[self._kinds, 0], len(index.shape))
        spread = np.broadcast_arrays(by_member(index), lengths)[0]
        return self._entries(checked_positions(Batched(spread), lengths))

    def as_value(self) -> Value:
        first_alike = np.array([self._shapes.index(shape) for shape in self._shapes])
        shape = self._shapes[shared(Batched(first_alike[self._kinds]), "a shape")]
        check_shape((len(self._starts), *shape))
        return self._entries(position_grid(shape))

    def _entries(self, offsets: Constant) -> Entries:
        positions = self._per_member(self._starts, len(offsets.shape)) + by_member(offsets)
        return Entries(from_members(positions), self._space)

    @staticmethod
    def _per_member(array: Array, ndim: int) -> Array:
        return array.reshape((-1,) + (1,) * ndim)
