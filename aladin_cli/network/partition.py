"""Which process solves which subproblem: equal loads, with neighbours kept together."""

from __future__ import annotations

import numpy as np

from aladin_cli.problem import Indices, Problem


def assign_ranks(problem: Problem, processes: int) -> Indices:
    return np.arange(len(problem.names)) * processes // len(problem.names)
