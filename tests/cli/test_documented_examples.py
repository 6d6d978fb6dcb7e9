"""The README and the pages on commands and results do what they show."""

import re
from pathlib import Path

from pytest import approx

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    found = re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)
    assert found
    return found


def test_the_readmes_problem(aladin):
    Path("readme.yaml").write_text(blocks("README.md", "yaml")[0])
    assert aladin("solve readme.yaml").results["objective"] == approx(0.0938777, abs=1e-5)


def test_the_commands(aladin):
    aladin("examples .")
    for line in "".join(blocks("docs/commands.md", "sh")).splitlines():
        assert aladin(line.removeprefix("aladin ")).code == 0, line


def test_the_python_on_results(aladin, capsys):
    aladin("solve tutorial.yaml -o results.npz")
    for block in blocks("docs/results.md", "python"):
        exec(block, {})
    assert capsys.readouterr().out.startswith("None 1\n[0.81658")
