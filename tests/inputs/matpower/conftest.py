from pathlib import Path

import pytest

from aladin_cli.cli import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def imported(capsys):
    """Imports the text or bytes of a case as grid.yaml, and gives what the command printed."""

    def run(case, flags="--regions 2", code=0):
        Path("case.m").write_bytes(case if isinstance(case, bytes) else case.encode())
        assert main(["import", "matpower", "case.m", "-o", "grid.yaml", *flags.split()]) == code
        return "".join(capsys.readouterr())

    return run


@pytest.fixture
def refusal(imported, folder):
    """The message for bad input, which must leave nothing behind."""

    def run(case, flags="--regions 2"):
        before = {*folder.rglob("*"), folder / "case.m"}
        message = imported(case, flags, code=2)
        assert set(folder.rglob("*")) == before
        return message

    return run
