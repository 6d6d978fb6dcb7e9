"""What the driver needs of a method."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from aladin_cli.algorithms.coordination import Coordinator
from aladin_cli.algorithms.optimality import Residuals
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.stopping import Rescale
from aladin_cli.core.options import Options
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.local.casadi_nlp import CasadiLocalSolver, WithFallback
from aladin_cli.numerics.local.newton import NewtonLocalSolver
from aladin_cli.numerics.local.proximal import LocalSolver, Penalized
from aladin_cli.numerics.vectors import norm

WARM_BARRIER = 1e-4
"""The most that a warm start gets for being far off; more would undo its active set."""
_FLOOR_SHARES = (1e-3, 0.1)
"""The last τ, and its sum over the slacks, use these shares of the tolerance."""
_OUTGROWN, _NEARLY_FEASIBLE = 1e4, 1e-2
"""Sizes are renewed when a variable has gone so many of them, unless that is a wild excursion."""
_WORTHWHILE = 1e-3
"""Sizes are renewed again only if the objective has changed by this share in between."""
_STEEPENED = 1e4
"""Sizes are renewed when the objective's scaled slope grows from 10 to this, as log x near 0."""
_FLATTENED = 1e-10
"""Sizes are renewed when a row's scaled slope falls from 1 to this, as after a start by a pole."""
_FADED, _FLAT = 1e-5, 0.1
"""Sizes are renewed at so small a scaled objective and slope, which ε would drown."""


@dataclass(frozen=True)
class Strategy:
    """How one attempt goes about the problem."""

    own_units: bool = False
    """Whether the variables keep the user's units, in place of the fitted sizes."""
    trust: float = 1.0
    """The factor by which the user's `scale` and `scaling_factor` may change a fitted size."""
    barrier: float = 1.0
    """A factor on the first τ."""
    predicts: bool = False
    """Whether a predictor may lower τ before its barrier problem is solved."""
    widenings: int = 0
    """How often a cold start may begin again, in the larger sizes that its first step calls for."""
    local_problems: bool = True
    feasible_first: bool = False
    longest_step: float = 10.0
    """The longest step, in sizes or distances travelled; only ε sets the length of a longer one."""
    patience: float = math.inf
    """Iterations without progress after which it is given up."""


@dataclass(frozen=True)
class Start:
    """The first iterate, and for a warm start the state that came with it."""

    iterate: Iterate
    warm: bool
    state: dict[str, Any] = field(default_factory=dict)
    resumed: bool = False
    """Whether it continues an unfinished solve of the same problem."""
    strategy: Strategy = Strategy()
    is_hurried: bool = False
    """Whether it is warm, and a budget or a deadline may apply an early iterate."""
    widenings: int = 0
    """How often a first step has enlarged the sizes."""


@dataclass
class Iteration:
    """One iteration's outcome; the steps are this process's, in the user's units."""

    iterate: Iterate
    local_step: float = 0.0
    coordination_step: float = 0.0
    final: bool = True
    """False while the method still solves a smoothed problem, whose optimum is less exact."""
    at_rest: bool = False
    """Whether Newton's method can improve neither the objective nor the violation."""


Report = Callable[[Iteration], Later[Residuals]]
"""Posts an iteration's figures. Reading them makes it count, and may raise Stop."""


class Method(ABC):
    """Set up once for a share, and run once per solve."""

    coordinator: Coordinator | None = None
    tests_curvature = False
    """Whether `is_minimum` can tell."""
    strategies: tuple[Strategy, ...] = (Strategy(),)
    """One for each attempt that it may make."""

    def __init__(self, share: Share, options: Options | None = None) -> None:
        self.share, self.model, self.network = share, share.model, share.network
        self.options = options or share.options

    def run(self, start: Start, residuals: Residuals, report: Report) -> NoReturn:
        """Iterates until it or `report`, which is told every iteration, raises Stop."""
        self.residuals, self.post_report = residuals, report
        """`residuals` are those of the start, and then of the iterate last reported."""
        self._iterate_from(start)

    @abstractmethod
    def _iterate_from(self, start: Start) -> NoReturn: ...

    def report(self, iteration: Iteration) -> None:
        self.residuals = self.post_report(iteration)()

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """What a warm start needs beside the point, in the user's units."""

    def is_minimum(self, iterate: Iterate, residuals: Residuals) -> bool:
        """Asked of a point that passes the stop test. If not, the run goes on downhill."""
        return True

    def describe(self) -> dict[str, str]:
        """The names of the method's solvers, for the report."""
        options, coordinator = self.options, self.coordinator
        return {
            "qp_solver": coordinator.name if coordinator else "none",
            "local_solver": options.local_solver if options.uses("local_solver") else "none",
            "inner_algorithm": coordinator.inner_algorithm if coordinator else "none",
        }

    @property
    def barrier_floor(self) -> float:
        """A τ at which complementarity, and the objective's error, are well within tolerance."""
        each, in_all = _FLOOR_SHARES
        residuals, count = self.residuals, max(self.share.slack_count, 1.0)
        return self.options.tolerance * min(
            each * residuals.objective_unit, in_all * residuals.objective_magnitude / count
        )

    def first_barrier(self, start: Start, cold: float, most: float = WARM_BARRIER) -> float:
        """A warm start keeps its τ, but gets more room the farther it is from a solution."""
        if not start.warm:
            return cold
        kept = start.state.get("barrier", 0.0) * self.model.scaling.objective
        room = 0.0 if start.resumed else min(most, self.residuals.largest**2)
        return max(min(kept, self.options.barrier), room, self.barrier_floor)

    def check_scale(self, iterate: Iterate) -> None:
        """Raises Rescale if the iterate, the one last reported, has outgrown the scaling."""
        if self.options.scaling != "all":
            return
        share, point, residuals = self.share, iterate.point, self.residuals
        outgrown = residuals.travelled > _OUTGROWN and residuals.feasibility < _NEARLY_FEASIBLE
        # What drifts along a flat face would drift as far again in each new unit.
        gain = abs(residuals.objective - share.anchor_objective) * self.model.scaling.objective
        if (
            outgrown and gain > _WORTHWHILE * residuals.objective_magnitude
        ) or residuals.slope > _STEEPENED:
            raise Rescale
        faint = residuals.objective_magnitude < _FADED and residuals.slope < _FLAT
        if faint and share.network.max(norm(point.hessian))[0] < _FLAT:
            raise Rescale

    def check_rows(self, iterate: Iterate) -> None:
        """Raises Rescale, once, if a row has become too flat for a step to see."""
        if self.options.scaling != "all" or np.isfinite(self.share.anchor_objective):
            return
        slopes = abs(iterate.point.at.jacobian) @ np.ones(self.model.size)
        if self.network.any(((slopes > 0) & (slopes < _FLATTENED)).any()):
            raise Rescale

    def make_local_solver(self, penalized: Penalized) -> LocalSolver:
        name, deadline = self.options.local_solver, self.network.deadline
        if name != "builtin":
            return CasadiLocalSolver(self.model, penalized, deadline, name)
        fallback = CasadiLocalSolver(self.model, penalized, deadline)
        return WithFallback(NewtonLocalSolver(self.model, penalized, deadline), fallback)
