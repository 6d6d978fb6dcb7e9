"""Which parties are neighbours, as the problem file alone tells, and a tree that joins them."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import FIRST_PARAMETER_SOURCE, Indices, Problem
from aladin_cli.network.parties.roster import COORDINATOR
from aladin_cli.reformulations.lifting.expansion import pattern
from aladin_cli.solving.processes.balancing import neighbours


def named_in_rows(problem: Problem) -> sp.csr_matrix:
    """The pattern of coupling rows × the subproblems whose variables they name."""
    affine, owner = problem.row_holders().tocoo(), problem.variable_owners()
    rows, subproblems = [affine.row], [affine.col]
    for one in problem.coupling.relations:
        output, column = one.kernel.sparsity_jac(0, 0).get_triplet()
        sources, places = one.sources[:, column].ravel(), one.rows[:, output].ravel()
        is_variable = sources < FIRST_PARAMETER_SOURCE
        rows.append(places[is_variable])
        subproblems.append(owner[sources[is_variable]])
    return pattern(np.concatenate(rows), np.concatenate(subproblems), affine.shape)


def by_party(holders: sp.csr_matrix, party_of: Indices, parties: int) -> sp.csr_matrix:
    """A pattern of rows × subproblems as one of rows × their parties."""
    entries = holders.tocoo()
    return pattern(entries.row, party_of[entries.col], (holders.shape[0], parties))


def party_graph(problem: Problem, runner: Indices, parties: int) -> sp.csr_matrix:
    links = neighbours(named_in_rows(problem)).tocoo()
    return pattern(runner[links.row], runner[links.col], (parties, parties))


def spanning_tree(graph: sp.csr_matrix) -> list[int]:
    """Each party's parent, by breadth-first search. What is not connected hangs on the root."""
    parents: dict[int, int] = {}
    for first in range(graph.shape[0]):
        if first in parents:
            continue
        parents[first], queue = COORDINATOR, [first]
        for party in queue:
            for other in graph.indices[slice(*graph.indptr[party : party + 2])].tolist():
                if other not in parents:
                    parents[other] = party
                    queue.append(other)
    return [parents[party] for party in range(graph.shape[0])]
