"""The coupling graph as results hold it, so that it can be shown without the problem file."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np

from aladin_cli.core.problem import Problem

_MOST_SUBPROBLEMS, _MOST_LINKS = 250, 1000
"""A larger graph cannot be read from a picture, and would swell every step of a results file."""


def graph_record(problem: Problem) -> dict[str, Any]:
    """A link stands for all the rows that join the same subproblems."""
    if not problem.coupling.b.size:
        return {}
    holders = problem.row_holders()
    per_row = np.diff(holders.indptr)
    per_subproblem = np.bincount(holders.indices, minlength=len(problem.names))
    record: dict[str, Any] = {
        "subproblems_per_row": [int(per_row.min()), int(per_row.max())],
        "rows_per_subproblem": [int(per_subproblem.min()), int(per_subproblem.max())],
    }
    if len(problem.names) > _MOST_SUBPROBLEMS:
        return record
    numbers, ends = holders.indices.tolist(), pairwise(holders.indptr.tolist())
    links = Counter(tuple(numbers[start:end]) for start, end in ends if end - start > 1)
    if len(links) <= _MOST_LINKS:
        record["names"] = list(problem.names)
        record["links"] = [{"joins": list(joins), "rows": rows} for joins, rows in links.items()]
    return record
