"""Solves models and grids with one mechanism switched off at a time, and prints a Markdown table.

    python tests/benchmarks/ablation.py FOLDER... [--only MECHANISM ...] [--processes N]

Each folder holds .nl models or MATPOWER cases. The runs that differ only in the last digits of an
option show the noise, which a mechanism must exceed to earn its place.
"""

import argparse
import math
import multiprocessing
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean
from unittest.mock import patch

from harness import header, row
from threadpoolctl import threadpool_limits

from aladin_cli import Solver, load
from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.newton_trials import NewtonTrials
from aladin_cli.algorithms.units import fit
from aladin_cli.numerics import newton
from aladin_cli.numerics.model import Point

MOST_ITERATIONS, LARGE = 500, 1000


def strategies(**changes):
    return c, "STRATEGIES", tuple(replace(strategy, **changes) for strategy in c.STRATEGIES)


# name: what to replace, as for patch.object; or options
WITHOUT = {
    "nothing": {},
    "noise 1": {"barrier": 10.01},
    "noise 2": {"barrier": 9.99},
    "further attempts": (c, "STRATEGIES", (replace(c.STRATEGIES[0], patience=math.inf),)),
    "the predictor": strategies(predicts=False),
    "centrality correctors": (c, "CENTRALITY_CORRECTORS", 0),
    "larger sizes from the first step": strategies(widenings=0),
    "a least size beside a variable's functions": (fit, "_NEGLIGIBLE", math.inf),
    "Newton's step for the rows, without an objective": (Point, "newton_hessian", Point.hessian),
    "the local steps": strategies(local_problems=False),
    "the limit on what they add to the violation": (c, "LOCAL_GROWTH", math.inf),
    "the limit of ten sizes on a step": strategies(longest_step=1e30),
    "the adaptation of ε": (c, "LEAST_REGULARIZATION", math.inf),
    "the cap on each variable's shift": (newton, "_UNIFORM_SHIFT", math.inf),
    "first multipliers by least squares": (c, "LARGEST_FIRST_MULTIPLIER", -1),
    "second-order corrections": (NewtonTrials, "_corrections", lambda *_: ()),
    "the superlinear fall of τ": (c, "LEAP_POWER", 1),
    "a lower first τ for many slacks": (c, "LEAST_FIRST_SHARE", 1),
    "keeping residuals": (c, "MOST_KEPT_STEPS", 0),
    "forgetting the filter after five halvings": (c, "FILTER_RESET", -1),
    "restoration after three jammed steps": (c, "JAMMED_ITERATIONS", math.inf),
    "the rules for many subproblems": (c, "MANY_SUBPROBLEMS", math.inf),
}


def iterations(job):
    """For each mechanism, the iterations without it; None where the run does not converge."""
    path, mechanisms = job
    problem, found = load(path), []
    split = "auto" if path.suffix == ".m" else 4 if problem.offsets[-1] >= LARGE else 2
    for change in (WITHOUT[name] for name in mechanisms):
        options = change if isinstance(change, dict) else {}
        with ExitStack() as stack, threadpool_limits(1):
            if not isinstance(change, dict):
                stack.enter_context(patch.object(*change))
            result = Solver(problem, options, split=split, max_iterations=MOST_ITERATIONS).solve()
        found.append(max(result.iterations, 1) if result.converged else None)
    return found


def change(runs, column):
    """In the count of unsolved models, and in the mean iterations of those that both solve."""
    unsolved = sum(run[column] is None for run in runs) - sum(run[0] is None for run in runs)
    ratio = geometric_mean(run[column] / run[0] for run in runs if run[0] and run[column])
    return f"{unsolved:+d}", f"{100 * (ratio - 1):+.1f} %"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--only", nargs="+", choices=WITHOUT, default=list(WITHOUT)[1:])
    parser.add_argument("--processes", type=int, default=2)
    flags = parser.parse_args()
    mechanisms, runs = ["nothing", *flags.only], []
    with multiprocessing.Pool(flags.processes) as pool:
        for folder in flags.folders:
            paths = sorted(path for path in folder.iterdir() if path.suffix in (".nl", ".m"))
            runs.append(pool.map(iterations, [(path, mechanisms) for path in paths], 1))
    titles = [f"{one.name}: {what}" for one in flags.folders for what in ("unsolved", "iterations")]
    header("without", *titles)
    for column, name in enumerate(flags.only, 1):
        row(name, *(cell for own in runs for cell in change(own, column)))


if __name__ == "__main__":
    main()
