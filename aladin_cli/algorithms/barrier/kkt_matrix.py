"""One Newton matrix in the coordinator's hands, and the steps that it has been asked for ahead.

A step is linear in τ and in the corrector's products. So the solutions for three *standard*
right-hand sides give every step of an iteration, and can be asked for before τ is known:

    affine      removes all residuals and s·z
    centering   adds 1 to every s·z
    products    adds the predictor's Δs·Δz
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from aladin_cli.algorithms.barrier.direction import KktSystem
from aladin_cli.algorithms.coordination.base import Coordinator, Solution
from aladin_cli.algorithms.share import Iterate
from aladin_cli.core.problem import Floats
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.newton import NewtonSystem


@dataclass(frozen=True)
class MatrixKey:
    """All that a Newton matrix depends on. It is the same on every process."""

    iterate: Iterate
    shift: float
    epsilon: float
    least_shift: float
    dual_regularization: float = 0.0


@dataclass(eq=False)
class KktMatrix:
    key: MatrixKey
    hessian: Floats
    added: Floats
    """What is added to the Hessian's diagonal."""
    metric: Floats
    """Each variable's share of a shift."""
    travelled: float
    multiplier: float
    """These two are the largest of this process, and at least 1."""
    is_convex: Later[bool] = lambda: False
    _standard: list[tuple[Floats, Later[Solution]]] = field(default_factory=list)

    @property
    def epsilon(self) -> float:
        """Beside a large δ the same ε would let the step ignore the constraints."""
        return self.key.epsilon / max(1.0, self.key.shift)

    def post_standard(self, coordinator: Coordinator, system: NewtonSystem) -> None:
        """The affine and the centering right-hand side."""
        iterate, point = self.key.iterate, self.key.iterate.point
        affine = system.rhs(point, iterate.lagrangian_gradient, point.residual, -point.products)
        centering = system.rhs(
            point, point.damping_force, 0 * point.residual, np.ones(point.s.size)
        )
        self._standard = []
        self._post(coordinator, affine, -iterate.row_residual)
        self._post(coordinator, centering, 0 * iterate.row_residual)

    def post_products(
        self, coordinator: Coordinator, system: NewtonSystem, products: Floats
    ) -> None:
        if len(self._standard) == 2:
            iterate, point = self.key.iterate, self.key.iterate.point
            rhs = system.rhs(point, 0 * point.x, 0 * point.residual, products)
            self._post(coordinator, rhs, 0 * iterate.row_residual)

    def forget_standard(self) -> None:
        """They need the coordinator's factors to be read, and those are about to be replaced."""
        self._standard = []

    def has_standard(self, equations: KktSystem) -> bool:
        """Whether those that have been posted make up these equations."""
        return 0 < len(equations.weights) <= len(self._standard)

    def combined(self, equations: KktSystem) -> tuple[Floats, Solution]:
        """The right-hand side and the solution."""
        weights = equations.weights
        sides, solutions = zip(
            *((rhs, one()) for rhs, one in self._standard[: len(weights)]), strict=True
        )
        parts = (_combination(weights, own) for own in zip(*solutions, strict=True))
        return _combination(weights, sides), Solution(*parts)

    def _post(self, coordinator: Coordinator, rhs: Floats, row_rhs: Floats) -> None:
        solution = coordinator.post_solve(rhs, row_rhs, 0 * row_rhs, 0.0)
        self._standard.append((rhs, cache(solution)))


def _combination(weights: Sequence[float], vectors: Sequence[Floats]) -> Floats:
    return np.asarray(weights) @ np.array(vectors)
