"""The coordination QP as a linear system,

    ⎡ K   Bᵀ ⎤ ⎡ u  ⎤   ⎡ rhs     ⎤
    ⎣ B   −D ⎦ ⎣ Δλ ⎦ = ⎣ row_rhs ⎦

K is block diagonal by subproblem, B holds their coupling rows and D > 0 is diagonal. Vectors over
the rows are held per slot.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import scipy.sparse as sp

from aladin_cli.core.options import Options
from aladin_cli.core.problem import Floats, Indices
from aladin_cli.network.network import Network
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.linear.factor import SymmetricFactor


@dataclass(frozen=True)
class Structure:
    """One triangle of K's pattern with its whole diagonal, and B per slot."""

    rows: Indices
    columns: Indices
    owner: Indices
    """The subproblem of each unknown."""
    primal: int
    """The count of variables, which come first; the other unknowns are local multipliers."""
    coupling: sp.csr_matrix
    """The coupling matrix, with a column for each variable."""

    @property
    def size(self) -> int:
        return self.owner.size

    def padded_coupling(self) -> sp.csr_matrix:
        """The coupling matrix, with a column for each unknown."""
        matrix = self.coupling
        shape = (matrix.shape[0], self.size)
        return sp.csr_matrix((matrix.data, matrix.indices, matrix.indptr), shape=shape)


class Solution(NamedTuple):
    """It is linear in the right-hand side."""

    u: Floats
    lam: Floats
    defect: Floats | None = None
    """If it has not been refined: the `rhs` and `row_rhs` whose solution is its error."""


class Coordinator(ABC):
    knows_inertia = True
    """Whether `factor` can vouch for a minimiser; if not, the caller tests the step's curvature."""
    defers = False
    """Whether what is posted shares a round trip, so that solving ahead of need can save one."""
    broke_down = False
    """Set by `factor` on every process if no solve may follow."""
    least_curvature = 0.0
    """What the coupled variables need, to bound S_i where a subproblem is flat."""
    inner_algorithm = "none"
    _inner_iterations = 0

    added: Floats | float = 0.0
    """What `factor` has added to the variables' diagonal for its own needs."""

    def __init__(self, network: Network, options: Options) -> None:
        self.network, self.options = network, options
        self._factors: list[SymmetricFactor] = []
        """The factorisations on this process, which `_analyze` enters."""

    @property
    def solves_again_cheaply(self) -> bool:
        """Whether a second solve with one matrix costs much less than another iteration."""
        return self.knows_inertia

    def take_inner_iterations(self) -> int:
        """The count of inner iterations since the last call."""
        taken, self._inner_iterations = self._inner_iterations, 0
        return taken

    @property
    def boost(self) -> float:
        """What this process's last factorisation added to the diagonal to keep its pivots."""
        return max([0.0, *(factor.boost for factor in self._factors)])

    @property
    @abstractmethod
    def name(self) -> str: ...

    def analyze(self, structure: Structure) -> None:
        """Prepares for any number of matrices with this structure."""
        self._size = structure.size
        self._multipliers = structure.size - structure.primal + self.network.shares.sum()
        self._analyze(structure)

    @abstractmethod
    def _analyze(self, structure: Structure) -> None: ...

    @abstractmethod
    def factor(
        self,
        values: Floats,
        dual_regularization: Floats,
        is_far: bool = False,
        may_boost: bool = True,
    ) -> bool:
        """Takes K's values and D. True if the QP is convex, so that its solution is a minimiser.

        Far from a solution the caller is `is_far`: a false alarm about convexity costs less than a
        saddle. If it `may_boost`, a larger diagonal than was asked for may save pivoting.
        """

    @abstractmethod
    def solve(
        self, rhs: Floats, row_rhs: Floats, lam: Floats, allowed_error: float, refined: bool = True
    ) -> tuple[Floats, Floats]:
        """u and Δλ. An iterative method may leave `allowed_error`, and may start from −λ.

        A direct one need not check or improve its first answer unless that is to be `refined`.
        """

    def post_factor(
        self,
        values: Floats,
        dual_regularization: Floats,
        is_far: bool = False,
        may_boost: bool = True,
    ) -> Later[bool]:
        """As `factor`. Solves may be posted before it is read, and be read only if it is true."""
        is_convex = self.factor(values, dual_regularization, is_far, may_boost)
        return lambda: is_convex

    def post_solve(
        self, rhs: Floats, row_rhs: Floats, lam: Floats, allowed_error: float, refined: bool = True
    ) -> Later[Solution]:
        """As `solve`. One that `defers` leaves the check of its answer to the caller."""
        return lambda: Solution(*self.solve(rhs, row_rhs, lam, allowed_error, refined))

    def _post_is_convex(self, negative_eigenvalues: Later[float], own: float = 0.0) -> Later[bool]:
        """Whether, over all processes, there are no more of them than constraints and rows.

        The first are the coordinator's. A process whose own factors are unusable gives NaN.
        """
        total = self.network.post_sum(own - self._multipliers)

        def is_convex() -> bool:
            excess = total()[0] + negative_eigenvalues()
            self.broke_down = math.isnan(excess)
            return excess < 0.5

        return is_convex
