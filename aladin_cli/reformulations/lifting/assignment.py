"""Which part gets each variable, each row and each summand of a row that joins several parts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.core.problem import Indices
from aladin_cli.reformulations.lifting.expansion import Expansion, pattern

SPREAD = -1
"""The home of a row whose summands lie in several parts; the objective is always one."""


@dataclass(frozen=True)
class Assignment:
    """Parts are numbered from 0, and each owns a variable."""

    owner: Indices
    """The part of each variable."""
    home: Indices
    """The part of each row, or `SPREAD`."""
    place: Indices
    """The part of each use of a term, as far as it is in spread rows."""
    keeper: Indices
    """The part of each spread row's slack, and of its terms without variables."""


def to_subproblems(expansion: Expansion, owner: Indices) -> Assignment:
    """The user has given each variable its `owner`. A term goes to one of those that it involves.

    An inequality or nonlinear row that then lies in one subproblem becomes its constraint.
    """
    owner, parts = np.append(owner, expansion.total_owners).astype(np.intp), int(owner.max()) + 1
    owners = [owner[term.columns] for term in expansion.terms]
    involved = [one for uses in owners for use in uses.tolist() for one in set(use)]
    load = np.bincount(np.array(involved, np.intp), minlength=parts)
    place = np.concatenate([np.zeros(0, np.intp), *(_least_involved(one, load) for one in owners)])
    linear, uses = expansion.linear.tocoo(), expansion.uses_in_rows.tocoo()
    is_placed = place[uses.col] >= 0
    holders = pattern(
        np.append(linear.row, uses.row[is_placed]),
        np.append(owner[linear.col], place[uses.col[is_placed]]),
        (linear.shape[0], parts),
    )
    counts = np.diff(holders.indptr)
    first = np.where(counts > 0, np.append(holders.indices, 0)[holders.indptr[:-1]], 0)
    is_affine_equality = ~expansion.is_inequality & (expansion.uses_in_rows.getnnz(axis=1) == 0)
    return Assignment(
        owner, np.where(is_affine_equality | (counts > 1), SPREAD, first), place, first
    )


def _least_involved(owners: Indices, load: Indices) -> Indices:
    """The owner of each use that has the fewest other uses, so that no hub forms; or −1."""
    if not owners.size:
        return np.full(len(owners), -1)
    return owners[np.arange(len(owners)), load[owners].argmin(axis=1)]
