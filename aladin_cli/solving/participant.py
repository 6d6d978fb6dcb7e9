"""One process's part in a solver: it builds its own subproblems and runs the method on them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from time import perf_counter

import numpy as np

from aladin_cli.algorithms.driver import Reference, Run
from aladin_cli.algorithms.method import Method, Start
from aladin_cli.algorithms.share import Share
from aladin_cli.errors import InputError, did_you_mean
from aladin_cli.network.communicator import Communicator
from aladin_cli.network.network import Network
from aladin_cli.network.partition import assign_ranks
from aladin_cli.numerics.stacked import StackedFunctions
from aladin_cli.numerics.starts import UserPoint, cold_point
from aladin_cli.options import Options
from aladin_cli.problem import Floats, NamedValues, Problem, block_slices
from aladin_cli.result import Progress, Result
from aladin_cli.solving.collect import collect_result, multiplier_blocks
from aladin_cli.solving.named_values import fitted, pack, subproblems_named

_METHODS = {
    "aladin": "aladin.Aladin",
    "alpha": "alpha.Alpha",
    "admm": "admm.Admm",
    "dip": "dip.InteriorPoint",
    "central": "central.Central",
}


@dataclass(frozen=True)
class Request:
    """The arguments of one solve, which every process receives."""

    parameters: NamedValues | None = None
    warm_start: Result | None = None
    reference: Result | None = None


class Participant:
    def __init__(self, communicator: Communicator, problem: Problem, options: Options) -> None:
        self._communicator, self._problem = communicator, problem
        rank_of = assign_ranks(problem, communicator.size)
        with self._input_checked_together():
            families = problem.source.build(np.flatnonzero(rank_of == communicator.rank))
        self._functions = functions = StackedFunctions(families)
        network = Network(communicator, problem, rank_of, functions.stack("members"))
        with np.errstate(all="ignore"):
            self._share = Share(problem, functions, network, options)
        module, name = _METHODS[options.method].split(".")
        with self._input_checked_together():
            method_type = getattr(import_module(f"aladin_cli.algorithms.{module}"), name)
            self._method: Method = method_type(self._share)

    @contextmanager
    def _input_checked_together(self) -> Iterator[None]:
        """Raises on every process the input error that any one of them meets."""
        own = None
        try:
            yield
        except InputError as error:
            own = error
        errors = [error for error in self._communicator.gather(own) if error]
        if first := self._communicator.broadcast(errors[0] if errors else None):
            raise first

    def solve(
        self,
        request: Request,
        observer: Callable[[Progress], None],
        interrupted: Callable[[], bool],
    ) -> Result | None:
        """The result on rank 0, and None elsewhere."""
        share, began = self._share, perf_counter()
        warm, reference = request.warm_start, None
        with self._input_checked_together():
            changes = self._parameter_changes(request.parameters or {})
            point = self._user_point(warm) if warm else None
            if request.reference:
                x = self._stacked_solution(request.reference, "the reference")
                reference = Reference(x, request.reference.objective)
        for target, values in changes:
            target[:] = values
        self._functions.reload_parameters()
        share.network.traffic.clear()
        # Overflow and NaN at trial points are expected, and tested for where they matter.
        with np.errstate(all="ignore"):
            share.prepare()
            if warm and point:
                start = Start(share.from_user(point, np.asarray(warm.lambda_)), True, warm.state)
            else:
                lam = share.scaled_lambda(self._problem.coupling.lambda0)
                start = Start(share.iterate(cold_point(share.model, share.start, 1.0), lam), False)
            preparation = perf_counter() - began
            run = Run(self._method, start, interrupted, reference)
            return collect_result(run, run.finish(observer), preparation)

    def _parameter_changes(self, parameters: NamedValues) -> list[tuple[Floats, Floats]]:
        """Checked pairs of a view into a family's p and its new values."""
        functions, changes = self._functions, []
        own = {number: index for index, number in enumerate(functions.stack("members").tolist())}
        for name, values in parameters.items():
            for number in own.keys() & subproblems_named(self._problem, name):
                family_index = functions.family_of[own[number]]
                family = functions.families[family_index]
                p = family.p[own[number] - functions.family_starts[family_index]]
                slices = block_slices(family.template.parameters)
                blocks = {block.name: block for block in slices}
                for key, value in values.items():
                    if key not in blocks:
                        known = f"It has: {', '.join(blocks) or 'none'}."
                        cause = f"subproblem '{name}' has no parameter '{key}'"
                        raise InputError(cause, did_you_mean(key, blocks) or known)
                    changes.append((p[slices[blocks[key]]], fitted(value, blocks[key], name)))
        return changes

    def _names(self, members: np.ndarray) -> list[str]:
        return [self._problem.names[member] for member in members.tolist()]

    def _stacked_solution(self, result: Result, what: str) -> Floats:
        rows = [
            pack(result.solution, self._names(family.members), family.template.variables, what)
            for family in self._functions.families
        ]
        return np.concatenate([np.zeros(0), *(part.ravel() for part in rows)])

    def _user_point(self, result: Result) -> UserPoint:
        what = "the warm start"
        parts: list[list[Floats]] = [[np.zeros(0)] for _ in range(4)]
        x = self._stacked_solution(result, what)
        for family in self._functions.families:
            blocks = multiplier_blocks(family.template)
            rows = pack(result.multipliers, self._names(family.members), blocks, what)
            for part, where in zip(parts, block_slices(blocks).values(), strict=True):
                part.append(rows[:, where].ravel())
        lam = np.asarray(result.lambda_, float)
        if lam.size != self._problem.coupling.b.size:
            cause = f"{what} has {lam.size} coupling rows, not {self._problem.coupling.b.size}"
            raise InputError(cause, "Use results of the same problem, with the same sizes.")
        vectors = [x, *map(np.concatenate, parts)]
        if not np.isfinite(np.concatenate([*vectors, lam])).all():
            raise InputError(f"{what} holds undefined values", "Use the results of a sound solve.")
        return UserPoint(*vectors)
