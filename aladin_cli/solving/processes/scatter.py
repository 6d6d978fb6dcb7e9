"""Rank 0 scatters a problem. Each rank gets its own subproblems and their coupling rows alone."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.local_problem import LocalCoupling, LocalProblem
from aladin_cli.core.named_values import FamilyLayout
from aladin_cli.core.problem import (
    Family,
    FamilySource,
    Floats,
    Indices,
    Problem,
    ReadyFamilies,
    Template,
)
from aladin_cli.network.communicator import Communicator
from aladin_cli.numerics.patterns import concatenated_ranges
from aladin_cli.solving.processes.balancing import assign_ranks, levelled, neighbours


@dataclass
class Distribution:
    """What rank 0 keeps of where the problem has gone. Each list has an entry for each rank."""

    problem: Problem
    layouts: list[list[FamilyLayout]]
    slot_rows: list[Indices] = field(default_factory=list)


def scatter_problem(
    communicator: Communicator, problem: Problem, sigma: Floats | None = None
) -> tuple[LocalProblem, Distribution]:
    """On rank 0, while the others call `receive_problem`."""
    ranks, holders = range(communicator.size), problem.row_holders()
    rank_of, families = np.zeros(len(problem.names), np.intp), list[Family]()
    source, is_ready = problem.source, isinstance(problem.source, ReadyFamilies)
    if communicator.size > 1:
        # What a file's subproblem costs shows only once it is built; until then its size must do.
        graph, loads = neighbours(holders), np.diff(problem.offsets) + 1
        for family in problem.families() if is_ready else ():
            loads[family.members] = _work(family.template)
        rank_of = assign_ranks(graph, loads, communicator.size)
        wanted = [np.flatnonzero(rank_of == rank) for rank in ranks]
        sources = [ReadyFamilies(source.build(own)) if is_ready else source for own in wanted]
        communicator.scatter([rank and (sources[rank], wanted[rank]) for rank in ranks])
        families = _built(communicator, source, wanted[0], [])
        for own in communicator.gather(_loads(families)):
            for members, load in own:
                loads[members] = load
        rank_of = rank_of if is_ready else levelled(rank_of, graph, loads, communicator.size)
    wanted_here = communicator.scatter([np.flatnonzero(rank_of == rank) for rank in ranks])
    families = _built(communicator, source, wanted_here, families)
    distribution = Distribution(problem, communicator.gather([*map(FamilyLayout.of, families)]))
    parts = []
    for rank, layouts in enumerate(distribution.layouts):
        coupling, columns = local_coupling(problem, holders, rank_of, _members(layouts), not rank)
        distribution.slot_rows.append(coupling.slot_row)
        parts.append(
            (coupling, columns, None if sigma is None else sigma[columns], problem.maximize)
        )
    return LocalProblem(families, *communicator.scatter(parts)), distribution


def receive_problem(communicator: Communicator) -> LocalProblem:
    source, wanted = communicator.scatter([])
    families = _built(communicator, source, wanted, [])
    communicator.gather(_loads(families))
    families = _built(communicator, source, communicator.scatter([]), families)
    communicator.gather([*map(FamilyLayout.of, families)])
    return LocalProblem(families, *communicator.scatter([]))


def local_coupling(
    problem: Problem, holders: sp.csr_matrix, rank_of: Indices, own: Indices, is_root: bool
) -> tuple[LocalCoupling, Indices]:
    """The coupling of the subproblems `own`, and their variables' columns in the whole problem."""
    coupling, held, sizes = problem.coupling, holders.tocsc()[:, own], np.diff(problem.offsets)[own]
    slot_row, count = held.indices.astype(np.intp), coupling.b.size
    slot_owner = np.repeat(np.arange(own.size), np.diff(held.indptr))
    columns = concatenated_ranges(problem.offsets[own], sizes)
    entries = coupling.matrix.tocsc()[:, columns].tocoo()
    owner = np.repeat(np.arange(own.size), sizes)[entries.col]
    slot = np.searchsorted(slot_owner * count + slot_row, owner * count + entries.row)
    defines = None
    if coupling.defines is not None and count:
        defines = np.full(slot_row.size, -1)
        is_defined = columns[entries.col] == coupling.defines[entries.row]
        defines[slot[is_defined]] = entries.col[is_defined]
    rows = np.flatnonzero(np.bincount(slot_row))
    ranks = holders[rows]
    ranks.data = rank_of[ranks.indices] + 1
    is_empty = is_root & (np.diff(holders.indptr) == 0) & (coupling.b != 0)
    local = LocalCoupling(
        own,
        rows,
        ranks,
        slot_row,
        slot_owner,
        sp.csr_matrix((entries.data, (slot, entries.col)), (slot_row.size, columns.size)),
        coupling.b[slot_row],
        coupling.lambda0[slot_row],
        defines,
        coupling.defines is not None and bool((coupling.defines >= 0).any()),
        coupling.definition_depth,
        {row: float(coupling.b[row]) for row in np.flatnonzero(is_empty).tolist()},
    )
    return local, columns


def _members(families: list[Family] | list[FamilyLayout]) -> Indices:
    return np.concatenate([np.zeros(0, np.intp), *(family.members for family in families)])


def _built(
    communicator: Communicator, source: FamilySource, wanted: Indices, earlier: list[Family]
) -> list[Family]:
    """The wanted subproblems. Of the earlier families it keeps those that are still all wanted."""
    families = [family for family in earlier if np.isin(family.members, wanted).all()]
    missing = np.setdiff1d(wanted, _members(families), assume_unique=True)
    with communicator.sharing_input_errors():
        families += source.build(missing) if missing.size else []
    return families


def _loads(families: list[Family]) -> list[tuple[Indices, int]]:
    return [(family.members, _work(family.template)) for family in families]


def _work(template: Template) -> int:
    """The work of an iteration on one subproblem: about the entries of its Newton matrix."""
    function, linear = template.function, template.linear
    own = function.n_instructions() if linear is None else linear.nnz + function.nnz_out()
    in_terms = sum(term.weights.nnz * term.columns.shape[1] for term in template.terms)
    return 1 + function.numel_in(0) + own + in_terms
