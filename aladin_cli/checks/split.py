"""How a model without subproblems would be split, in the model's own terms."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aladin_cli.checks.finding import listed
from aladin_cli.core.problem import Block, Problem, describe_constraint, describe_variable
from aladin_cli.reformulations.lifting.assignment import SPREAD
from aladin_cli.reformulations.split.step import Split


class PartSize(NamedTuple):
    variables: int
    """The number of variables that the part owns."""
    borrowed: int
    """The number of other parts' free variables that the part copies, at a coupling row each."""
    constraints: int
    """The number of constraints that lie wholly in the part."""


@dataclass(frozen=True)
class Links:
    """Variables or constraints that join the parts."""

    count: int
    coupling_rows: int
    names: str


@dataclass(frozen=True)
class SplitSummary:
    requested: int | str
    parts: list[PartSize]
    variables: Links
    constraints: Links


def split_summary(problem: Problem, parts: int | str, processes: int) -> SplitSummary:
    split = Split(problem, parts, processes)
    layout, template = split.layout, split.written.families[0].template
    owner, home = layout.assignment.owner[: split.written.size], layout.assignment.home
    members = owner, layout.columns.part[layout.copies], home[home != SPREAD]
    sizes = [np.bincount(part, minlength=layout.parts).tolist() for part in members]
    shared, copies = np.unique(layout.columns.origin[layout.copies], return_counts=True)
    costliest_first = shared[np.argsort(-copies, kind="stable")]
    totals = (Block("a long sum", ()),) * layout.expansion.totals
    variables = listed(
        costliest_first, lambda at: describe_variable(template.variables + totals, at)
    )
    written = template.equalities + template.inequalities + totals
    # Row 0 is the objective.
    constraints = listed(layout.spread - 1, lambda at: describe_constraint(written, at))
    return SplitSummary(
        parts,
        [PartSize(*size) for size in zip(*sizes, strict=True)],
        Links(shared.size, layout.copies.size, variables),
        Links(layout.spread.size, layout.spread.size, constraints),
    )
