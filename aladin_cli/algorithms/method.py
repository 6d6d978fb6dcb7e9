"""What the driver needs of a method."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NoReturn

from aladin_cli.algorithms.coordination import Coordinator
from aladin_cli.algorithms.optimality import Residuals
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.numerics.local.casadi_nlp import CasadiLocalSolver, WithFallback
from aladin_cli.numerics.local.newton import NewtonLocalSolver
from aladin_cli.numerics.local.problem import LocalSolver, Penalized

_WARM_BARRIER = 1e-4


@dataclass(frozen=True)
class Start:
    """The first iterate, and for a warm start the state that came with it."""

    iterate: Iterate
    warm: bool
    state: dict[str, Any] = field(default_factory=dict)
    resumed: bool = False
    """Whether it continues an unfinished solve of the same problem."""


@dataclass(frozen=True)
class Iteration:
    """One iteration's outcome; the steps are this process's, in the user's units."""

    iterate: Iterate
    local_step: float = 0.0
    coordination_step: float = 0.0
    final: bool = True
    """False while the method still solves a smoothed problem, whose optimum is less exact."""


Report = Callable[[Iteration], None]


class Method(ABC):
    """Set up once for a share, and run once per solve."""

    residuals: Residuals
    """Of the latest iterate; the driver sets them whenever an iteration is reported."""

    coordinator: Coordinator | None = None

    def __init__(self, share: Share) -> None:
        self.share, self.model, self.network = share, share.model, share.network
        self.options = share.options

    @abstractmethod
    def run(self, start: Start, report: Report) -> NoReturn:
        """Iterates until it or `report`, which is told every iteration, raises Stop."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """What a warm start needs beside the point, in the user's units."""

    def describe(self) -> dict[str, str]:
        """For the report."""
        options, coordinator = self.options, self.coordinator
        return {
            "qp_solver": coordinator.name if coordinator else "none",
            "local_solver": options.local_solver if options.uses("local_solver") else "none",
            "inner_algorithm": coordinator.inner_algorithm if coordinator else "none",
        }

    @property
    def barrier_floor(self) -> float:
        """A τ at which complementarity, and the objective's error, are well within tolerance."""
        return self.options.tolerance * min(1e-3, 0.1 * self.residuals.objective_unit)

    def first_barrier(self, start: Start, cold: float) -> float:
        """A warm start keeps its τ, but gets more room the farther it is from a solution."""
        if not start.warm:
            return cold
        kept = start.state.get("barrier", 0.0) * self.model.scaling.objective
        room = 0.0 if start.resumed else min(_WARM_BARRIER, self.residuals.largest**2)
        return max(kept, room, self.barrier_floor)

    def make_local_solver(self, penalized: Penalized) -> LocalSolver:
        name, deadline = self.options.local_solver, self.network.deadline
        if name != "builtin":
            return CasadiLocalSolver(self.model, penalized, deadline, name)
        fallback = CasadiLocalSolver(self.model, penalized, deadline)
        return WithFallback(NewtonLocalSolver(self.model, penalized, deadline), fallback)
