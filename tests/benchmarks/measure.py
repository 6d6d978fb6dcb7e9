"""One measurement in a process of its own: python measure.py WORK SOLVER WORKERS [PARTS].

WORK is a number of sensors or a file. IPOPT takes a MATPOWER case or an .nl file, and pounce the
latter. Libraries are loaded before the clock starts, for all solvers alike.
"""

import json
import resource
import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from time import perf_counter

from aladin_cli.solving.processes.launch import started_early

SENSORS = Path(__file__).resolve().parents[2] / "problems" / "sensors.yaml"
TOLERANCE = 1e-6
LOADED_ON_FIRST_USE = (
    "aladin_cli.algorithms.barrier.loop",
    "aladin_cli.algorithms.coordination.full",
    "aladin_cli.inputs.ampl.nl_file",
    "aladin_cli.reformulations.split.step",
    "pymetis",
)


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


def plain_nl(path):
    """By CasADi's own reader, so that the baseline owes nothing to ours."""
    import casadi as ca

    read = ca.NlpBuilder()
    read.import_nl(path, {"verbose": False})
    nlp = {"x": ca.vertcat(*read.x), "f": read.f, "g": ca.vertcat(*read.g)}
    limits = {"lbx": read.x_lb, "ubx": read.x_ub, "lbg": read.g_lb, "ubg": read.g_ub}
    return {"nlp": nlp, "x0": read.x_init} | limits


def ipopt(work):
    import casadi as ca
    from plain_opf import plain_opf

    ca.load_nlpsol("ipopt")
    began = perf_counter()
    if work.isdigit():
        model = plain_sensors(int(work))
    else:
        model = plain_nl(work) if work.endswith(".nl") else plain_opf(Path(work))
    settings = {"tol": TOLERANCE, "print_level": 0, "sb": "yes", "option_file_name": ""}
    options = {"print_time": False, "expand": True, "ipopt": settings}
    solver = ca.nlpsol("plain", "ipopt", model.pop("nlp"), options)
    model = {name: ca.DM(values) for name, values in model.items()}
    ready = perf_counter()
    objective = float(solver(**model)["f"])
    statistics = solver.stats()
    outcome = (statistics["success"], statistics["iter_count"], objective)
    return ready - began, perf_counter() - ready, *outcome


def pounce(work):
    """Its set-up is the rest of its process, which is the program itself and not its launcher."""
    import pounce

    program = next((Path(pounce.__file__).parent / "bin").iterdir())
    with tempfile.TemporaryDirectory() as folder:
        report, began = Path(folder, "report.json"), perf_counter()
        flags = ["--no-sol", "--no-options-file", "--json-output", report, f"tol={TOLERANCE}"]
        command, limit = [program, work, *flags, "print_level=0"], Path(work).stat().st_size / 1e5
        with suppress(subprocess.TimeoutExpired):  # it runs for minutes on some small models
            subprocess.run(command, capture_output=True, check=False, timeout=5 + limit)
        total = perf_counter() - began
        if not report.exists():
            return total, 0.0, False, 0, 0.0
        found = json.loads(report.read_text())
    statistics, solution = found["statistics"], found["solution"]
    solving = statistics["total_wallclock_time_secs"]
    outcome = (
        solution["solve_result_num"] < 100,
        statistics["iteration_count"],
        solution["objective"],
    )
    return total - solving, solving, *outcome


def aladin(work, algorithm, workers, parts):
    from aladin_cli import Solver, load

    for module in LOADED_ON_FIRST_USE:
        import_module(module)
    options = {"algorithm": algorithm, "workers": workers, "tolerance": TOLERANCE}
    began = perf_counter()
    problem = load(SENSORS, {"N": int(work)}) if work.isdigit() else load(work)
    with Solver(problem, options | ({"split": int(parts)} if parts else {})) as solver:
        result = solver.solve()
        total, solving = perf_counter() - began, result.timing["iterations"]
    return total - solving, solving, result.converged, result.iterations, result.objective


def peak(who):
    return resource.getrusage(who).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main(work, solver, workers, parts=None):
    with started_early(int(workers)):
        peer = {"ipopt": ipopt, "pounce": pounce}.get(solver)
        figures = peer(work) if peer else aladin(work, solver, int(workers), parts)
    others = peak(resource.RUSAGE_CHILDREN)
    own = others if solver == "pounce" else peak(resource.RUSAGE_SELF)
    names = ("setup", "solve", "converged", "iterations", "objective", "memory", "worker_memory")
    print(json.dumps(dict(zip(names, (*figures, own, others), strict=True))))


if __name__ == "__main__":
    main(*sys.argv[1:])
