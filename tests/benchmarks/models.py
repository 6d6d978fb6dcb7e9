"""Times the iterations on every large .nl file of a folder, relative to those of IPOPT.

    python tests/benchmarks/models.py FOLDER [--repeat N]

A run that does not converge counts as infinitely slow. pounce does not read the binary form.
"""

import argparse
import math
from pathlib import Path
from statistics import median

from harness import HAS_POUNCE, fastest, header, row

FEWEST_VARIABLES, PARTS = 1000, 4
SOLVERS = ["dip", "aladin", *(["pounce"] if HAS_POUNCE else [])]


def variables(path):
    return int(path.read_bytes().split(b"\n", 2)[1].split()[0])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeat", type=int, default=2)
    given, ratios = parser.parse_args(), {solver: [] for solver in SOLVERS}
    header("model", "IPOPT [ms]", *SOLVERS)
    for path in sorted(given.folder.glob("*.nl")):
        if variables(path) < FEWEST_VARIABLES:
            continue
        is_text = path.read_bytes().startswith(b"g")
        solvers = [one for one in ["ipopt", *SOLVERS] if is_text or one != "pounce"]
        contenders = {solver: (path, solver, 1, PARTS) for solver in solvers}
        runs = fastest(contenders, given.repeat, "solve")
        baseline = runs.pop("ipopt")["solve"]
        for solver, run in runs.items():
            ratios[solver].append(run["solve"] / baseline if run["converged"] else math.inf)
        row(path.stem, f"{1000 * baseline:.0f}", *(f"{ratios[one][-1]:.2f}" for one in runs))
    row("median", "", *(f"{median(own):.2f}" for own in ratios.values()))
    counts = (f"{sum(one < 1 for one in own)} of {len(own)}" for own in ratios.values())
    row("quicker than IPOPT", "", *counts)


if __name__ == "__main__":
    main()
