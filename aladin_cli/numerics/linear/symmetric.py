"""A sparse symmetric matrix whose pattern stays while its values change."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.problem import Floats, Indices
from aladin_cli.numerics.patterns import Assembly
from aladin_cli.numerics.products import times, transposed_times


class SymmetricMatrix:
    """A matrix of entries in either triangle, the whole diagonal among them. Repeats are summed."""

    def __init__(self, rows: Indices, columns: Indices, size: int) -> None:
        self.size = size
        self._assembly = Assembly(np.maximum(rows, columns), np.minimum(rows, columns), size)
        self.lower = self._assembly.matrix
        self.diagonal_entries = self.lower.indptr[1:].astype(np.intp) - 1
        self.diagonal = self.lower.data[self.diagonal_entries] = np.ones(size)

    def fill(self, values: Floats) -> None:
        self.lower.data = self._assembly.merge(values)
        self.diagonal = self.lower.data.take(self.diagonal_entries)

    def multiply(self, vector: Floats) -> Floats:
        product = times(self.lower, vector, onto=-self.diagonal * vector)
        return transposed_times(self.lower, vector, onto=product)

    def dense(self) -> Floats:
        lower = self.lower.toarray()
        return lower + np.tril(lower, -1).T
