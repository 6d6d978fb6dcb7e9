"""Prints the table of traffic in docs/distributed.md: python tests/distributed/traffic.py"""

from pathlib import Path

from aladin_cli import load, solve

PROBLEMS = Path(__file__).parents[2] / "problems"
CASES = {
    "opf118": ("opf118", {}),
    "100 sensors": ("sensors", {"N": 100}),
    "1,000 sensors": ("sensors", {"N": 1000}),
}
VARIANTS = {
    "`aladin`, `full`": {"coordination": "full"},
    "`aladin`, `schur`": {"coordination": "schur"},
    **{f"`{name}`": {"algorithm": name} for name in ("bilevel-cg", "bilevel-admm", "admm")},
}


def rows(problem):
    count = len(problem.names)
    for label, options in VARIANTS.items():
        result = solve(problem, options)
        assert result.converged, result.message
        sent = {kind: n / result.iterations / count for kind, n in result.communication.items()}
        figures = (
            result.iterations,
            sum(result.history["inner_iterations"]) / result.iterations,
            sent["global"],
            sent["global_messages"] / 2,
            sent["neighbor"],
            sent["neighbor_messages"],
        )
        yield " | ".join([label, *(f"{figure:,.0f}" for figure in figures)])


if __name__ == "__main__":
    for title, (name, data) in CASES.items():
        for row in rows(load(PROBLEMS / f"{name}.yaml", data)):
            print(f"| {title} | {row} |")
