"""Times the warm steps of closed loops against `central`: python tests/benchmarks/steps.py."""

from statistics import median

from harness import ROOT, header, row
from threadpoolctl import threadpool_limits

from aladin_cli import Solver, run_mpc

LOOPS, ALGORITHMS, REPEAT = ("carts", "reactor"), ("central", "aladin"), 7


def median_step(name, algorithm):
    """Its seconds and iterations. The first step is cold, and left out."""
    steps = run_mpc(Solver(ROOT / "problems" / f"{name}.yaml", algorithm=algorithm))[1:]
    assert all(step.converged for step in steps)
    return median(step.timing["step"] for step in steps), median(step.iterations for step in steps)


def main():
    header("loop", "algorithm", "iterations", "step [ms]", "÷ central")
    for name in LOOPS:
        turns = [[median_step(name, one) for one in ALGORITHMS] for _ in range(REPEAT)]
        best = [min(runs) for runs in zip(*turns, strict=True)]
        for algorithm, (seconds, iterations) in zip(ALGORITHMS, best, strict=True):
            row(
                name,
                algorithm,
                f"{iterations:g}",
                f"{1000 * seconds:.1f}",
                f"{seconds / best[0][0]:.2f}",
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
