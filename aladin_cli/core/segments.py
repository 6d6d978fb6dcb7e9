"""Time splits: subproblems in a row, each starting where the one before it ends."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from aladin_cli.core.problem import Floats, Indices, Problem, block_slices
from aladin_cli.core.sketch import Joins


def entry_of(subproblem: str) -> str:
    return subproblem.partition("[")[0]


def members_by_entry(subproblems: Iterable[str]) -> dict[str, list[str]]:
    entries: dict[str, list[str]] = {}
    for name in subproblems:
        entries.setdefault(entry_of(name), []).append(name)
    return entries


class Ties:
    """The coupling rows that equate two variables."""

    def __init__(self, problem: Problem) -> None:
        self._problem, coupling = problem, problem.coupling
        matrix = coupling.matrix
        candidate = (np.diff(matrix.indptr) == 2) & (coupling.b == 0)
        candidate[list(coupling.inequalities)] = False
        first = matrix.indptr[:-1][candidate]
        first = first[matrix.data[first] == -matrix.data[first + 1]]
        ends = matrix.indices[first], matrix.indices[first + 1]
        self.pairs: Indices = np.array([np.minimum(*ends), np.maximum(*ends)])
        """The two columns of each row, the lower one above the other."""

    def joins(self) -> Joins:
        joins: Joins = {}
        if not self._any_within_one_name():
            return joins
        problem = self._problem
        for entry, names in members_by_entry(problem.names).items():
            members = [problem.numbers[name] for name in names]
            for block in problem.variables(members[0]) if len(members) > 1 else ():
                for axis in range(len(block.shape)):
                    if all(self._continues(*pair, block.name, axis) for pair in pairwise(members)):
                        joins.setdefault(entry, {})[block.name] = axis
        return joins

    def _any_within_one_name(self) -> bool:
        """A quick test that spares most problems the walk over all their subproblems."""
        problem, numbers = self._problem, dict[str, int]()
        names = [
            np.repeat(
                [numbers.setdefault(one.name, len(numbers)) for one in own],
                [one.size for one in own],
            )
            for own in problem.layouts
        ]
        firsts = np.cumsum([0, *map(len, names)])[problem.layout_of] - problem.offsets[:-1]
        places = self.pairs + np.repeat(firsts, np.diff(problem.offsets)).take(self.pairs)
        return bool(np.equal(*np.concatenate([[], *names]).take(places)).any())

    def _continues(self, earlier: int, later: int, name: str, axis: int) -> bool:
        ends = []
        for member, end in ((earlier, -1), (later, 0)):
            columns = self.columns(member, name)
            if axis >= columns.ndim or columns.shape[axis] < 2 or not columns.size:
                return False
            ends.append(columns.take(end, axis).ravel())
        if ends[0].size != ends[1].size:
            return False
        wanted = ends[0] * self._problem.offsets[-1] + ends[1]
        found = self._keys.take(np.searchsorted(self._keys, wanted), mode="clip")
        return np.array_equal(found, wanted)

    def columns(self, member: int, name: str) -> Indices:
        """Those of one variable, in its shape."""
        for block, where in block_slices(self._problem.variables(member)).items():
            if block.name == name:
                own = np.arange(where.start, where.stop).reshape(block.shape, order="F")
                return np.asarray(self._problem.offsets[member] + own)
        return np.zeros(0, np.intp)

    @cached_property
    def _keys(self) -> Indices:
        """A number that identifies each pair of columns, sorted."""
        return np.sort(self.pairs[0].astype(np.intp) * self._problem.offsets[-1] + self.pairs[1])


def joined(
    arrays: Sequence[Floats], name: str, ties: Mapping[str, int], tied: Sequence[Floats]
) -> tuple[Floats, int, bool] | None:
    """The segments' arrays as one, its time axis, and whether it has a value per interval.

    `tied` are the segments' values of the first variable in `ties`, which count the points in
    time. None for arrays that have neither a value per point nor one per interval.
    """
    points = [array.shape[next(iter(ties.values()))] for array in tied]
    if len({array.ndim for array in arrays}) > 1:
        return None
    axes = [ties[name]] if name in ties else range(arrays[0].ndim)[::-1]
    for per_interval in (True, False):
        for axis in axes:
            lengths = [array.shape[axis] + per_interval for array in arrays]
            others = {array.shape[:axis] + array.shape[axis + 1 :] for array in arrays}
            if lengths == points and len(others) == 1:
                # Neighbours share a point, which is taken from the earlier.
                later = arrays[1:] if per_interval else [np.delete(a, 0, axis) for a in arrays[1:]]
                return np.concatenate([arrays[0], *later], axis), axis, per_interval
    return None
