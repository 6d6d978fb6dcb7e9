"""Which subproblems share which coupling rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from aladin_cli.core.problem import Indices


@dataclass(frozen=True)
class CouplingGraph:
    """Incidence of rows × subproblems; one row that all share would fill an adjacency matrix."""

    incidence: sp.csr_matrix

    @property
    def subproblems_per_row(self) -> Indices:
        return self.incidence.getnnz(axis=1)

    @property
    def rows_per_subproblem(self) -> Indices:
        return self.incidence.getnnz(axis=0)

    def neighbors(self, subproblem: int) -> dict[int, int]:
        """The number of coupling rows that a subproblem shares with each of its neighbours."""
        shared = (self.incidence[:, [subproblem]].T @ self.incidence).toarray().ravel()
        return {int(k): int(shared[k]) for k in np.flatnonzero(shared) if k != subproblem}

    def component_count(self) -> int:
        """The number of groups of subproblems that no row joins."""
        bipartite = sp.bmat([[None, self.incidence.T], [self.incidence, None]], format="csr")
        _, component = connected_components(bipartite, directed=False)
        return len(np.unique(component[: self.incidence.shape[1]]))
