"""Solves every PGLib-OPF case of a folder, and compares with the optimum in its BASELINE.md.

python tests/benchmarks/grids.py FOLDER
"""

import re
import sys
from pathlib import Path
from time import perf_counter

from harness import header, row

from aladin_cli import solve

AC_OBJECTIVE = 5
"""Its column in the tables of BASELINE.md."""


def main(folder):
    lines = (folder / "BASELINE.md").read_text().splitlines()
    cells = [line.split("|") for line in lines if "| pglib_opf" in line]
    published = {own[1].strip(): float(own[AC_OBJECTIVE]) for own in cells}
    header("case", "status", "iterations", "gap", "seconds")
    for path in sorted(folder.rglob("*.m"), key=lambda one: int(re.findall(r"\d+", one.name)[0])):
        began, result = perf_counter(), solve(path)
        gap, seconds = result.objective / published[path.stem] - 1, perf_counter() - began
        row(path.stem, result.status.value, result.iterations, f"{gap:.0e}", f"{seconds:.1f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
