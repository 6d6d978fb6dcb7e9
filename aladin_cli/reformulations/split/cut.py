"""Assigns a model to parts by cutting a graph.

The graph that is cut joins the variables to the *items* that use them: the short rows, and the
nonlinear summands of the objective and of the long rows. A cut edge costs a copy.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.partition import partition
from aladin_cli.core.problem import Indices, Mask
from aladin_cli.reformulations.lifting.assignment import SPREAD, Assignment
from aladin_cli.reformulations.lifting.expansion import Expansion, pattern

LONG = 16
"""A row of more variables may be spread. Dynamics and nodal balances have fewer, and stay whole."""
_MOST_COPIES = 4
"""A long row stays whole at this price, since a part can then keep to it by itself."""
_EDGE = 120
"""The weight of a variable's edges is this over their number less one, as a part needs just one
copy however many of them are cut. It is divisible by the common numbers."""
_ATTEMPTS = 4
"""The best of so many cuts is up to a third smaller than the first, and costs little."""


@dataclass(frozen=True)
class Incidence:
    """Patterns of what uses what. The rows are (f, g, h), and uses are numbered term by term."""

    expansion: Expansion
    linear: sp.csr_matrix
    """Rows × variables."""
    variables_in_uses: sp.csr_matrix

    @staticmethod
    def of(expansion: Expansion, free: Mask) -> Incidence:
        """The incidence of an expansion, in which only the `free` variables count."""
        read = [term.columns for term in expansion.terms]
        widths = np.repeat([one.shape[1] for one in read], [len(one) for one in read]).astype(int)
        variables = np.concatenate([np.zeros(0, np.intp), *map(np.ravel, read)])
        uses, (rows, columns) = np.arange(widths.size).repeat(widths), expansion.linear.nonzero()
        return Incidence(
            expansion,
            pattern(rows[free[columns]], columns[free[columns]], expansion.linear.shape),
            pattern(uses[free[variables]], variables[free[variables]], (widths.size, free.size)),
        )


def assign(incidence: Incidence, parts: int) -> Assignment:
    rows, size = incidence.linear.shape
    uses = incidence.variables_in_uses.shape[0]
    home, place = np.zeros(rows, np.intp), np.zeros(uses, np.intp)
    home[0], expansion = SPREAD, incidence.expansion
    if parts == 1:
        return Assignment(np.zeros(size, np.intp), home, place, np.zeros(rows, np.intp))
    support = incidence.linear + expansion.uses_in_rows @ incidence.variables_in_uses
    support.data[:] = 1
    is_long = support.getnnz(axis=1) > LONG
    is_long[0] = is_long[rows - expansion.totals :] = True
    short, long = np.flatnonzero(~is_long), np.flatnonzero(is_long)[1:]
    summands = np.flatnonzero(expansion.uses_in_rows[is_long].getnnz(axis=0))
    items = sp.vstack([support[short], incidence.variables_in_uses[summands]], format="csr")
    # A row that no part could hold says nothing about which variables belong together.
    loose_ties = support[long][support[long].getnnz(axis=1) < size / parts]
    owner, part_of_item = _cut(items, loose_ties, parts)
    home[short], place[summands] = np.split(part_of_item, [short.size])
    home[long] = _homes_of_long_rows(incidence, long, owner, place)
    home[rows - expansion.totals :] = SPREAD  # the total itself may lie in any part
    # The parts take turns in holding slacks, which would otherwise unbalance them.
    has_slack = expansion.is_inequality & (home == SPREAD)
    keeper = np.where(has_slack, np.cumsum(has_slack) - 1, 0) % (owner.max() + 1)
    return Assignment(owner, home, place, keeper)


def _cut(items: sp.csr_matrix, loose_ties: sp.csr_matrix, parts: int) -> tuple[Indices, Indices]:
    """The part of each variable and of each item."""
    size, lengths = items.shape[1], items.getnnz(axis=1)
    # An item of one variable follows it, and items of the same variables move as one.
    alone, tying = np.flatnonzero(lengths == 1), np.flatnonzero(lengths > 1)
    tags = np.random.default_rng(0).integers(2**62, size=size)
    _, distinct, vertex, counts = np.unique(
        items[tying] @ tags, return_index=True, return_inverse=True, return_counts=True
    )
    edges = items[tying[distinct]]
    others = np.maximum(edges.getnnz(axis=0) - 1, 1)
    # A variable with more items than a part can hold is copied in any case, and its edges
    # would only make all those items look like neighbours.
    is_hub = others >= max(LONG, counts.size / parts)
    strengths = np.where(is_hub, 0, np.maximum(_EDGE // others, 1))
    links = sp.vstack([edges.multiply(strengths), loose_ties])
    graph = sp.bmat([[None, links.T], [links, None]], format="csr", dtype=np.intp)
    graph.eliminate_zeros()
    followed = items.indices[items.indptr[alone]]
    on_variables = 1 + np.bincount(followed, minlength=size)
    weights = np.concatenate([on_variables, counts, np.zeros(loose_ties.shape[0], np.intp)])
    part = partition(graph, parts, weights, attempts=_ATTEMPTS)
    owner, part_of_edge, _ = np.split(part, [size, size + counts.size])
    owner, part_of_edge = _settled(edges.tocoo(), owner, part_of_edge)
    part_of_item = np.zeros(lengths.size, np.intp)
    part_of_item[tying], part_of_item[alone] = part_of_edge[vertex], owner[followed]
    return owner, part_of_item


def _settled(
    edges: sp.coo_matrix, owner: Indices, part_of_edge: Indices
) -> tuple[Indices, Indices]:
    """Moves a variable that its part does not use, and dissolves the parts that own none."""
    at_home = np.zeros(owner.size, bool)
    at_home[edges.col[part_of_edge[edges.row] == owner[edges.col]]] = True
    away = ~at_home[edges.col]
    owner[edges.col[away]] = part_of_edge[edges.row[away]]
    homeless = ~np.isin(part_of_edge, owner)[edges.row]
    part_of_edge[edges.row[homeless]] = owner[edges.col[homeless]]
    present = np.unique(owner)
    return np.searchsorted(present, owner), np.searchsorted(present, part_of_edge)


def _homes_of_long_rows(
    incidence: Incidence, long: Indices, owner: Indices, place: Indices
) -> Indices:
    parts = int(owner.max()) + 1
    owned = pattern(np.arange(owner.size), owner, (owner.size, parts))
    placed = pattern(np.arange(place.size), place, (place.size, parts))
    widths = incidence.variables_in_uses.getnnz(axis=1)[:, None]
    # By row and part, the variables of the summands that lie there.
    shares = incidence.linear[long] @ owned + incidence.expansion.uses_in_rows[
        long
    ] @ placed.multiply(widths)
    shares = shares.toarray()
    elsewhere = shares.sum(axis=1) - shares.max(axis=1)
    return np.where(elsewhere > _MOST_COPIES, SPREAD, shares.argmax(axis=1))
