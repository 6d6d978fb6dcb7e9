"""Prints the traffic figures of docs/distributed.md: python tests/network/traffic.py"""

from pathlib import Path

from aladin_cli import load, solve

PROBLEMS = Path(__file__).parents[2] / "problems"
CASES = {
    "100 sensors": ("sensors", {"N": 100}),
    "1,000 sensors": ("sensors", {"N": 1000}),
}
VARIANTS = {
    "`aladin`, `full`": {"coordination": "full"},
    "`aladin`, `schur`": {"coordination": "schur"},
    **{f"`{name}`": {"algorithm": name} for name in ("bilevel-cg", "bilevel-admm", "admm")},
}
ROUND, NEIGHBOUR_MESSAGE, COORDINATOR_TRANSFER = 50e-6, 10e-6, 5e-3
"""The seconds that the estimate assumes."""


def measured(result):
    """Per iteration, and the traffic also per subproblem."""
    count = result.iterations * result.problem["subproblems"]
    sent = {kind: total / count for kind, total in result.communication.items()}
    figures = (
        result.iterations,
        sum(result.history["inner_iterations"]) / result.iterations,
        sent["global"],
        sent["global_messages"] / 2,
        sent["neighbor"],
        sent["neighbor_messages"],
    )
    return [f"{figure:,.0f}" for figure in figures]


def estimated(result):
    """For a whole solve with a rank for each subproblem."""
    ranks = result.problem["subproblems"]
    rounds = result.communication["global_messages"] / ranks / 2
    messages = result.communication["neighbor_messages"] / ranks
    transfers = 3 * result.iterations if result.algorithm == "aladin" else 0
    seconds = rounds * ROUND + messages * NEIGHBOUR_MESSAGE + transfers * COORDINATOR_TRANSFER
    return [*(f"{figure:,.0f}" for figure in (rounds, messages, transfers)), f"{seconds:.1g} s"]


def show(*cells):
    print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    for title, (name, data) in CASES.items():
        problem = load(PROBLEMS / f"{name}.yaml", data)
        results = {label: solve(problem, options) for label, options in VARIANTS.items()}
        for label, result in results.items():
            assert result.converged, result.message
            show(title, label, *measured(result))
    print()
    for label, result in results.items():
        show(label, *estimated(result))
