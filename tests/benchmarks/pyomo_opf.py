"""Times the AC optimal power flow of a case, written in Pyomo, against the imported case.

    python tests/benchmarks/pyomo_opf.py CASE.m [--parts 16] [--keep FOLDER]

The model is the usual polar one, with polynomial costs of active power. Both times include reading.
"""

import argparse
import cmath
import math
import tempfile
from pathlib import Path
from time import perf_counter

import pyomo.environ as pyo

from aladin_cli import load, solve
from aladin_cli.cli import main as aladin
from aladin_cli.inputs.matpower.case import read_case
from aladin_cli.inputs.matpower.grid import grid_in_service

POLYNOMIAL = 2
"""MATPOWER's number for this kind of cost."""


def pyomo_opf(case_path):
    grid = grid_in_service(read_case(Path(case_path)))
    bus, gen, base = grid.bus, grid.gen, grid.case.base_mva
    buses, generators = range(len(bus)), range(len(gen))

    def bounded(table, low, high, unit):
        bounds = list(zip((table[low] / unit).tolist(), (table[high] / unit).tolist(), strict=True))
        return pyo.Var(
            range(len(table)),
            bounds=lambda _, k: bounds[k],
            initialize=lambda _, k: sum(bounds[k]) / 2,
        )

    model = pyo.ConcreteModel()
    model.va = pyo.Var(buses, initialize=lambda _, k: math.radians(bus["VA"][grid.reference[k]]))
    model.vm = bounded(bus, "VMIN", "VMAX", 1)
    model.pg, model.qg = bounded(gen, "PMIN", "PMAX", base), bounded(gen, "QMIN", "QMAX", base)
    for k in set(grid.reference.tolist()):
        model.va[k].fix()

    pd, qd, gs, bs = ((bus[name] / base).tolist() for name in ("PD", "QD", "GS", "BS"))
    active = [[pd[k] + gs[k] * model.vm[k] ** 2] for k in buses]
    reactive = [[qd[k] - bs[k] * model.vm[k] ** 2] for k in buses]
    for k, at in enumerate(grid.gen_bus.tolist()):
        active[at].append(-model.pg[k])
        reactive[at].append(-model.qg[k])
    model.thermal, model.angle = pyo.ConstraintList(), pyo.ConstraintList()
    for at, p, q in _branch_flows(model, grid):
        active[at].append(p)
        reactive[at].append(q)
    model.p_balance = pyo.Constraint(buses, rule=lambda _, k: sum(active[k]) == 0)
    model.q_balance = pyo.Constraint(buses, rule=lambda _, k: sum(reactive[k]) == 0)

    costs = grid.case.gencost.values[gen.numbers - 1].tolist()
    if any(cost[0] != POLYNOMIAL for cost in costs):
        raise SystemExit("This model takes only polynomial costs.")
    model.cost = pyo.Objective(
        expr=sum(
            factor * (base * model.pg[k]) ** power
            for k in generators
            for power, factor in enumerate(reversed(costs[k][4 : 4 + int(costs[k][3])]))
        )
    )
    return model


def _branch_flows(model, grid):
    """Adds each branch's limits, and gives the bus and the power drawn at both its ends."""
    names = ("BR_R", "BR_X", "BR_B", "TAP", "SHIFT", "RATE_A", "ANGMIN", "ANGMAX")
    columns = [grid.from_bus, grid.to_bus, *(grid.branch[name] for name in names)]
    for f, t, r, x, b, tap, shift, rating, low, high in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        series, ratio = 1 / complex(r, x), cmath.rect(tap or 1, math.radians(shift))
        end = series + 0.5j * b
        for i, j, own, mutual in (
            (f, t, end / abs(ratio) ** 2, -series / ratio.conjugate()),
            (t, f, end, -series / ratio),
        ):
            angle, product = model.va[i] - model.va[j], model.vm[i] * model.vm[j]
            cos, sin, square = product * pyo.cos(angle), product * pyo.sin(angle), model.vm[i] ** 2
            p = own.real * square + mutual.real * cos + mutual.imag * sin
            q = -own.imag * square + mutual.real * sin - mutual.imag * cos
            if rating:
                model.thermal.add(p**2 + q**2 <= (rating / grid.case.base_mva) ** 2)
            yield i, p, q
        if (low or high) and (low > -360 or high < 360):
            model.angle.add((math.radians(low), model.va[f] - model.va[t], math.radians(high)))


def timed(path, **options):
    began = perf_counter()
    problem = load(path)
    reading = perf_counter() - began
    result = solve(problem, **options)
    total = perf_counter() - began
    print(
        f"{path.name}: {total:.2f} s, of which reading {reading:.2f} s; {result.status} after "
        f"{result.iterations} iterations at {result.objective:.8g}; "
        f"{result.problem['subproblems']} parts, {result.problem['coupling_rows']} coupling rows"
    )
    return total


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", type=Path)
    parser.add_argument("--parts", type=int, default=16)
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the files")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        written, imported = folder / "opf.nl", folder / "opf.yaml"
        pyomo_opf(arguments.case).write(str(written))
        regions = ["--regions", str(arguments.parts), "-o", str(imported)]
        if code := aladin(["import", "matpower", str(arguments.case), *regions]):
            raise SystemExit(code)
        # Libraries are loaded before the clock starts, for both alike.
        solve(load(Path(__file__).resolve().parents[2] / "problems" / "tutorial.yaml"))
        print(f"ratio: {timed(written, split=arguments.parts) / timed(imported):.2f}")


if __name__ == "__main__":
    main()
