"""Times a step of generated code against fatrop's, and measures it on a Cortex-M7.

    python tests/benchmarks/embedded.py [--cartpole FILE]

FILE is the cart and pole of the outside suites. fatrop solves the whole problem with compiled
functions, from its last solution shifted, and gets the best of several first barrier parameters.
"""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

import casadi as ca
import numpy as np
from harness import ROOT, header, row

sys.path.append(str(ROOT / "tests/support"))
import cortex
from generated import column, generate, output_of, rows_of

REPEAT, FIRST_BARRIERS = 5, (1e-1, 1e-3, 1e-5)


def runge_kutta(slope, h, x):
    k1 = slope(x)
    k2 = slope(x + h / 2 * k1)
    k3 = slope(x + h / 2 * k2)
    return x + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(x + h * k3))


def pendulums():
    x, u = ca.SX.sym("x", 4, 6), ca.SX.sym("u", 6)

    def following(i):
        force = u[i] + 2 * (x[0, max(i - 1, 0)] + x[0, min(i + 1, 5)] - 2 * x[0, i])

        def slope(z):
            s, c = ca.sin(z[2]), ca.cos(z[2])
            a = (force + 0.25 * s * (0.2 * z[3] ** 2 - 9.81 * c)) / (2 + 0.25 * s**2)
            return ca.vertcat(z[1], a, z[3], (9.81 * s - a * c) / 0.2)

        return runge_kutta(slope, 0.04, x[:, i])

    error = ca.sum2(ca.DM([1, 0.01, 10, 0.01]).T @ x**2)
    outputs = [ca.vertcat(*map(following, range(6))), error + 0.001 * ca.sumsqr(u), 6 * error]
    now = np.ravel([[0.3 * (-1) ** i, 0, 3.1, 0] for i in range(6)])
    return {"stage": (ca.vec(x), u, outputs), "now": now, "N": 12, "steps": 100, "force": 60}


def cartpole():
    x, u = ca.SX.sym("x", 4), ca.SX.sym("u")

    def slope(z):
        s, c = ca.sin(z[1]), ca.cos(z[1])
        spin, mass = 0.08 * s * z[3] ** 2, 1.1 - 0.1 * c**2
        rates = (u - spin + 0.981 * c * s) / mass, (c * (u - spin) + 10.791 * s) / (0.8 * mass)
        return ca.vertcat(z[2:], *rates)

    error = 10 * ca.sumsqr(x[:2]) + 0.01 * ca.sumsqr(x[2:])
    outputs = [runge_kutta(slope, 0.05, x), error + 0.01 * u**2, error]
    loop = {"stage": (x, u, outputs), "now": np.array([0, 3.14159265, 0, 0]), "N": 30}
    return loop | {"steps": 70, "force": 25, "track": 2, "push": (44, np.array([0, 0.25, 0, 0]))}


def fatrop_loops(stage, now, N, steps, force, track=np.inf, push=(None, 0)):
    """For each first barrier and repetition: the warm steps' seconds, and the loop's cost."""
    x, u, outputs = stage
    following, cost, end = (ca.Function("stage", [x, u], [one]) for one in outputs)
    nx, width = x.numel(), x.numel() + u.numel()
    w, p = ca.SX.sym("w", N * width + nx), ca.SX.sym("p", nx)
    xs = [w[k * width :][:nx] for k in range(N + 1)]
    us = [w[k * width :][nx:width] for k in range(N)]
    gaps = [xs[k + 1] - following(xs[k], us[k]) for k in range(N)]
    g = ca.vertcat(gaps[0], xs[0] - p, *gaps[1:])
    nlp = {"x": w, "p": p, "f": sum(map(cost, xs, us)) + end(xs[N], 0), "g": g}
    limit = np.tile([track, *[np.inf] * (nx - 1), *[force] * u.numel()], N + 1)[: w.numel()]
    limit[0] = np.inf
    options = {"structure_detection": "auto", "equality": [True] * g.numel()}
    options |= {"print_time": False, "record_time": True}
    ca.nlpsol("whole", "fatrop", nlp, options).generate_dependencies("whole.c")
    output_of("cc", "-O2", "-fPIC", "-shared", "whole.c", "-o", f"whole{N}.so", "-lm")
    for barrier in FIRST_BARRIERS * REPEAT:
        settings = {"print_level": 0, "tol": 1e-6, "mu_init": barrier}
        solver = ca.nlpsol("whole", "fatrop", f"./whole{N}.so", options | {"fatrop": settings})
        state, plan = now, np.tile([*now, *[0] * u.numel()], N + 1)[: w.numel()]
        seconds, total = [], 0.0
        for step in range(steps):
            found = (
                solver(x0=plan, p=state, lbx=-limit, ubx=limit, lbg=0, ubg=0)["x"].full().ravel()
            )
            seconds.append(solver.stats()["t_wall_total"])
            total += float(cost(state, found[nx:width]))
            state = following(state, found[nx:width]).full().ravel() + (step == push[0]) * push[1]
            plan = np.concatenate([found[width:], found[-width:]])
        yield barrier, seconds[1:], total


def quickest(runs):
    """Each step's least time over the repetitions, which leaves out the machine's hiccups."""
    return np.min(runs, axis=0)


def compare(name, file, model, folder):
    output_of("make", "-s", folder=generate(file, folder, "--budget", 2))
    theirs = list(fatrop_loops(**model))
    runs = [rows_of(output_of(folder / "simulate")) for _ in range(REPEAT)]
    ours, cost = (
        quickest([column(one[1:], "solve_seconds") for one in runs]),
        sum(column(runs[0], "cost")),
    )
    # A first barrier that leads to another loop is no peer.
    peers = [
        (quickest([seconds for used, seconds, _ in theirs if used == barrier]), total)
        for barrier, _, total in theirs[: len(FIRST_BARRIERS)]
        if abs(total / cost - 1) < 0.05
    ]
    best = min(peers, key=lambda peer: median(peer[0]))
    for solver, (seconds, total) in (("fatrop", best), ("generated", (ours, cost))):
        times = (f"{1000 * figure(seconds):.2f}" for figure in (median, max))
        row(name, solver, f"{total:.1f}", *times, f"{median(seconds) / median(best[0]):.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cartpole", type=lambda name: Path(name).resolve())
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        header("loop", "solver", "cost", "median step [ms]", "worst step [ms]", "÷ fatrop")
        folder = Path(scratch, "pendulums")
        compare("pendulums", ROOT / "problems/pendulums.yaml", pendulums(), folder)
        if given.cartpole:
            compare("cartpole", given.cartpole, cartpole(), Path(scratch, "cartpole"))
        if all(map(shutil.which, cortex.TOOLS)):
            print(
                "A pendulum's agent on a Cortex-M7: {:,} bytes of flash, {:,} of RAM".format(
                    *cortex.one_agent(folder)
                )
            )


if __name__ == "__main__":
    main()
