"""Moves a solution one step along its horizons, to be the start of the next solve.

Each entry takes the value of its *successor*, and the last keeps its own. A variable's successor is
the next entry along its horizon. A row's is the row that reads the successors of its variables.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.named_values import require_rows
from aladin_cli.core.problem import (
    FIRST_PARAMETER_SOURCE,
    Block,
    Family,
    Floats,
    Indices,
    Problem,
    block_slices,
)
from aladin_cli.core.result import Result
from aladin_cli.core.segments import Ties, members_by_entry
from aladin_cli.numerics.functions.incidence import kernel_incidence, row_incidence
from aladin_cli.numerics.patterns import row_of_entries
from aladin_cli.reformulations.lifting.written import Written, flattened, unpacked

_Axes = dict[str, int | None]
"""The axis of each variable's horizon."""


class Shift:
    """`variables` and `duals` are the successors in the flat vectors of `Written`."""

    def __init__(self, written: Written) -> None:
        self._written, problem = written, written.problem
        self.variables, self.duals = np.arange(written.size), np.arange(written.dual_size)
        self._axes: dict[int, _Axes] = {}
        families = (family for family in written.families if family.start.size)
        for family, group in zip(families, written.multipliers, strict=True):
            self._add(family, group.places)
        self._join_segments()
        first, is_limit = written.first_bound, np.zeros(written.first_bound, bool)
        is_limit[list(problem.coupling.inequalities)] = True
        self.duals[:first] = row_successors(_coupling_incidence(problem), self.variables, is_limit)
        bounds = first + np.append(self.variables, written.size + self.variables)
        self.duals[first : first + bounds.size] = bounds

    def apply(self, result: Result) -> Result:
        written, problem, what = self._written, self._written.problem, "the warm start"
        x = flattened(problem, written.variables, result.solution, written.size, what)
        duals = flattened(problem, written.multipliers, result.multipliers, written.dual_size, what)
        duals[: written.first_bound] = require_rows(result.lambda_, written.first_bound, what)
        duals = _moved(duals[:-1], self.duals)
        return replace(
            result,
            solution=unpacked(problem, written.variables, _moved(x[:-1], self.variables)),
            multipliers=unpacked(problem, written.multipliers, duals),
            lambda_=duals[: written.first_bound],
        )

    def _add(self, family: Family, dual_places: Indices) -> None:
        problem, template = self._written.problem, family.template
        incidence = row_incidence(template)
        is_limit = np.arange(incidence.shape[0]) >= template.function.numel_out(1)
        alike: dict[tuple[tuple[str, int | None], ...], list[int]] = {}
        for row, member in enumerate(family.members.tolist()):
            given = _given_axes(problem, member, template.variables)
            alike.setdefault(tuple(given.items()), []).append(row)
        for given_axes, rows in alike.items():
            axes = _chosen_axes(template.variables, dict(given_axes), incidence, is_limit)
            successors = _along(template.variables, axes)
            self._axes |= dict.fromkeys(family.members[rows].tolist(), axes)
            firsts, places = problem.offsets[family.members[rows], None], dual_places[rows]
            self.variables[firsts + np.arange(successors.size)] = firsts + successors
            following = row_successors(incidence, successors, is_limit)
            self.duals[places[:, : is_limit.size]] = places[:, following]

    def _join_segments(self) -> None:
        """In a time split, a segment's last entries are followed by the next one's first."""
        problem = self._written.problem
        ties = Ties(problem)
        for entry, joins in ties.joins().items():
            members = [problem.numbers[name] for name in members_by_entry(problem.names)[entry]]
            tied, tied_axis = next(iter(joins.items()))
            for earlier, later in pairwise(members):
                points = ties.columns(later, tied).shape[tied_axis]
                for name, axis in self._axes[earlier].items():
                    ends, starts = ties.columns(earlier, name), ties.columns(later, name)
                    if axis is None or starts.ndim != ends.ndim or not (starts.size and ends.size):
                        continue
                    # Neighbours share a point, but no interval.
                    following = starts.take(int(starts.shape[axis] == points), axis)
                    if following.shape == (last := ends.take(-1, axis)).shape:
                        self.variables[last] = following


