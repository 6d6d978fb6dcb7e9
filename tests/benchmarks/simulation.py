"""Fits a pendulum's four parameters to one long `mapaccum`, beside IPOPT with its set-up.

python tests/benchmarks/simulation.py [SAMPLES ...]
"""

import resource
import sys
from time import perf_counter

import casadi as ca
import numpy as np
from harness import header, python, row
from measure import peak

TRUTH, START = [9.0, 0.4, 0.2, 3.0], [8.6, 0.5, 0.1, 2.5]
SUBSTEPS, STEP = 10, 0.002
REPEAT = 3


def fit(samples):
    state, torque, unknown = ca.SX.sym("state", 2), ca.SX.sym("torque"), ca.SX.sym("unknown", 4)

    def rate(at):
        forces = ca.vertcat(-ca.sin(at[0]), -at[1], -(at[1] ** 3), torque)
        return ca.vertcat(at[1], ca.dot(unknown, forces))

    later = state
    for _ in range(SUBSTEPS):
        slopes = [rate(later)]
        for share in (0.5, 0.5, 1):
            slopes.append(rate(later + share * STEP * slopes[-1]))
        later = later + STEP / 6 * ca.horzcat(*slopes) @ ca.DM([1, 2, 2, 1])
    run = ca.Function("sample", [state, torque, unknown], [later]).mapaccum(samples)
    torques, x = np.random.default_rng(1).normal(size=(1, samples)), ca.MX.sym("x", 4)
    return {"x": x, "f": ca.sumsqr(run(0, torques, x)[0, :] - run(0, torques, TRUTH)[0, :])}


def measure(solver, samples):
    """Prints the seconds and the peak memory of this process."""
    nlp = fit(samples)
    if solver == "ipopt":
        ca.load_nlpsol("ipopt")
        quiet, began = (
            {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}},
            perf_counter(),
        )
        found = ca.nlpsol("fit", "ipopt", nlp, quiet)(x0=START)["x"]
    else:
        from aladin_cli import from_casadi, solve

        began = perf_counter()
        found = solve(from_casadi(nlp, x0=START)).solution["model"]["x"]
    assert np.allclose(np.array(found).ravel(), TRUTH, atol=1e-3)
    print(perf_counter() - began, peak(resource.RUSAGE_SELF))


def measured(solver, count):
    return np.array(python(__file__, "--one", solver, count)[0].split()[-2:], float)


def main(counts):
    header("samples", "IPOPT [s]", "[MiB]", "aladin [s]", "[MiB]", "time ÷ IPOPT", "memory ÷ IPOPT")
    for count in counts:
        turns = [[measured(solver, count) for solver in ("ipopt", "aladin")] for _ in range(REPEAT)]
        theirs, ours = np.min(turns, axis=0)
        row(count, *(f"{figure:.1f}" for figure in (*theirs, *ours, *(ours / theirs))))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        measure(sys.argv[2], int(sys.argv[3]))
    else:
        main(sys.argv[1:] or [400, 1000, 4000])
