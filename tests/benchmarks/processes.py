"""Times two processes against one, and measures the memory of four.

    python tests/benchmarks/processes.py --cases DIR [--pairs N]

DIR holds the PGLib-OPF case files; without them only the sensors are run.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

from harness import GRIDS, header, imported, measured, row

SENSORS, BUSES = 250_000, 9241


def compare(name, work, count):
    pairs = [[measured(work, "aladin", workers) for workers in (1, 2)] for _ in range(count)]
    assert all(run["converged"] for pair in pairs for run in pair)
    seconds = (median(run["total"] for run in runs) for runs in zip(*pairs, strict=True))
    gains = (median(one[span] / two[span] for one, two in pairs) for span in ("total", "wall"))
    share = measured(work, "aladin", 4)["worker_memory"] / pairs[0][0]["memory"]
    row(name, *(f"{figure:.2f}" for figure in (*seconds, *gains, share)))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=Path, default=Path())
    parser.add_argument("--pairs", type=int, default=5)
    given = parser.parse_args()
    header("work", "one [s]", "two [s]", "speed-up", "as whole processes", "a worker's memory")
    file, regions = GRIDS[BUSES]
    with tempfile.TemporaryDirectory() as folder:
        if (case := given.cases / file).exists():
            compare(f"grid-{BUSES}", imported(case, regions, folder), given.pairs)
    compare(f"sensors-{SENSORS}", SENSORS, given.pairs)


if __name__ == "__main__":
    main()
