"""Times the large and the slow .nl files of some folders, relative to IPOPT's iterations.

    python tests/benchmarks/models.py FOLDER... [--only NAME ...] [--repeat N]

A run that does not converge counts as infinitely slow. A model is left out if IPOPT does not solve
it, or CasADi cannot read it for IPOPT. pounce does not read the binary form.
"""

import argparse
import math
import subprocess
from pathlib import Path
from statistics import median

from harness import HAS_POUNCE, fastest, header, measured, row

LARGE, SLOW_SECONDS = 1000, 0.1
SOLVERS = ["dip", "aladin", *(["pounce"] if HAS_POUNCE else [])]


def timed(path, repeat):
    """The best run of each solver, and the groups that the model is in; None if in neither."""
    content = path.read_bytes()
    is_large = int(content.split(b"\n", 2)[1].split()[0]) >= LARGE
    try:
        first = measured(path, "ipopt")
    except subprocess.CalledProcessError:
        return None
    if not (first["converged"] and (is_large or first["solve"] >= SLOW_SECONDS)):
        return None
    solvers = [one for one in SOLVERS if content.startswith(b"g") or one != "pounce"]
    runs = fastest({one: (path, one, 1, 4 if is_large else 2) for one in solvers}, repeat)
    others = [measured(path, "ipopt") for _ in range(repeat - 1)]
    runs["ipopt"] = min([first, *others], key=lambda run: run["solve"])
    return runs, {"large": is_large, "slow": runs["ipopt"]["solve"] >= SLOW_SECONDS}


def ratio(runs, solver, phase):
    return runs[solver][phase] / runs["ipopt"]["solve"] if runs[solver]["converged"] else math.inf


def summarize(found):
    header("models", "solver", "solve ÷ baseline", "total ÷ baseline", "solve quicker", "over 4")
    for group in ("slow", "large"):
        for solver in SOLVERS:
            own = [runs for runs, groups in found if groups[group] and solver in runs]
            solves, totals = (
                [ratio(runs, solver, one) for runs in own] for one in ("solve", "total")
            )
            if own:
                medians = f"{median(solves):.2f}", f"{median(totals):.2f}"
                counts = sum(one < 1 for one in solves), sum(one > 4 for one in totals)
                row(f"{len(own)} {group}", solver, *medians, *counts)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--only", nargs="+", help="the files' names, without their suffix")
    parser.add_argument("--repeat", type=int, default=2)
    given, found = parser.parse_args(), []
    header("model", "IPOPT [ms]", *(f"{one}: total ÷ baseline (iterations)" for one in SOLVERS))
    for path in sorted(path for folder in given.folders for path in folder.glob("*.nl")):
        if (not given.only or path.stem in given.only) and (own := timed(path, given.repeat)):
            found.append(own)
            runs = own[0]
            cells = [
                f"{ratio(runs, one, 'total'):.2f} ({runs[one]['iterations']})"
                if one in runs
                else ""
                for one in SOLVERS
            ]
            row(
                path.stem,
                f"{1000 * runs['ipopt']['solve']:.0f} ({runs['ipopt']['iterations']})",
                *cells,
            )
    print()
    summarize(found)


if __name__ == "__main__":
    main()
