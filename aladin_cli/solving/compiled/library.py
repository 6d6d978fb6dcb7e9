"""A controller's generated code, loaded into this process."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator
from enum import IntEnum
from importlib.resources import files
from typing import Any

import numpy as np

from aladin_cli.core.named_values import Rows, Unpacked, multiplier_blocks
from aladin_cli.core.problem import Floats
from aladin_cli.core.result import Result
from aladin_cli.generation.controller import Controller
from aladin_cli.solving.compiled.compiler import built

_FIGURES = (
    "objective",
    "consensus_violation",
    "stationarity",
    "feasibility",
    "complementarity",
    "violation",
)


class Outcome(IntEnum):
    """`aladin_status` of aladin.h."""

    RUNNING = 0
    CONVERGED = 1
    ITERATE = 2
    STALLED = 3
    BAD_PARAMETER = 4
    UNDEFINED = 5
    FACTORIZATION_FAILED = 6
    MESSAGE_MISSING = 7


class Library:
    """`parameters`, by agent, are views of the code's own memory."""

    def __init__(self, controller: Controller, compiler: list[str]) -> None:
        bridge = (files(__package__) / "bridge.c").read_text(encoding="utf-8")
        self._controller, agents = controller, controller.agents
        self._code = built(compiler, controller.files() | {"bridge.c": bridge})
        self._code.bridge_size.restype = ctypes.c_long
        self._team = (
            ctypes.c_double * (self._code.bridge_size() // ctypes.sizeof(ctypes.c_double) + 1)
        )()
        self.reset()
        self._plans = [self._view("plan", one.plan_size, one.number) for one in agents]
        self.parameters = [self._view("parameters", one.p.size, one.number) for one in agents]
        self._lambda = self._view("lambda", controller.coordinator.order.size)
        self._barrier = self._view("barrier", 1)

    def _view(self, name: str, size: int, *agent: int) -> Floats:
        function = getattr(self._code, f"bridge_{name}")
        function.restype = ctypes.POINTER(ctypes.c_double)
        return np.ctypeslib.as_array(function(self._team, *agent), (size,))

    def reset(self) -> None:
        """To the generated solution and parameters."""
        self._code.aladin_team_init(self._team)

    def start_from(self, result: Result) -> None:
        controller = self._controller
        for agent, plan in zip(controller.agents, self._plans, strict=True):
            plan[:] = agent.plan(controller.blueprint.problem, result)
        self._lambda[:], self._barrier[0] = controller.coordinator.plan(result)

    def step(
        self, budget: int, shift: bool, is_late: Callable[[], bool]
    ) -> Iterator[dict[str, float]]:
        """Gives the figures of each iteration, and then sets `outcome` and `exchanges`."""
        code, figures, done = self._code, (ctypes.c_double * len(_FIGURES))(), 0
        code.aladin_team_begin(self._team, budget, shift)
        self.exchanges = 0
        while not (status := code.aladin_team_exchange(self._team)):
            self.exchanges += 1
            if code.bridge_figures(self._team, figures) > done:
                done += 1
                yield dict(zip(_FIGURES, figures, strict=True))
            if is_late():
                code.bridge_hurry(self._team)
        self.outcome = Outcome(status)

    def plan(self) -> dict[str, Any]:
        """The fields of a `Result` that make a warm start."""
        blueprint, solution, multipliers = self._controller.blueprint, [], []
        for family in blueprint.families:
            plans, size = np.array([self._plans[k] for k in family.members]), family.start.shape[1]
            solution.append(Rows(family.members, family.template.variables, plans[:, :size]))
            blocks = multiplier_blocks(family.template)
            multipliers.append(Rows(family.members, blocks, plans[:, size + 1 :]))
        return {
            "solution": Unpacked(blueprint.problem.names, solution),
            "multipliers": Unpacked(blueprint.problem.names, multipliers),
            "lambda_": self._lambda[np.argsort(self._controller.coordinator.order)],
            "state": {"barrier": float(self._barrier[0]) * blueprint.objective_size},
        }
