"""Times a call from Pyomo on Hock-Schittkowski 71: as a command, and by both interfaces in-process.

python tests/benchmarks/pyomo_calls.py
"""

from importlib import import_module
from statistics import median
from time import perf_counter

import pyomo.environ as pyo
from harness import header, row
from pyomo.contrib.solver.common.factory import SolverFactory as ContribFactory


def hs71():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(4), bounds=(1, 5), initialize={0: 1, 1: 5, 2: 5, 3: 1})
    model.cost = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    model.product = pyo.Constraint(expr=pyo.prod(x.values()) >= 25)
    model.sphere = pyo.Constraint(expr=sum(one**2 for one in x.values()) == 40)
    return model


def measure(name, factory, calls):
    times = []
    for _ in range(calls):
        model, began = hs71(), perf_counter()
        factory("aladin").solve(model)
        times.append(1000 * (perf_counter() - began))
    row(name, f"{min(times):.0f}", f"{median(times):.0f}")


if __name__ == "__main__":
    header("way", "least [ms]", "median [ms]")
    measure("the command", pyo.SolverFactory, 5)
    import_module("aladin_cli.pyomo")
    measure("`pyomo.environ`, in-process", pyo.SolverFactory, 50)
    measure("`pyomo.contrib.solver`, in-process", ContribFactory, 50)
