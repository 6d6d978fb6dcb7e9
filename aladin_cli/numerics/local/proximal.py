"""What a local solver is asked: for each subproblem alone,

    minimise f_i − τ Σ log s + linearᵀx + ½ Σ_k weights_k ((P x)_k − target_k)²

subject to its constraints. P is the identity in ALADIN; ADMM adds the subproblem's rows of A.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import scipy.sparse as sp

from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.numerics.model import Model, Point


@dataclass(frozen=True)
class Penalized:
    """P, and the subproblem of each of its rows in ascending order."""

    matrix: sp.csr_matrix
    owner: Indices

    @staticmethod
    def variables(model: Model) -> Penalized:
        return Penalized(sp.identity(model.size, format="csr"), model.variable_owner)


@dataclass(frozen=True)
class ProximalProblem:
    linear: Floats
    weights: Floats
    target: Floats
    barrier: float
    """τ; 0 asks for the exact solution with active inequalities."""
    tolerance: float


class LocalSolver(Protocol):
    def solve(self, start: Point, problem: ProximalProblem, persist: bool) -> tuple[Point, Mask]:
        """The local solutions, and which subproblems were solved.

        Without `persist` the solver gives up early, for a caller that has an easier problem to try.
        """
