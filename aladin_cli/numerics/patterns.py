"""Sparsity patterns that are analysed once and then filled many times."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Floats, Indices


def accumulate(index: Indices, values: Floats, size: int) -> Floats:
    """The sum of the values at each index from 0 to size - 1."""
    return np.bincount(index, values, size).astype(float, copy=False)


def row_of_entries(matrix: sp.csr_matrix) -> Indices:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def concatenated_ranges(starts: Indices, lengths: Indices) -> Indices:
    """range(start, start + length) for each pair, one after the other."""
    return np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())


def distinct(keys: Indices) -> tuple[Indices, Indices]:
    """The distinct keys in order, and each key's position among them."""
    # Keys arrive in long ascending runs, on which a stable sort is near linear.
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    first = np.ones(keys.size, bool)
    first[1:] = ordered[1:] != ordered[:-1]
    position = np.empty(keys.size, np.intp)
    position[order] = np.cumsum(first) - 1
    return ordered[first], position


class Pattern:
    """The distinct entries among (rows, columns), row by row."""

    def __init__(self, rows: Indices, columns: Indices, shape: tuple[int, int]) -> None:
        width = max(shape[1], 1)
        keys, self.position = distinct(rows.astype(np.intp) * width + columns)
        self.rows, self.columns = np.divmod(keys, width)
        self.size = keys.size
        self.shape = shape
        starts = np.concatenate([[0], np.cumsum(np.bincount(self.rows, minlength=shape[0]))])
        self._template = sp.csr_matrix((np.zeros(self.size), self.columns, starts), shape=shape)

    def merge(self, values: Floats) -> Floats:
        """The values given for (rows, columns), with repeated entries summed."""
        return accumulate(self.position, values, self.size)

    def matrix(self, values: Floats) -> sp.csr_matrix:
        """The matrix with these values on the distinct entries."""
        return with_values(self._template, values)

    def transposed(self, values: Floats) -> sp.csc_matrix:
        return with_values(self._transposed, values)

    @cached_property
    def _transposed(self) -> sp.csc_matrix:
        return self._template.T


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
        """For each block size, the positions of its blocks' entries as (blocks, size, size)."""
        starts = np.cumsum(self.sizes**2) - self.sizes**2
        return [
            starts[self.sizes == size, None, None] + np.arange(size * size).reshape(size, size)
            for size in np.unique(self.sizes[self.sizes > 0])
        ]
