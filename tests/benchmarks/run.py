"""Runs each algorithm beside plain CasADi IPOPT on the unsplit model, and prints Markdown tables.

    python tests/benchmarks/run.py [--cases DIR] [--only NAME ...] [--repeat N]

DIR holds the PGLib-OPF case files; grids that are not there are left out.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

from aladin_cli.solving.launch import THREAD_VARIABLES

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
ENVIRONMENT = os.environ | dict.fromkeys(THREAD_VARIABLES, "1")
LONG_SECONDS = 20
FAST, EVERY = ["dip", "aladin"], ["dip", "aladin", "bilevel-cg", "bilevel-admm", "admm"]
# name: (sensors, or case file and regions; algorithms; whether to try two processes)
WORK = {
    "grid-118": (("pglib_opf_case118_ieee.m", 4), EVERY, False),
    "grid-1354": (("pglib_opf_case1354_pegase.m", 8), FAST, False),
    "grid-2869": (("pglib_opf_case2869_pegase.m", 16), FAST, True),
    "grid-9241": (("pglib_opf_case9241_pegase.m", 16), FAST, False),
    "sensors-2500": (2500, EVERY, False),
    "sensors-25000": (25000, FAST, True),
}


def python(*arguments, folder=None):
    """The output of a fresh interpreter, and its wall time."""
    began = perf_counter()
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, env=ENVIRONMENT, cwd=folder, check=True, capture_output=True, text=True
    )
    return done.stdout, perf_counter() - began


def fastest(work, contenders, repeat):
    """The best run of each (solver, workers). They take turns, so a slow spell hits all alike."""
    best = {}
    for _ in range(repeat):
        for contender in contenders:
            so_far = best.get(contender, {}).get("total")
            if so_far and so_far > LONG_SECONDS:
                continue
            output, wall = python(HERE / "measure.py", work, *contender)
            figures = json.loads(output)
            total = figures["setup"] + figures["solve"]
            if not so_far or total < so_far:
                best[contender] = figures | {"total": total, "wall": wall}
    return best


def row(*cells):
    return "| " + " | ".join(map(str, cells)) + " |"


def header(*cells):
    return row(*cells) + "\n" + row(*["---"] * len(cells))


def comparison(name, solver, run, ipopt):
    gap = abs(run["objective"] / ipopt["objective"] - 1)
    return row(
        name,
        solver,
        run["iterations"] if run["converged"] else f"{run['iterations']}, not converged",
        *(f"{run[phase]:.2f}" for phase in ("setup", "solve")),
        f"{run['memory']:.0f}",
        *(f"{run[phase] / ipopt[phase]:.2f}" for phase in ("solve", "total")),
        f"{gap:.0e}" if gap else "0",
    )


def prepared(source, cases, folder):
    """What measure.py takes as WORK, or None if the case file is missing."""
    if isinstance(source, int):
        return source
    case, problem = cases / source[0], Path(folder, source[0]).with_suffix(".yaml")
    if not case.exists():
        return None
    python("-m", "aladin_cli", "import", "matpower", case, "--regions", source[1], "-o", problem)
    return f"{case},{problem}"


def start_up(folder):
    solve = ("-m", "aladin_cli", "solve", ROOT / "problems" / "tutorial.yaml")
    imports = ("-c", "import casadi, scipy.sparse.linalg")
    ours, theirs = (
        min(python(*command, folder=folder)[1] for _ in range(7)) for command in (solve, imports)
    )
    return f"Tutorial {ours:.2f} s; imports alone {theirs:.2f} s; ratio {ours / theirs:.2f}."


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=Path, default=ROOT.parent / "shared/suites/power-flow")
    parser.add_argument("--only", nargs="+", choices=WORK, default=list(WORK))
    parser.add_argument("--repeat", type=int, default=3, help=f"of runs under {LONG_SECONDS} s")
    given = parser.parse_args()
    times = ("set-up [s]", "solve [s]", "peak [MiB]", "solve ÷ IPOPT", "total ÷ IPOPT")
    print(header("work", "solver", "iterations", *times, "objective gap"))
    parallel = [header("work", "solver", "one [s]", "two [s]", "speed-up", "as whole processes")]
    with tempfile.TemporaryDirectory() as folder:
        for name in given.only:
            source, algorithms, try_two = WORK[name]
            if (work := prepared(source, given.cases, folder)) is None:
                continue
            alone = [(solver, 1) for solver in ["ipopt", *algorithms]]
            in_pairs = [(solver, 2) for solver in algorithms if try_two]
            runs = fastest(work, alone + in_pairs, given.repeat)
            for solver, _ in alone:
                print(comparison(name, solver, runs[solver, 1], runs["ipopt", 1]), flush=True)
            for solver, _ in in_pairs:
                one, two = runs[solver, 1], runs[solver, 2]
                ratios = (one[span] / two[span] for span in ("total", "wall"))
                figures = (f"{figure:.2f}" for figure in (one["total"], two["total"], *ratios))
                parallel.append(row(name, solver, *figures))
        print("", *parallel, "", start_up(folder), sep="\n")


if __name__ == "__main__":
    main()
