"""Small inputs in odd units, or without an interior or a solution, get their true verdicts."""

import csv
from functools import cache
from pathlib import Path

import pytest

from aladin_cli import load, solve

FOLDER = Path(__file__).with_name("hard-cases")
EXPECTED = {
    row["name"]: row for row in csv.DictReader((FOLDER / "expected.csv").read_text().splitlines())
}


@cache
def problem(name):
    return load(FOLDER / f"{name}.yaml")


@pytest.mark.parametrize("algorithm", ["aladin", "dip"])
@pytest.mark.parametrize("name", EXPECTED)
def test_verdict(name, algorithm):
    result, expected = solve(problem(name), algorithm=algorithm), EXPECTED[name]
    assert result.status == expected["status"], result.message
    if expected["objective"]:
        assert abs(result.objective - float(expected["objective"])) <= float(expected["within"])
