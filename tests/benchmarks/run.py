"""Runs each algorithm beside IPOPT and pounce on the unsplit model, and prints a Markdown table.

    python tests/benchmarks/run.py --cases DIR [--only NAME ...] [--repeat N]

DIR holds the PGLib-OPF case files; grids that are not there are left out.
"""

import argparse
import tempfile
from pathlib import Path

from harness import (
    GRIDS,
    HAS_POUNCE,
    LONG_SECONDS,
    ROOT,
    fastest,
    header,
    imported,
    python,
    row,
    written_by_pyomo,
)

FAST, EVERY = ["dip", "aladin"], ["dip", "aladin", "bilevel-cg", "bilevel-admm", "admm"]
# "on .nl" stands for the same grid as written by Pyomo.
FROM_NL = ["aladin on .nl", *(["pounce on .nl"] if HAS_POUNCE else [])]
WORK = {
    "grid-118": ["ipopt", *EVERY],
    "grid-1354": ["ipopt", *FAST],
    "grid-2869": ["ipopt", *FAST, *FROM_NL],
    "grid-9241": ["ipopt", *FAST, *FROM_NL],
    "sensors-2500": ["ipopt", *EVERY],
    "sensors-25000": ["ipopt", *FAST],
    "sensors-250000": ["aladin"],
    "sensors-1000000": ["aladin"],
}


def contenders(name, cases, folder):
    """The arguments of each solver's measurement; none if the case file is missing."""
    kind, size = name.split("-")
    if kind == "sensors":
        return {solver: (size, solver) for solver in WORK[name]}
    file, regions = GRIDS[int(size)]
    if not (case := cases / file).exists():
        return {}
    problem = imported(case, regions, folder)
    written = written_by_pyomo(case, folder) if FROM_NL[0] in WORK[name] else None
    return {
        solver: (written, solver.split()[0], 1, regions)
        if solver in FROM_NL
        else (case if solver == "ipopt" else problem, solver)
        for solver in WORK[name]
    }


def comparison(run, ipopt):
    if not ipopt:
        return "", "", ""
    gap = abs(run["objective"] / ipopt["objective"] - 1)
    return *(f"{run[phase] / ipopt['solve']:.2f}" for phase in ("solve", "total")), f"{gap:.0e}"


def start_up(folder):
    solve = ("-m", "aladin_cli", "solve", ROOT / "problems" / "tutorial.yaml")
    imports = ("-c", "import casadi, scipy.sparse.linalg")
    ours, theirs = (
        min(python(*command, folder=folder)[1] for _ in range(7)) for command in (solve, imports)
    )
    return f"Tutorial {ours:.2f} s; imports alone {theirs:.2f} s; ratio {ours / theirs:.2f}."


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=Path, default=Path())
    parser.add_argument("--only", nargs="+", choices=WORK, default=list(WORK))
    parser.add_argument("--repeat", type=int, default=3, help=f"of runs under {LONG_SECONDS} s")
    given = parser.parse_args()
    times = ("set-up [s]", "solve [s]", "peak [MiB]", "solve ÷ baseline", "total ÷ baseline")
    header("work", "solver", "iterations", *times, "objective gap")
    with tempfile.TemporaryDirectory() as folder:
        for name in given.only:
            runs = fastest(contenders(name, given.cases, folder), given.repeat)
            for solver, run in runs.items():
                iterations = f"{run['iterations']}{'' if run['converged'] else ', not converged'}"
                figures = (f"{run['setup']:.2f}", f"{run['solve']:.2f}", f"{run['memory']:.0f}")
                row(name, solver, iterations, *figures, *comparison(run, runs.get("ipopt")))
        print("", start_up(folder), sep="\n")


if __name__ == "__main__":
    main()
