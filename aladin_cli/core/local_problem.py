"""All that one process knows of a problem. Other subproblems and all rows are numbers to it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from aladin_cli.core.problem import Family, Floats, Indices

if TYPE_CHECKING:
    import scipy.sparse as sp


@dataclass(frozen=True)
class LocalCoupling:
    """The coupling rows that a process holds. A *slot* is one subproblem's place in one row."""

    subproblems: Indices
    """The numbers of this process's, in the order in which it stacks them."""
    rows: Indices
    """The numbers of the rows that they hold, ascending."""
    holders: sp.csr_matrix
    """For each of `rows`, the numbers of all its holders; each entry is that holder's rank + 1."""
    slot_row: Indices
    slot_owner: Indices
    """The position of each slot's subproblem in `subproblems`."""
    matrix: sp.csr_matrix
    """Slots × own variables."""
    b: Floats
    lambda0: Floats
    defines: Indices | None
    """For each slot, the own copy, slack or total that its row determines, or −1."""
    has_defining_rows: bool
    """Whether any row of the whole problem determines one."""
    definition_depth: int
    empty_rows: dict[int, float]
    """The b of each row that has no variable but a b; only rank 0 is told of them."""


@dataclass(frozen=True)
class LocalProblem:
    families: list[Family]
    coupling: LocalCoupling
    seeds: Indices
    """For each variable's irregular probes, so that no path depends on the number of processes."""
    sigma: Floats | None
    """The weights of the option `sigma`, where the algorithm reads it."""
    maximize: bool
