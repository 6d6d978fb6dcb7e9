"""Files that the first release wrote, from its carts.yaml with N = 6, still serve."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from places import SHARED, needs_shared
from pytest import approx

from aladin_cli import load, read_results, solve
from aladin_cli.cli import main

FILES = ["result.json", "result.npz", "checkpoint.json", "comparison.json", "loop.npz"]
CARTS = "carts.yaml --data N=6"
CASE9_COST = 5296.69
"""MATPOWER's optimum of case9, in $/h."""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("format-1"), tmp_path, dirs_exist_ok=True)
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


@pytest.mark.parametrize("name", FILES)
def test_it_opens_and_is_reported(name, capsys):
    for result, record in zip(read_results(name).results, records(name), strict=True):
        assert (result.status, result.objective) == (record["status"], record["objective"])
        assert result.solution["cart[2]"]["x"].tolist() == record["solution"]["cart[2]"]["x"]
        assert result.lambda_.tolist() == record["lambda"]
    assert aladin(f"report {name} --csv tables") == 0
    assert str(records(name)[-1]["objective"])[:6] in capsys.readouterr().out
    assert Path("tables/solution.csv").read_text().count("cart[") == 60 * len(records(name))


@pytest.mark.parametrize("name", ["comparison.json", "loop.npz"])
def test_it_is_drawn(name):
    assert aladin(f"report {name} --html page.html") == 0
    assert "data:image/svg+xml" in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", FILES)
def test_it_is_a_warm_start(name):
    assert aladin(f"solve {CARTS} --warm-start {name} -o new.json") == 0
    new, cold = document("new.json"), document("result.json")
    assert new["objective"] == approx(cold["objective"], abs=1e-5)
    if name != "checkpoint.json":
        assert new["iterations"] < cold["iterations"]


def test_the_checkpoint_is_resumed_but_not_for_another_problem():
    assert aladin(f"solve {CARTS} --resume checkpoint.json -o new.json") == 0
    new, saved = document("new.json"), document("checkpoint.json")
    assert new["objective"] == approx(document("result.json")["objective"], abs=1e-5)
    assert new["history"]["time"][: saved["iterations"]] == saved["history"]["time"]
    assert aladin(f"solve {CARTS} --data dt=0.2 --resume checkpoint.json") == 2


@pytest.mark.parametrize(
    ("name", "line", "code"),
    [
        ("result.json", f"solve {CARTS} -o", 0),
        ("result.npz", f"solve {CARTS} -o", 0),
        ("checkpoint.json", f"solve {CARTS} --max-iter 4 --checkpoint", 1),
        ("comparison.json", f"compare {CARTS} --algos aladin,dip -o", 0),
        ("loop.npz", f"mpc {CARTS} --steps 2 -o", 0),
    ],
)
def test_new_files_have_every_released_key(name, line, code):
    assert aladin(f"{line} new-{name}") == code
    assert keys(document(name)) - keys(document(f"new-{name}")) == set()
    if name.endswith(".npz"):
        with np.load(name) as old, np.load(f"new-{name}") as new:
            assert set(old.files) - set(new.files) == set()


@needs_shared
def test_an_imported_grid_still_solves():
    result = solve(load(SHARED / "released" / "format-1" / "case9.yaml"))
    assert result.converged
    assert result.objective == approx(CASE9_COST, abs=0.01)
    assert result.tables["bus"]["bus"].size == 9
