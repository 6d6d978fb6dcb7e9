"""The outside test suites, when they lie in ../shared beside the checkout."""

import csv
import statistics
from pathlib import Path

import pytest

from aladin_cli import load, solve

SUITES = Path(__file__).resolve().parents[3] / "shared" / "suites"
pytestmark = pytest.mark.skipif(not SUITES.is_dir(), reason="the outside suites are absent")


def expected(suite):
    with (SUITES / suite / "expected.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("algorithm", "converged", "as_good"), [("aladin", 53, 51), ("dip", 51, 51)]
)
def test_hock_schittkowski(algorithm, converged, as_good):
    iterations, gaps = [], []
    for row in expected("hock-schittkowski"):
        problem = load(SUITES / "hock-schittkowski" / f"{row['name']}.yaml")
        result, objective = solve(problem, algorithm=algorithm), float(row["objective"])
        iterations.append(result.iterations)
        if result.converged:
            gaps.append((result.objective - objective) / max(1, abs(objective)))
    assert len(gaps) >= converged
    assert sum(gap <= 1e-4 for gap in gaps) >= as_good
    assert statistics.median(iterations) <= 15
