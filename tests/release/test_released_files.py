"""Files that the releases wrote still serve."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from places import SHARED, needs_shared
from pytest import approx

from aladin_cli import load, read_results, solve, write_results
from aladin_cli.cli import main

CARTS = "format-1/carts.yaml --data N=6"
MICROGRID = "ea6c296/microgrid.yaml --data S=4"
HS71, TANKS = "ea6c296/hs71.yaml", "ea6c296/tanks.yaml"
WRITTEN_BY = {
    "format-1/result.json": ("solve", CARTS, "-o"),
    "format-1/result.npz": ("solve", CARTS, "-o"),
    "format-1/checkpoint.json": ("solve", CARTS, "--max-iter 4 --checkpoint"),
    "format-1/comparison.json": ("compare", CARTS, "--algos aladin,dip -o"),
    "format-1/loop.npz": ("mpc", CARTS, "--steps 2 -o"),
    "ea6c296/shared.npz": ("solve", MICROGRID, "-o"),
    "ea6c296/checkpoint.npz": ("solve", MICROGRID, "--max-iter 3 --checkpoint"),
    "ea6c296/sweep.json": ("sweep", MICROGRID, "--vary tariff=60,75,90 -o"),
    "ea6c296/split.json": ("solve", HS71, "--split 2 -o"),
    "ea6c296/loop.json": ("mpc", TANKS, "--steps 4 --no-horizons -o"),
}
"""Of each file, the command, the problem and the flags that write its like."""
SOLVED = {
    CARTS: "format-1/result.json",
    MICROGRID: "ea6c296/shared.npz",
    HS71: "ea6c296/split.json",
    TANKS: "ea6c296/loop.json",
}
"""Of each problem, the file whose first result is its solve from a cold start."""
CASE9_COST = 5296.69
"""MATPOWER's optimum of case9, in $/h."""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def aladin(line):
    return main(shlex.split(line))


def document(name):
    """The file's content, read without the package."""
    if name.endswith(".json"):
        return json.loads(Path(name).read_bytes())
    with np.load(name) as archive:
        return json.loads(archive["json"].item())


def records(name):
    content = document(name)
    return content.get("runs") or content.get("steps") or [content]


def keys(value, path=""):
    """Every key, by its path, with the kind of what it holds."""
    found = {(path, type(value).__name__ if isinstance(value, dict | list | str) else "scalar")}
    if isinstance(value, dict | list):
        for key, child in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(value, dict) or isinstance(child, dict):
                found |= keys(child, f"{path}/{key}")
    return found


def lost(old, new, path=""):
    """The paths of the values in `old` that `new` lacks or has changed."""
    if isinstance(old, dict) and isinstance(new, dict):
        gone = [f"{path}/{key}" for key in old if key not in new]
        return gone + [p for k in old if k in new for p in lost(old[k], new[k], f"{path}/{k}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [p for k in range(len(old)) for p in lost(old[k], new[k], f"{path}/{k}")]
    return [] if old == new else [path]


each_file = pytest.mark.parametrize("name", WRITTEN_BY)


@each_file
def test_it_opens_whole(name):
    content = read_results(name)
    write_results("copy.json", content.results, content.kind)
    assert lost(document(name), document("copy.json")) == []


@each_file
def test_it_is_reported(name, capsys):
    assert aladin(f"report {name} --csv tables") == 0
    assert str(records(name)[-1]["objective"])[:6] in capsys.readouterr().out
    solutions = [own for record in records(name) for own in record["solution"].values()]
    entries = sum(np.size(values) for own in solutions for values in own.values())
    assert len(Path("tables/solution.csv").read_text().splitlines()) == 1 + entries


@pytest.mark.parametrize(
    "name",
    ["format-1/comparison.json", "format-1/loop.npz", "ea6c296/sweep.json", "ea6c296/loop.json"],
)
def test_it_is_drawn(name):
    assert aladin(f"report {name} --html page.html") == 0
    assert "data:image/svg+xml" in Path("page.html").read_text(encoding="utf-8")


@each_file
def test_it_is_a_warm_start(name):
    _, problem, _ = WRITTEN_BY[name]
    assert aladin(f"solve {problem} --warm-start {name} -o new.json") == 0
    new, cold = document("new.json"), records(SOLVED[problem])[0]
    assert new["objective"] == approx(cold["objective"], abs=1e-5)
    if "checkpoint" not in name:
        assert new["iterations"] < cold["iterations"]


@pytest.mark.parametrize(
    ("name", "change"),
    [("format-1/checkpoint.json", "dt=0.2"), ("ea6c296/checkpoint.npz", "demand=[7,8,9,10]")],
)
def test_a_checkpoint_is_resumed_but_not_for_another_problem(name, change, capsys):
    _, problem, _ = WRITTEN_BY[name]
    assert aladin(f"solve {problem} --resume {name} -o new.json") == 0
    new, saved = document("new.json"), document(name)
    assert new["objective"] == approx(document(SOLVED[problem])["objective"], abs=1e-5)
    assert new["history"]["time"][: saved["iterations"]] == saved["history"]["time"]
    capsys.readouterr()
    assert aladin(f"solve {problem} --data {change} --resume {name}") == 2
    assert "checkpoint" in capsys.readouterr().err


@each_file
def test_new_files_have_every_released_key(name):
    new_name = f"new{Path(name).suffix}"
    assert aladin(" ".join([*WRITTEN_BY[name], new_name])) == (1 if "checkpoint" in name else 0)
    assert keys(document(name)) - keys(document(new_name)) == set()
    if name.endswith(".npz"):
        with np.load(name) as old, np.load(new_name) as new:
            assert set(old.files) - set(new.files) == set()


@needs_shared
def test_an_imported_grid_still_solves():
    result = solve(load(SHARED / "released" / "format-1" / "case9.yaml"))
    assert result.converged
    assert result.objective == approx(CASE9_COST, abs=0.01)
    assert result.tables["bus"]["bus"].size == 9
