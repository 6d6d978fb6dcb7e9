"""A solver's work where all of the problem is at hand: in one process, on workers or under MPI."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from aladin_cli.core.options import Options
from aladin_cli.core.problem import Problem
from aladin_cli.core.result import Result
from aladin_cli.solving.pictures.links import graph_record
from aladin_cli.solving.pictures.sketches import Sketcher
from aladin_cli.solving.processes.rank import Hooks
from aladin_cli.solving.processes.requests import Request
from aladin_cli.solving.processes.root import RootProcess, process_count
from aladin_cli.solving.processes.varied import Varied
from aladin_cli.solving.sensitivities import laid_out
from aladin_cli.solving.translation import Translation


class Team:
    def __init__(self, problem: Problem, options: Options) -> None:
        self._translation = translation = Translation(problem, options, process_count(options))
        self._graph = graph_record(translation.problem)
        self._sketcher = Sketcher(problem)
        self._root = RootProcess(translation.problem, options, translation.names, translation.sigma)

    def solve(self, request: Request, hooks: Hooks) -> Result:
        translation, save = self._translation, hooks.checkpoint
        hooks = replace(hooks, checkpoint=lambda so_far: save(translation.invert(so_far)))
        result = translation.invert(self._solve_parts(translation.apply(request), hooks))
        if self._graph:
            result.problem["graph"] = self._graph
        result.pictures = self._sketcher.of_solve(result)
        return result

    def sensitivity(self, result: Result, varied: Varied) -> dict[str, Any]:
        translation = self._translation
        varied.require_room(translation.problem.offsets[-1])
        with translation.keeping_parameters():
            request = translation.apply(Request(result.parameters, result))
            found = self._root.differentiate(request, translation.marked(varied))
        return laid_out(translation.given, varied, found, translation.originals)

    def _solve_parts(self, request: Request, hooks: Hooks) -> Result:
        return self._root.solve(request, hooks)

    def close(self) -> None:
        self._root.close()
