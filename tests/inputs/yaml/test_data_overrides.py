import json
from pathlib import Path

import numpy as np
import pytest

from aladin_cli import load
from aladin_cli.cli import main

MODEL = """
data: {fleet: {file: absent.csv}, gain: {file: absent.npz, key: k}, top: 1}
subproblems:
  - for: car in fleet
    variables: {x: {upper: top}}
    objective: (x - gain*car.dat)^2
"""


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model").mkdir()
    Path("model/p.yaml").write_text(MODEL)
    Path("small.csv").write_text("dat\n2\n3\n")
    np.savez("model/other.npz", k=2, other=5)


FLAGS = ["model/p.yaml", "--data", "fleet=small.csv", "--data", "gain=other.npz"]


def test_files_from_the_working_directory_and_beside_the_problem():
    assert main(["solve", *FLAGS, "--workers", "2", "-o", "r.json"]) == 0
    assert json.loads(Path("r.json").read_text())["objective"] == pytest.approx(34, abs=1e-3)


def test_a_column_named_like_a_suffix_is_still_an_expression():
    problem = load("model/p.yaml", {"fleet": Path("small.csv"), "gain": "fleet.dat"})
    assert len(problem.names) == 2
    assert problem.source.parsed.scope.lookup("gain").tolist() == [2, 3]


def test_a_missing_file_is_named(capsys):
    assert main(["check", "model/p.yaml", "--data", "fleet=smal.csv"]) == 2
    assert "smal.csv: no such file" in "".join(capsys.readouterr().err.split("\n"))


def test_a_given_file_is_not_overwritten():
    before = Path("model/other.npz").read_bytes()
    assert main(["solve", *FLAGS, "-o", "model/other.npz"]) == 2
    assert Path("model/other.npz").read_bytes() == before
