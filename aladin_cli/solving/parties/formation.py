"""A party's set-up with those who are present: its share of the lifted problem, and its results."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from aladin_cli.algorithms.driver import Run
from aladin_cli.algorithms.solver_state import EvaluatedIterate
from aladin_cli.algorithms.stopping import Stop
from aladin_cli.core.local_problem import LocalProblem
from aladin_cli.core.named_values import FamilyLayout, Rows
from aladin_cli.core.names import Names
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Floats, Indices, Problem, total_size
from aladin_cli.core.result import Progress, Result
from aladin_cli.network.communicator import Communicator
from aladin_cli.numerics.starts import UserPoint
from aladin_cli.solving.parties.topology import by_party, named_in_rows
from aladin_cli.solving.pictures.links import graph_record
from aladin_cli.solving.processes.checkpoints import CheckpointClock
from aladin_cli.solving.processes.collect import Part, assemble_result, own_part
from aladin_cli.solving.processes.fingerprint import fingerprint, require_same_problem
from aladin_cli.solving.processes.rank import Hooks
from aladin_cli.solving.processes.requests import Request, sliced
from aladin_cli.solving.processes.scatter import Distribution, local_coupling
from aladin_cli.solving.processes.share_solver import ShareSolver
from aladin_cli.solving.translation import Translation


@dataclass(frozen=True)
class _Snapshot:
    """An iterate in the user's units, which outlasts a failure in the midst of a rescaling."""

    judged: EvaluatedIterate
    point: UserPoint
    lam: Floats
    state: dict[str, Any]

    @staticmethod
    def of(run: Run, judged: EvaluatedIterate) -> _Snapshot:
        return _Snapshot(judged, *run.share.to_user(judged.iterate), run.state.method.state())


class Formation:
    """Its results are of the whole view, with NaN for the variables of other parties."""

    def __init__(
        self, ranks: Communicator, view: Problem, rank_of: Indices, options: Options, structure: str
    ) -> None:
        """`rank_of` is by subproblem, and `structure` the digest for checkpoints."""
        self._ranks, self._structure = ranks, structure
        self._translation = translation = Translation(view, options, ranks.size)
        self._problem = problem = translation.problem
        # A top level without variables is no part.
        part_rank = rank_of[len(view.names) - len(problem.names) :]
        families = problem.source.build(np.flatnonzero(part_rank == ranks.rank))
        own = np.concatenate([np.arange(0), *(family.members for family in families)])
        holders = problem.row_holders()
        coupling, columns = local_coupling(problem, holders, part_rank, own, not ranks.rank)
        sigma = None if translation.sigma is None else translation.sigma[columns]
        layouts = [*map(FamilyLayout.of, families)]
        self._distribution = Distribution(problem, [layouts], [coupling.slot_row])
        self._names, self._graph = (
            translation.names or Names(problem, layouts),
            graph_record(problem),
        )
        self._others = _unknown_part(problem, np.flatnonzero(part_rank != ranks.rank))
        knowing = translation.lifting.multiplier_holders() if translation.lifting else holders
        self._prices = _Prices(
            ranks,
            by_party(named_in_rows(view), rank_of, ranks.size),
            by_party(knowing, part_rank, ranks.size),
        )
        local = LocalProblem(families, coupling, columns, sigma, view.maximize)
        self._solver = ShareSolver(ranks, local, options)
        self._latest: tuple[Run, _Snapshot] | None = None

    def solve(self, request: Request, hooks: Hooks) -> Result:
        began, self._latest = perf_counter(), None
        (own,) = sliced(self._translation.apply(request), self._distribution)
        if request.parameters is not None:
            # If any party has new values, all go through the presolve again.
            own.parameters = own.parameters or []
        resumed = request.warm_start if request.resume else None
        with np.errstate(all="ignore"):
            # One party's Ctrl-C is its own: the others are told that it has gone.
            run = self._solver.start(own, lambda: False, resumed.communication if resumed else {})
            self._fingerprint = fingerprint(run.share, self._structure)
            if resumed:
                require_same_problem(resumed, **self._fingerprint, variables=run.share.model.size)
            self._preparation, clock = perf_counter() - began, CheckpointClock()
            self._latest = run, _Snapshot.of(run, run.state.latest)

            def observe(progress: Progress) -> None:
                self._latest = run, _Snapshot.of(run, run.state.latest)
                hooks.observer(progress)
                if request.checkpoints and clock.is_due():
                    with clock.saving() as stop:
                        hooks.checkpoint(self.so_far(stop))

            stop = run.finish(observe)
            result = self._result(run, _Snapshot.of(run, run.state.answer()), stop)
        result.lambda_ = self._prices.completed(result.lambda_)
        return result

    @property
    def has_iterate(self) -> bool:
        return self._latest is not None

    def so_far(self, stop: Stop) -> Result:
        """The last iterate, without a word with the others."""
        assert self._latest
        with np.errstate(all="ignore"), self._solver.share.network.cut_off():
            return self._result(*self._latest, stop)

    def _result(self, run: Run, at: _Snapshot, stop: Stop) -> Result:
        parts = [own_part(run.share, self._solver.presolve, at.point, at.lam), self._others]
        stop = stop.in_words(self._names)
        result = assemble_result(
            self._problem, run, at.judged, stop, parts, self._preparation, self._fingerprint
        )
        result.state = at.state
        result = self._translation.invert(result)
        result.lambda_ = np.where(self._prices.is_known, result.lambda_, np.nan)
        if self._graph:
            result.problem["graph"] = self._graph
        return result


class _Prices:
    """The λ of the user's rows. A lifted row may lie with just one of the parties that it names."""

    def __init__(self, ranks: Communicator, named: Any, knowing: Any) -> None:
        """Both are patterns of rows × ranks."""
        self._ranks, lacking = ranks, (named > knowing).tocoo()
        self.is_known = knowing[:, ranks.rank].toarray().ravel() > 0
        is_held = np.diff(knowing.indptr)[lacking.row] > 0
        rows, askers = lacking.row[is_held], lacking.col[is_held]
        tellers = knowing.indices[knowing.indptr[rows]]
        peers = np.union1d(askers[tellers == ranks.rank], tellers[askers == ranks.rank]).tolist()
        self._told: Mapping[int, Indices] = {
            peer: rows[(tellers == ranks.rank) & (askers == peer)] for peer in peers
        }
        self._asked = {peer: rows[(tellers == peer) & (askers == ranks.rank)] for peer in peers}

    def completed(self, lam: Floats) -> Floats:
        found = self._ranks.exchange({peer: lam[rows] for peer, rows in self._told.items()})
        for peer, rows in self._asked.items():
            lam[rows] = self._ranks.floats_from(peer, found[peer], rows.size)
        return lam


def _unknown_part(problem: Problem, subproblems: Indices) -> Part:
    """Stands for the other parties' results. Their multipliers add nothing to this one's."""
    part = Part([], [], [], [], np.arange(0), np.zeros(0), Counter())
    for family in problem.source.build(subproblems):
        one, count = FamilyLayout.of(family), family.members.size
        unknown = Rows(one.members, one.variables, np.full(family.start.shape, np.nan))
        part.solution.append(unknown)
        part.sizes.append(unknown)
        zeros = np.zeros((count, total_size(one.multipliers)))
        part.multipliers.append(Rows(one.members, one.multipliers, zeros))
    return part
