"""What the driver needs of a method."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NoReturn

from aladin_cli.algorithms.optimality import Residuals
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.numerics.local_casadi import CasadiLocalSolver, WithFallback
from aladin_cli.numerics.local_newton import NewtonLocalSolver
from aladin_cli.numerics.local_problem import LocalSolver, Penalized


@dataclass(frozen=True)
class Start:
    """The first iterate, and for a warm start the state that came with it."""

    iterate: Iterate
    warm: bool
    state: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Iteration:
    """One iteration's outcome; the steps are this process's, in the user's units."""

    iterate: Iterate
    local_step: float = 0.0
    coordination_step: float = 0.0
    inner_iterations: int = 0
    final: bool = True
    """False while the method still solves a smoothed problem, whose optimum is less exact."""


Report = Callable[[Iteration], None]


class Method(ABC):
    """Set up once for a share, and run once per solve."""

    residuals: Residuals
    """Of the latest iterate; the driver sets them whenever an iteration is reported."""

    def __init__(self, share: Share) -> None:
        self.share, self.model, self.network = share, share.model, share.network
        self.options = share.options

    @abstractmethod
    def run(self, start: Start, report: Report) -> NoReturn:
        """Iterates until it or `report`, which is told every iteration, raises Stop."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """What a warm start needs beside the point, in the user's units."""

    @abstractmethod
    def describe(self) -> dict[str, str]:
        """qp_solver, local_solver and inner_algorithm, for the report."""

    def make_local_solver(self, penalized: Penalized) -> LocalSolver:
        name = self.options.local_solver
        if name != "builtin":
            return CasadiLocalSolver(self.model, penalized, name)
        fallback = CasadiLocalSolver(self.model, penalized)
        return WithFallback(NewtonLocalSolver(self.model, penalized), fallback)
