"""`aladin report --csv`."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from power_cases import EVERYTHING
from pytest import approx

from aladin_cli import load, solve
from aladin_cli.cli import main
from aladin_cli.cli.bundled import bundled_root
from aladin_cli.results.file import write_results


@pytest.fixture(scope="module")
def result():
    return solve(load(bundled_root() / "problems" / "tutorial.yaml"), algorithm="central")


def report(results, kind=None):
    write_results("results.json", results, kind)
    return main(["report", "results.json", "--csv", "out"])


def table(name):
    with Path("out", f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("name", ["results.json", "results.npz"])
def test_a_grid_maps_back_to_its_numbers(imported, name):
    imported(EVERYTHING, "--areas")
    assert main(["solve", "grid.yaml", "--algo", "central", "-q", "-o", name]) == 0
    assert main(["report", name, "--csv", "out"]) == 0
    header, *buses = table("bus")
    assert header == ["bus", "region", "vm", "va_deg", "lam_p", "lam_q"]
    assert [row[0] for row in buses] == ["6", "7", "8", "10", "30", "41", "52", "205"]
    assert buses[1][1] == "2" and list(map(float, buses[1][2:4])) == approx([1.02, -5])
    assert [row[:2] for row in table("generator")[1:3]] == [["1", "10"], ["3", "30"]]
    assert table("branch")[-1][:3] == ["11", "7", "8"]


def test_any_problem_has_its_solution_and_lambda(result):
    assert report(result) == 0
    header, *entries = table("solution")
    assert header == ["subproblem", "variable", "index", "value"]
    assert entries[2][:3] == ["right", "y", "[1]"]
    assert float(entries[2][3]) == result.solution["right"]["y"][1]
    assert table("lambda") == [["row", "value"], ["0", repr(float(result.lambda_[0]))]]


def test_scalars_matrices_and_missing_values(result):
    report(replace(result, solution={"s": {"t": np.array(-2.0), "x": np.array([[1.5, np.nan]])}}))
    expected = [["s", "t", "", "-2"], ["s", "x", "[0,0]", "1.5"], ["s", "x", "[0,1]", ""]]
    assert table("solution")[1:] == expected


@pytest.mark.parametrize("kind", ["runs", "steps"])
def test_several_results_lie_one_below_the_other(result, kind):
    first = replace(result, label="a", tables={"t": {"k": np.array([10, 9])}})
    second = replace(result, tables={"t": {"k": np.array([1]), "label": np.array([0.5])}})
    report([first, second], kind)
    assert table("t") == [
        [kind[:-1], "label_", "k", "label"],
        ["0", "a", "9", ""],
        ["0", "a", "10", ""],
        ["1", "central", "1", "0.5"],
    ]
    assert len(table("solution")) == 1 + 2 * 3


def test_names_stay_text_and_inside_the_folder(result, folder):
    tables = {"../up": {"@a": np.array(["-b", 'θ, "c"'])}, "Solution": {"k": np.array([1])}}
    report(replace(result, solution={"=1+1": {"+x": np.array(1.0)}}, tables=tables))
    assert table("solution")[1] == ["'=1+1", "'+x", "", "1"]
    assert table("___up") == [["'@a"], ["'-b"], ['θ, "c"']]
    assert table("Solution_") == [["k"], ["1"]]
    assert {path.parent.name for path in folder.rglob("*.csv")} == {"out"}


def test_bad_input_writes_nothing(result, capsys):
    assert report(replace(result, tables={"t": {"a": np.ones(2), "b": np.ones(3)}})) == 2
    assert "differ in length" in capsys.readouterr().err and not Path("out").exists()
    write_results("results.json", result)
    Path("results.json").rename("lambda.csv")
    assert main(["report", "lambda.csv", "--csv", "."]) == 2
    assert "would overwrite the input" in capsys.readouterr().err
    assert not Path("solution.csv").exists()
