"""Rank 0 deals out a problem. Another rank gets its own subproblems and their coupling alone."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import (
    Coupling,
    Family,
    Floats,
    Indices,
    Mask,
    Problem,
    ReadyFamilies,
    Template,
)
from aladin_cli.network.communicator import Communicator
from aladin_cli.network.network import Network, row_holders
from aladin_cli.network.partition import assign_ranks, levelled, neighbours


@dataclass(frozen=True)
class Hand:
    problem: Problem
    """Whole on rank 0. Elsewhere its coupling has only the entries of that rank's variables."""
    families: list[Family]
    network: Network


def deal(communicator: Communicator, problem: Problem | None) -> Hand:
    """All ranks call this together, and only rank 0 needs the problem."""
    if problem is None or communicator.rank:
        return _take(communicator)
    ranks, holders = range(communicator.size), row_holders(problem)
    if communicator.size == 1:
        rank_of = np.zeros(len(problem.names), np.intp)
        return _hand(communicator, problem, problem.families(), rank_of, holders)
    graph, ready = neighbours(holders), isinstance(problem.source, ReadyFamilies)
    # What a file's subproblem costs shows only once it is built; until then its size must do.
    loads = _loads(problem.families(), graph.shape[0]) if ready else np.diff(problem.offsets) + 1
    rank_of = assign_ranks(graph, loads, communicator.size)
    communicator.scatter([rank and (_bare(problem, rank_of == rank), rank_of) for rank in ranks])
    families = _built(communicator, problem, rank_of, [])
    loads = np.sum(communicator.gather(_loads(families, rank_of.size)), axis=0)
    rank_of = rank_of if ready else levelled(rank_of, graph, loads, communicator.size)
    parts = [
        rank and (rank_of, *_own_coupling(problem, holders, rank_of == rank)) for rank in ranks
    ]
    communicator.scatter(parts)
    families = _built(communicator, problem, rank_of, families)
    return _hand(communicator, problem, families, rank_of, holders)


def _take(communicator: Communicator) -> Hand:
    problem, rank_of = communicator.scatter([])
    families = _built(communicator, problem, rank_of, [])
    communicator.gather(_loads(families, rank_of.size))
    rank_of, coupling, holders = communicator.scatter([])
    families = _built(communicator, problem, rank_of, families)
    return _hand(communicator, replace(problem, coupling=coupling), families, rank_of, holders)


def _hand(
    communicator: Communicator,
    problem: Problem,
    families: list[Family],
    rank_of: Indices,
    holders: sp.csr_matrix,
) -> Hand:
    network = Network(communicator, problem, rank_of, _members(families), holders)
    return Hand(problem, families, network)


def _members(families: list[Family]) -> Indices:
    return np.concatenate([np.zeros(0, np.intp), *(family.members for family in families)])


def _built(
    communicator: Communicator, problem: Problem, rank_of: Indices, earlier: list[Family]
) -> list[Family]:
    """This rank's families. Of the earlier ones it keeps those that are still all its own."""
    missing = rank_of == communicator.rank
    families = [family for family in earlier if missing[family.members].all()]
    missing[_members(families)] = False
    with communicator.sharing_input_errors():
        families += problem.source.build(np.flatnonzero(missing)) if missing.any() else []
    return families


def _loads(families: list[Family], count: int) -> Indices:
    """The work of an iteration on each of their members, and 0 for the other subproblems."""
    loads = np.zeros(count, np.intp)
    for family in families:
        loads[family.members] = _work(family.template)
    return loads


def _work(template: Template) -> int:
    """About the entries of its Newton matrix, which time follows."""
    function, linear = template.function, template.linear
    own = function.n_instructions() if linear is None else linear.nnz + function.nnz_out()
    in_terms = sum(term.weights.nnz * term.columns.shape[1] for term in template.terms)
    return 1 + function.numel_in(0) + own + in_terms


def _bare(problem: Problem, own: Mask) -> Problem:
    """Its names and layouts, and a source of at least these subproblems."""
    source = problem.source
    if isinstance(source, ReadyFamilies):
        source = ReadyFamilies(source.build(np.flatnonzero(own)))
    nothing = Coupling(sp.csr_matrix((0, 0)), np.zeros(0), np.zeros(0), ())
    return Problem(
        problem.name,
        problem.names,
        problem.layouts,
        problem.layout_of,
        nothing,
        source,
        maximize=problem.maximize,
        unsplit=problem.unsplit,
        shares=problem.shares,
    )


def _own_coupling(
    problem: Problem, holders: sp.csr_matrix, own: Mask
) -> tuple[Coupling, sp.csr_matrix]:
    """The entries of these subproblems' variables, and who else holds their rows."""
    coupling, held = problem.coupling, holders @ own.astype(float) > 0
    matrix = _kept(
        coupling.matrix, np.repeat(own, np.diff(problem.offsets))[coupling.matrix.indices]
    )
    defines = None if coupling.defines is None else np.where(held, coupling.defines, -1)

    def of_held(values: Floats) -> Floats:
        return np.where(held, values, 0.0)

    b, lambda0 = of_held(coupling.b), of_held(coupling.lambda0)
    mine = replace(coupling, matrix=matrix, b=b, lambda0=lambda0, defines=defines)
    return mine, _kept(holders, np.repeat(held, np.diff(holders.indptr)))


def _kept(matrix: sp.csr_matrix, entries: Mask) -> sp.csr_matrix:
    starts = np.append(0, np.cumsum(entries))[matrix.indptr]
    return sp.csr_matrix((matrix.data[entries], matrix.indices[entries], starts), matrix.shape)