def row_successors(incidence: sp.csr_matrix, successors: Indices, kinds: np.ndarray) -> Indices:
    """Rows are told apart by their kind and their latest variables, and then by their order.

    Leaving out the earlier variables finds the rows of single shooting, whose reach grows.
    """
    (count, width), lengths = incidence.shape, np.diff(incidence.indptr)
    rows, columns = row_of_entries(incidence).astype(np.intp), incidence.indices
    is_followed = np.isin(rows * width + successors[columns], rows * width + columns)
    is_latest = ~is_followed | (successors[columns] == columns)
    # A sum of random words, which wraps round, identifies a set.
    words = np.random.default_rng(0).integers(2**64, size=width + 2, dtype=np.uint64)
    own = words[-1] * kinds.astype(np.uint64) + words[-2] * (lengths > 1)
    wanted = own.copy()
    np.add.at(own, rows[is_latest], words[columns[is_latest]])
    np.add.at(wanted, rows[is_latest], words[successors[columns[is_latest]]])
    order = np.argsort(own, kind="stable")
    ranks = np.empty(count, np.intp)
    ranks[order] = np.arange(count) - np.searchsorted(own[order], own[order])
    found = order.take(np.searchsorted(own[order], wanted) + ranks, mode="clip")
    return np.where(own[found] == wanted, found, np.arange(count))


def _given_axes(problem: Problem, member: int, blocks: tuple[Block, ...]) -> _Axes:
    if not (problem.closed_loop and (axes := problem.closed_loop.axes)):
        return {}
    owners = problem.names[member].partition("[")[0], problem.names[member]
    return {
        block.name: axes[owner, block.name]
        for owner in owners
        for block in blocks
        if (owner, block.name) in axes
    }


def _chosen_axes(
    blocks: tuple[Block, ...], given: _Axes, incidence: sp.csr_matrix, kinds: np.ndarray
) -> _Axes:
    """The last axes or the first, along which more rows repeat. If none do, there is no horizon."""
    arrays = {block.name: len(block.shape) for block in blocks if block.shape}
    last: _Axes = {**{name: count - 1 for name, count in arrays.items()}, **given}
    first: _Axes = {**dict.fromkeys(arrays, 0), **given}
    joining = np.flatnonzero(np.diff(incidence.indptr) > 1)

    def repeating(axes: _Axes) -> int:
        found = row_successors(incidence, _along(blocks, axes), kinds)
        return int(np.count_nonzero(found[joining] != joining))

    best = max(last, first, key=repeating)
    return best if repeating(best) or not joining.size else given


def _along(blocks: tuple[Block, ...], axes: _Axes) -> Indices:
    """The successor of each of a subproblem's variables."""
    parts = [np.zeros(0, np.intp)]
    for block, where in block_slices(blocks).items():
        places = np.arange(where.start, where.stop).reshape(block.shape, order="F")
        if (axis := axes.get(block.name)) is not None and block.size:
            places = places.take(1 + np.arange(block.shape[axis]), axis, mode="clip")
        parts.append(places.ravel(order="F"))
    return np.concatenate(parts)


def _coupling_incidence(problem: Problem) -> sp.csr_matrix:
    found = abs(problem.coupling.matrix)
    for relations in problem.coupling.relations:
        kernel = kernel_incidence(relations.kernel).tocoo()
        rows, sources = relations.rows[:, kernel.row], relations.sources[:, kernel.col]
        is_variable = sources < FIRST_PARAMETER_SOURCE
        entries = rows[is_variable], sources[is_variable]
        found += sp.csr_matrix((np.ones(entries[0].size), entries), found.shape)
    return found


def _moved(values: Floats, successors: Indices) -> Floats:
    """A party does not know all values, and keeps an entry whose successor it lacks."""
    following = values[successors]
    return np.where(np.isnan(following) | np.isnan(values), values, following)
