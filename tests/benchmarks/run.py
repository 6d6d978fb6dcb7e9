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

from aladin_cli.network.launch import THREAD_VARIABLES

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
ENVIRONMENT = os.environ | dict.fromkeys(THREAD_VARIABLES, "1")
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
        command, env=ENVIRONMENT, cwd=folder, check=True, stdout=subprocess.PIPE, text=True
    )
    return done.stdout, perf_counter() - began


def measure(work, solver, workers, repeat):
    """The fastest of `repeat` runs."""
    runs = []
    for _ in range(repeat):
        output, wall = python(HERE / "measure.py", work, solver, workers)
        figures = json.loads(output)
        runs.append(figures | {"total": figures["setup"] + figures["solve"], "wall": wall})
    return min(runs, key=lambda run: run["total"])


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
    parser.add_argument("--repeat", type=int, default=1)
    given = parser.parse_args()
    times = ("set-up [s]", "solve [s]", "peak [MiB]", "solve ÷ IPOPT", "total ÷ IPOPT")
    print(header("work", "solver", "iterations", *times, "objective gap"))
    parallel = [header("work", "solver", "one [s]", "two [s]", "speed-up", "as whole processes")]
    with tempfile.TemporaryDirectory() as folder:
        for name in given.only:
            source, algorithms, try_two = WORK[name]
            if (work := prepared(source, given.cases, folder)) is None:
                continue
            runs = {}
            for solver in ["ipopt", *algorithms]:
                runs[solver] = one = measure(work, solver, 1, given.repeat)
                print(comparison(name, solver, one, runs["ipopt"]), flush=True)
                if try_two and solver != "ipopt":
                    two = measure(work, solver, 2, given.repeat)
                    figures = (one["total"], two["total"], one["total"] / two["total"])
                    figures += (one["wall"] / two["wall"],)
                    parallel.append(row(name, solver, *(f"{figure:.2f}" for figure in figures)))
        print("", *parallel, "", start_up(folder), sep="\n")


if __name__ == "__main__":
    main()
