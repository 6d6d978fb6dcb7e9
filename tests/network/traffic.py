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


def show(*cells):
    print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    for title, (name, data) in CASES.items():
        problem = load(PROBLEMS / f"{name}.yaml", data)
        results = {label: solve(problem, options) for label, options in VARIANTS.items()}
        for label, result in results.items():
            assert result.converged, result.message
            show(title, label, *measured(result))
