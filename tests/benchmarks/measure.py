"""One measurement in a process of its own: python measure.py WORK SOLVER WORKERS.

WORK is a number of sensors, or a MATPOWER case and its imported problem file joined by a comma.
Libraries are loaded before the clock starts, for IPOPT and for aladin alike.
"""

import json
import resource
import sys
from pathlib import Path
from time import perf_counter

from aladin_cli.solving.launch import started_early

SENSORS = Path(__file__).resolve().parents[2] / "problems" / "sensors.yaml"
TOLERANCE = 1e-6


def plain_sensors(count):
    """problems/sensors.yaml without copies, as a CasADi user would write it."""
    import casadi as ca
    import numpy as np

    angle = 2 * np.pi * np.arange(count) / count
    noise = np.random.RandomState(0).standard_normal((count, 2))
    fix = (count * np.column_stack([np.cos(angle), np.sin(angle)]) + noise).T
    distance = 2 * count * np.sin(np.pi / count) + 0.5 * np.random.RandomState(1).randn(count)
    position = ca.SX.sym("position", 2, count)
    following = ca.horzcat(position[:, 1:], position[:, 0])
    error = ca.sqrt(ca.sum1((position - following) ** 2)).T - distance
    objective = (ca.sumsqr(position - fix) + ca.sumsqr(error)) / 2
    nlp = {"x": ca.vec(position), "f": objective, "g": error**2}
    return {"nlp": nlp, "x0": fix.ravel(order="F"), "ubg": 1}


def ipopt(work):
    import casadi as ca
    from plain_opf import plain_opf

    ca.load_nlpsol("ipopt")
    began = perf_counter()
    model = plain_sensors(int(work)) if work.isdigit() else plain_opf(Path(work.split(",")[0]))
    settings = {"tol": TOLERANCE, "print_level": 0, "sb": "yes", "option_file_name": ""}
    solver = ca.nlpsol("plain", "ipopt", model.pop("nlp"), {"print_time": False, "ipopt": settings})
    ready = perf_counter()
    objective = float(solver(**model)["f"])
    statistics = solver.stats()
    outcome = (statistics["success"], statistics["iter_count"], objective)
    return ready - began, perf_counter() - ready, *outcome


def aladin(work, algorithm, workers):
    from aladin_cli import Solver, load

    began = perf_counter()
    problem = load(SENSORS, {"N": int(work)}) if work.isdigit() else load(work.split(",")[1])
    with Solver(problem, algorithm=algorithm, workers=workers, tolerance=TOLERANCE) as solver:
        result = solver.solve()
        total, solving = perf_counter() - began, result.timing["iterations"]
    return total - solving, solving, result.converged, result.iterations, result.objective


def main(work, solver, workers):
    with started_early(int(workers)):
        figures = ipopt(work) if solver == "ipopt" else aladin(work, solver, int(workers))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    mebibytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    names = ("setup", "solve", "converged", "iterations", "objective", "memory")
    print(json.dumps(dict(zip(names, (*figures, mebibytes), strict=True))))


if __name__ == "__main__":
    main(*sys.argv[1:])
