"""What the benchmarks share: fresh processes on one thread, the grids, and Markdown tables."""

import json
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter

from aladin_cli.solving.processes.launch import THREAD_VARIABLES

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
# An installed package has its bytecode, so the runs must be allowed to keep theirs.
ENVIRONMENT = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
ENVIRONMENT |= dict.fromkeys((*THREAD_VARIABLES, "RAYON_NUM_THREADS"), "1")
HAS_POUNCE = find_spec("pounce") is not None
LONG_SECONDS = 20
# buses: (case file, regions)
GRIDS = {
    118: ("pglib_opf_case118_ieee.m", 4),
    1354: ("pglib_opf_case1354_pegase.m", 8),
    2869: ("pglib_opf_case2869_pegase.m", 16),
    9241: ("pglib_opf_case9241_pegase.m", 16),
}


def python(*arguments, folder=None):
    """The output of a fresh interpreter, and its wall time."""
    began = perf_counter()
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, env=ENVIRONMENT, cwd=folder, check=True, capture_output=True, text=True
    )
    return done.stdout, perf_counter() - began


def measured(work, solver, workers=1, *parts):
    output, wall = python(HERE / "measure.py", work, solver, workers, *parts)
    figures = json.loads(output.splitlines()[-1])
    return figures | {"total": figures["setup"] + figures["solve"], "wall": wall}


def fastest(contenders, repeat, phase="total"):
    """The best run for each name's arguments. They take turns, so a slow spell hits all alike."""
    best = {}
    for _ in range(repeat):
        for name, arguments in contenders.items():
            if name not in best or best[name]["total"] < LONG_SECONDS:
                run = measured(*arguments)
                best[name] = min(best.get(name, run), run, key=lambda one: one[phase])
    return best


def imported(case, regions, folder):
    problem = Path(folder, case.name).with_suffix(".yaml")
    python("-m", "aladin_cli", "import", "matpower", case, "--regions", regions, "-o", problem)
    return problem


def written_by_pyomo(case, folder):
    path = Path(folder, case.name).with_suffix(".nl")
    program = "import sys, pyomo_opf; pyomo_opf.pyomo_opf(sys.argv[1]).write(sys.argv[2])"
    python("-c", program, case.resolve(), path, folder=HERE)
    return path


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    row(*cells)
    row(*["---"] * len(cells))
