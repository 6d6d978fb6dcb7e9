"""The processes of a solver. Rank 0 gives each order, and all ranks then carry it out together."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from aladin_cli.algorithms.share import Share
from aladin_cli.core.errors import InputError, ProcessFailure, summary
from aladin_cli.core.names import Names
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Floats, Problem
from aladin_cli.core.result import Result
from aladin_cli.network.communicator import Communicator, SharedInputError, SingleProcess
from aladin_cli.solving.processes.interrupts import deferred_interrupts, forget_interrupts
from aladin_cli.solving.processes.launch import take_processes
from aladin_cli.solving.processes.portability import require_portable
from aladin_cli.solving.processes.rank import Hooks, RankSolver
from aladin_cli.solving.processes.requests import Request
from aladin_cli.solving.processes.varied import Varied

if TYPE_CHECKING:
    from aladin_cli.solving.processes.derivatives import Derivatives

_serving_ranks: list[Communicator] = []
_solver_numbers = itertools.count()


class RootProcess:
    """Rank 0's side. Several teams may take turns on the same MPI ranks."""

    def __init__(
        self, problem: Problem, options: Options, names: Names | None, sigma: Floats | None
    ) -> None:
        self._number, self._usable = next(_solver_numbers), True
        if process_count(options) > 1:
            require_portable(problem)
        self.communicator = _communicator(options)
        try:
            with self._order("set up", options.model_copy(update={"sigma": 1.0})):
                self._rank_solver = RankSolver(self.communicator, options, problem, names, sigma)
        except InputError:
            self.close()
            raise

    @property
    def share(self) -> Share:
        """That of rank 0."""
        return self._rank_solver.solver.share

    def solve(self, request: Request, hooks: Hooks) -> Result:
        self._require_usable()
        begun = False
        try:
            with self._order("solve"):
                begun = True
                result = self._rank_solver.solve(request, hooks)
        except ProcessFailure as failure:
            if not begun:
                raise  # the rank's figures are those of an earlier solve
            result = self._rank_solver.after_failure(failure)
        assert result is not None
        return result

    def differentiate(self, request: Request, varied: Varied) -> Derivatives:
        self._require_usable()
        with self._order("differentiate"):
            found = self._rank_solver.differentiate(request, varied)
        assert found
        return found

    def _require_usable(self) -> None:
        if not self._usable:
            raise ProcessFailure("This solver's processes have ended; make a new solver.")

    def close(self) -> None:
        if self._usable and self.communicator.size > 1:
            if self.communicator in _serving_ranks:
                with suppress(ProcessFailure):
                    self.communicator.broadcast(("close", self._number))
            else:
                self.communicator.abandon()
            self._usable = False

    @contextmanager
    def _order(self, name: str, *arguments: Any) -> Iterator[None]:
        if self.communicator.size == 1:
            yield
            return
        from threadpoolctl import threadpool_limits

        try:
            self.communicator.broadcast((name, self._number, *arguments))
            with threadpool_limits(1):
                yield
        except SharedInputError:
            raise
        except BaseException as error:
            self._usable = False
            self.communicator.abandon(error)
            raise


def process_count(options: Options) -> int:
    """The count of processes of a solver with these options."""
    if options.method == "central":
        return 1
    return _serving_ranks[0].size if _serving_ranks else options.workers


def _communicator(options: Options) -> Communicator:
    if options.method == "central":
        return SingleProcess()
    if _serving_ranks:
        if options.workers > 1:
            remedy = "Leave out workers; 'mpiexec -n' sets the number of processes."
            raise InputError("workers cannot be combined with MPI", remedy)
        return _serving_ranks[0]
    if options.workers == 1:
        return SingleProcess()
    from aladin_cli.network.workers import Parent

    parent = Parent(take_processes(options.workers - 1))
    parent.introduce()
    return parent


def serve(communicator: Communicator) -> None:
    """The side of the other ranks: carries out orders until rank 0 says to stop."""
    rank_solvers: dict[int, RankSolver] = {}
    with deferred_interrupts(patience=None) as interrupted:
        actions: dict[str, Callable[..., Any]] = {
            "set up": lambda number, *given: rank_solvers.update(
                {number: RankSolver(communicator, *given)}
            ),
            "solve": lambda number: rank_solvers[number].solve(None, Hooks(interrupted)),
            "differentiate": lambda number: rank_solvers[number].differentiate(),
            "close": lambda number: rank_solvers.pop(number, None),
        }
        while order := communicator.broadcast(None):
            # Rank 0 meets the same input error, and reports it.
            with suppress(SharedInputError):
                actions[order[0]](*order[1:])
            if order[0] == "solve":
                forget_interrupts()


@contextmanager
def mpi_ranks() -> Iterator[None]:
    """Solvers made within use all MPI ranks. Only rank 0 enters; the others serve it, then exit."""
    from aladin_cli.network.mpi import MpiRanks

    ranks = MpiRanks()
    if ranks.rank:
        try:
            serve(ranks)
        except BaseException as error:
            ranks.abort(_report(ranks.rank, error))
        raise SystemExit(0)
    _serving_ranks.append(ranks)
    try:
        yield
    finally:
        _serving_ranks.clear()
        if ranks.failure:
            ranks.abort(_report(0, ranks.failure))
        ranks.broadcast(None)


def _report(rank: int, error: BaseException) -> int:
    """Says why this rank must end all the others, and gives the exit code."""
    if isinstance(error, KeyboardInterrupt):
        text, code = f"rank {rank} was interrupted", 130
    elif isinstance(error, InputError):
        text, code = str(error), 2
    else:
        text, code = f"rank {rank} failed with {summary(error)}", 1
    sys.stdout.flush()
    print(f"error: {text}", file=sys.stderr, flush=True)
    return code
