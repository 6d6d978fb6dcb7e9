import json
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from aladin_cli.cli import main
from aladin_cli.cli.bundled import bundled_root


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def lines(self):
        """Standard output without its padding."""
        return [" ".join(line.split()) for line in self.out.splitlines()]

    @property
    def results(self):
        return json.loads(Path("results.json").read_bytes())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working directory, which holds tutorial.yaml."""
    shutil.copy(bundled_root() / "problems" / "tutorial.yaml", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def aladin(capsys):
    """Runs a command line in this process."""

    def run(line):
        code = main(shlex.split(line))
        return Outcome(code, *capsys.readouterr())

    return run
