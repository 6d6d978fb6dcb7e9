"""Arrays that are affine in numbered *sources*: the variables, and then the uses of terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from aladin_cli.language.values import Array

_MAX_GROWTH = 4
"""The factor by which indexing may grow the summands; x - mean(x) would square their number."""


@dataclass(frozen=True)
class Form:
    """Entry k, column by column, is `offset[k]` plus weight × source for the summands of row k."""

    rows: Array
    sources: Array
    weights: Array
    offset: Array

    @staticmethod
    def of_sources(sources: Array) -> Form:
        count = sources.size
        return Form(np.arange(count), sources.ravel(order="F"), np.ones(count), np.zeros(count))

    @staticmethod
    def of_constant(values: Array) -> Form:
        none = np.zeros(0, np.intp)
        return Form(none, none, np.zeros(0), values.astype(float).ravel(order="F"))

    @staticmethod
    def stacked(forms: Sequence[Form]) -> Form:
        firsts = np.cumsum([0, *(form.size for form in forms)])
        return Form(
            np.concatenate([form.rows + first for form, first in zip(forms, firsts, strict=False)]),
            np.concatenate([form.sources for form in forms]),
            np.concatenate([form.weights for form in forms]),
            np.concatenate([form.offset for form in forms]),
        )

    @property
    def size(self) -> int:
        return self.offset.size

    @property
    def is_constant(self) -> bool:
        return not self.rows.size

    @property
    def has_one_summand_each(self) -> bool:
        return np.array_equal(self.rows, np.arange(self.size))

    def plus(self, other: Form) -> Form:
        return Form(
            np.concatenate([self.rows, other.rows]),
            np.concatenate([self.sources, other.sources]),
            np.concatenate([self.weights, other.weights]),
            self.offset + other.offset,
        )

    def minus(self, other: Form) -> Form:
        return self.plus(other.negated())

    def negated(self) -> Form:
        return Form(self.rows, self.sources, -self.weights, -self.offset)

    def times(self, other: Form) -> Form | None:
        if not other.is_constant:
            return other.times(self) if self.is_constant else None
        factors = other.offset
        return Form(
            self.rows, self.sources, self.weights * factors[self.rows], self.offset * factors
        )

    def over(self, other: Form) -> Form | None:
        if not (other.is_constant and other.offset.all()):
            return None
        divisors = other.offset
        return Form(
            self.rows, self.sources, self.weights / divisors[self.rows], self.offset / divisors
        )

    def taken(self, positions: Array) -> Form | None:
        """The entries at these positions; None if they have too many summands."""
        positions = positions.ravel(order="F")
        counts = np.bincount(self.rows, minlength=self.size)
        lengths = counts[positions]
        ends = np.cumsum(lengths)
        summands = int(ends[-1]) if ends.size else 0
        if summands > _MAX_GROWTH * (positions.size + self.rows.size):
            return None
        places = np.repeat(np.cumsum(counts)[positions] - ends, lengths) + np.arange(summands)
        places = np.argsort(self.rows, kind="stable")[places]
        rows = np.repeat(np.arange(positions.size), lengths)
        return Form(rows, self.sources[places], self.weights[places], self.offset[positions])

    def added_at(self, targets: Array, size: int) -> Form:
        """The array of this size to whose entry `targets[k]` entry k is added."""
        offset = np.bincount(targets, self.offset, size).astype(float)
        return Form(targets[self.rows], self.sources, self.weights, offset)

    def mapped(self, matrix: sp.spmatrix) -> Form | None:
        """matrix @ these entries."""
        entries = matrix.tocoo()
        read = self.taken(entries.col)
        weighted = read and read.times(Form.of_constant(entries.data))
        return weighted and weighted.added_at(entries.row.astype(np.intp), matrix.shape[0])
