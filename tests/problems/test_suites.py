"""The outside test suites, when they lie in ../shared beside the checkout."""

import csv
import re
import statistics
from pathlib import Path

import pytest

from aladin_cli import load, solve
from aladin_cli.cli import main

SUITES = Path(__file__).resolve().parents[3] / "shared" / "suites"
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not SUITES.is_dir(), reason="the outside suites are absent"),
]


def expected(suite):
    with (SUITES / suite / "expected.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("algorithm", "converged", "as_good"),
    [("aladin", 53, 51), ("dip", 51, 50), ("bilevel-cg", 50, 50)],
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


def grids(most_buses):
    rows = expected("power-flow") if SUITES.is_dir() else []
    return [row for row in rows if int(re.search(r"case(\d+)", row["file"])[1]) <= most_buses]


def imported(file, regions, folder):
    case, problem = SUITES / "power-flow" / file, folder / "grid.yaml"
    assert main(["import", "matpower", str(case), "--regions", regions, "-o", str(problem)]) == 0
    return load(problem)


@pytest.mark.parametrize("row", grids(2869), ids=lambda row: row["file"])
def test_power_flow(row, tmp_path):
    problem = imported(row["file"], row["regions"], tmp_path)
    for algorithm in ["aladin", "dip", *(["bilevel-cg"] if row in grids(500) else [])]:
        result = solve(problem, algorithm=algorithm)
        assert result.converged, algorithm
        assert result.objective == pytest.approx(float(row["objective"]), rel=1e-4)
        assert result.iterations <= 60


def test_piecewise_linear_costs_agree_with_central(tmp_path):
    problem = imported("case30pwl.m", "3", tmp_path)
    result, reference = solve(problem), solve(problem, algorithm="central")
    assert result.converged
    assert result.objective == pytest.approx(reference.objective, rel=1e-6)
