"""Sparsity patterns that are analysed once and then filled many times."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.numerics.products import times, transposed_times


def accumulate(index: Indices, values: Floats, size: int) -> Floats:
    """The sum of the values at each index from 0 to size - 1."""
    sums = np.zeros(size)
    np.add.at(sums, index, values)  # a third quicker than bincount, which first scans the indices
    return sums


def row_of_entries(matrix: sp.csr_matrix) -> Indices:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def concatenated_ranges(starts: Indices, lengths: Indices) -> Indices:
    """range(start, start + length) for each pair, one after the other."""
    return np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())


def _runs(keys: Indices) -> tuple[Indices, Indices, Mask]:
    """The order that sorts the keys, the sorted keys, and which are the first of their kind."""
    # Keys arrive in long ascending runs, on which a stable sort is near linear.
    order = np.argsort(keys, kind="stable")
    ordered = keys.take(order)
    first = np.ones(keys.size, bool)
    np.not_equal(ordered[1:], ordered[:-1], out=first[1:])
    return order, ordered, first


def distinct(keys: Indices) -> tuple[Indices, Indices]:
    """The distinct keys in order, and each key's position among them."""
    order, ordered, first = _runs(keys)
    position = np.empty(keys.size, np.intp)
    position[order] = np.cumsum(first) - 1
    return ordered[first], position


def distinct_rows(matrix: NDArray[Any]) -> tuple[Indices, Indices]:
    """The first of each distinct row, in order, and each row's position among them."""
    bits = np.ascontiguousarray(matrix).view(f"u{matrix.itemsize}")
    # Sorting one number for each row is far quicker than sorting rows, and is checked.
    mixed = bits ^ (bits >> np.uint8(4 * matrix.itemsize)) if matrix.itemsize > 1 else bits
    factors = np.random.default_rng(0).integers(2**63, size=bits.shape[1], dtype=np.uint64)
    _, firsts, labels = np.unique(mixed @ (2 * factors + 1), return_index=True, return_inverse=True)
    if (bits != bits[firsts[labels]]).any():
        _, firsts, labels = np.unique(bits, return_index=True, return_inverse=True, axis=0)
    order = np.argsort(firsts)
    return firsts[order], np.argsort(order)[labels.ravel()]


def _zeros_at(keys: Indices, shape: tuple[int, int]) -> sp.csr_matrix:
    """A matrix of explicit zeros at the ascending keys row·width + column."""
    width = max(shape[1], 1)
    starts = np.searchsorted(keys, np.arange(shape[0] + 1) * width)
    return sp.csr_matrix((np.zeros(keys.size), keys % width, starts), shape=shape)


class Pattern:
    """Distinct entries, row by row."""

    def __init__(self, zeros: sp.csr_matrix) -> None:
        self.zeros, self.size, self.shape = zeros, zeros.nnz, zeros.shape

    @staticmethod
    def of(rows: Indices, columns: Indices, shape: tuple[int, int]) -> tuple[Pattern, Indices]:
        """The pattern of these entries, and the position of each in it."""
        keys, position = distinct(rows.astype(np.intp, copy=False) * max(shape[1], 1) + columns)
        return Pattern(_zeros_at(keys, shape)), position

    @property
    def rows(self) -> Indices:
        """Computed each time, like `columns`, since iterations do without them."""
        return row_of_entries(self.zeros)

    @property
    def columns(self) -> Indices:
        return self.zeros.indices.astype(np.intp)

    def matrix(self, values: Floats) -> sp.csr_matrix:
        """The matrix with these values on the distinct entries."""
        return with_values(self.zeros, values)

    def times(self, values: Floats, vector: Floats, onto: Floats | None = None) -> Floats:
        return times(self.zeros, vector, values, onto)

    def transposed_times(
        self, values: Floats, vector: Floats, onto: Floats | None = None
    ) -> Floats:
        return transposed_times(self.zeros, vector, values, onto)


class Assembly:
    """The square matrix of values given at (rows, columns), few of which repeat an entry."""

    def __init__(self, rows: Indices, columns: Indices, size: int) -> None:
        order, keys, first = _runs(rows.astype(np.intp, copy=False) * max(size, 1) + columns)
        self.matrix, self._firsts = _zeros_at(keys[first], (size, size)), order[first]
        later = np.flatnonzero(~first)
        self._repeats, self._repeated = order[later], later - np.arange(1, later.size + 1)

    def merge(self, values: Floats) -> Floats:
        """The values of `matrix`, with repeated entries summed."""
        merged = values.take(self._firsts)
        if self._repeats.size:
            np.add.at(merged, self._repeated, values.take(self._repeats))
        return merged


def with_values(matrix: sp.spmatrix, values: Floats) -> sp.spmatrix:
    """A matrix of the same pattern, without the checks that make SciPy's constructor slow."""
    twin = object.__new__(type(matrix))
    twin.__dict__.update(matrix.__dict__, data=values)
    return twin


class BlockPairs:
    """Every pair (first, second) of items in the same group: dense blocks, stored row by row."""

    def __init__(self, group: Indices) -> None:
        """`group` holds each item's group, in ascending order."""
        sizes = np.bincount(group)
        starts = np.cumsum(sizes) - sizes
        self.group = group
        self.sizes = sizes
        self.place = np.arange(group.size) - starts[group]
        self.first = np.repeat(np.arange(group.size), sizes[group])
        self.second = concatenated_ranges(starts[group], sizes[group])
        self.diagonal = np.flatnonzero(self.first == self.second)
        row_starts = np.concatenate([[0], np.cumsum(sizes[group])])
        self._template = sp.csr_matrix(
            (np.zeros(self.first.size), self.second, row_starts), shape=(group.size, group.size)
        )

    def matrix(self, values: Floats) -> sp.csr_matrix:
        return with_values(self._template, values)

    @cached_property
    def upper(self) -> Indices:
        """The positions of the upper triangles."""
        return np.flatnonzero(self.first <= self.second)

    def position(self, first: Indices, second: Indices) -> Indices:
        return self._template.indptr[first] + self.place[second]

    @cached_property
    def stacks(self) -> list[Indices]:
        """The positions of the blocks' entries, as (blocks, size, size) for each block size."""
        starts = np.cumsum(self.sizes**2) - self.sizes**2
        return [
            starts[self.sizes == size, None, None] + np.arange(size * size).reshape(size, size)
            for size in np.unique(self.sizes[self.sizes > 0])
        ]
