"""The README and the pages under docs/ do what they show.

The blocks of a page run in order, in a folder that holds the bundled examples and a `case.m`.

| fence | what is done with it |
| --- | --- |
| sh | each `aladin` command must end with 0, or with N if its comment says `exit code N` |
| python | is run, in one namespace for the page |
| yaml | must parse; a problem must converge; a first line `# NAME.yaml` saves it under that name |
| console, py | nothing: commands and scripts that need a cluster, a download or minutes |
| text | nothing: output and formulas |
"""

import json
import re
import shlex
from contextlib import redirect_stdout
from pathlib import Path

import pytest
import yaml
from places import ROOT
from power_cases import TRIANGLE
from pytest import approx

from aladin_cli import load, solve
from aladin_cli.cli import main
from aladin_cli.core.version import __version__
from aladin_cli.formats.yaml_document import read_document

MANUAL = sorted(ROOT.glob("docs/*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
FENCE = re.compile(r"^( *)```(.*)\n((?s:.*?))^\1```", re.MULTILINE)
NOT_RUN = ("console", "py", "text")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


class Reader:
    """Follows one page in the working directory."""

    def __init__(self):
        self.names = {}
        self.solved = []

    def sh(self, block):
        for line in filter(str.strip, block.replace("\\\n", " ").splitlines()):
            program, *words = shlex.split(line, comments=True)
            assert program == "aladin", f"fence this as console: {line}"
            expected = re.search(r"#.*exit code (\d+)", line)
            assert self._command(words) == (int(expected[1]) if expected else 0), line

    def _command(self, words):
        if words[-2:-1] != [">"]:
            return main(words)
        Path(words[-1]).parent.mkdir(exist_ok=True)
        with open(words[-1], "w", encoding="utf-8") as file, redirect_stdout(file):
            return main(words[:-2])

    def python(self, block):
        exec(block, self.names)

    def yaml(self, block):
        named = re.match(r"# (\S+\.yaml)\n", block)
        path = Path(named[1] if named else "shown.yaml")
        path.write_text(block, encoding="utf-8")
        if {"subproblems", "variables"} & set(read_document(path).value or {}):
            self.solved.append(solve(load(path)))
            assert self.solved[-1].converged, block


def written(name):
    return json.loads(Path(name).read_bytes())


def readme_figures(reader):
    assert reader.solved[0].objective == approx(17.01402, abs=1e-5)
    assert reader.solved[1].objective == approx(0.0938777, abs=1e-5)
    assert reader.solved[1].solution["right"]["y"] == approx([0.816581, 1.836927], abs=1e-5)


def tutorial_figures(_):
    for name, part in (("whole.json", "model"), ("split.json", "right")):
        assert written(name)["objective"] == approx(0.093878, abs=1e-5)
        assert written(name)["solution"][part] == approx({"x1": 0.81658, "x2": 1.83693}, abs=1e-5)
    assert written("split.json")["lambda"] == approx([0.73368], abs=1e-5)
    dispatch = written("dispatch.json")
    powers = [dispatch["solution"][f"plant[{i}]"]["power"] for i in range(4)]
    assert [dispatch["objective"], *powers] == approx([12, 2.4, 1.2, 0.8, 0.6], abs=1e-5)


def api_figures(reader):
    for name in ("result", "built"):
        assert reader.names[name].objective == approx(0.0938777, abs=1e-5)


def results_figures(reader):
    assert reader.names["y"] == approx([0.816581], abs=1e-5)
    keys = written("copy.json")
    page = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    nested = [*keys["problem"], *(f"state.{key}" for key in keys["state"])]
    assert [key for key in [*keys, *nested] if f"`{key}`" not in page] == []


FIGURES = {
    "README.md": readme_figures,
    "tutorial.md": tutorial_figures,
    "python-api.md": api_figures,
    "results.md": results_figures,
}


@each_page
def test_the_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["examples", "."]) == 0
    Path("case.m").write_text(TRIANGLE, encoding="utf-8")
    reader = Reader()
    actions = {"sh": reader.sh, "python": reader.python, "yaml": reader.yaml}
    for indent, language, block in FENCE.findall(page.read_text(encoding="utf-8")):
        assert language in (*actions, *NOT_RUN), f"unknown fence '{language}' around:\n{block}"
        if language in actions:
            actions[language](re.sub(f"(?m)^{indent}", "", block))
    if page.name in FIGURES:
        FIGURES[page.name](reader)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", FENCE.sub("", page.read_text(encoding="utf-8")))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    broken = []
    for name, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", prose):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append((name, anchor))
    assert broken == []


@each_page
def test_the_source_files_named_exist(page):
    named = re.findall(r"\b(?:\w+/)+\w+\.py\b", page.read_text(encoding="utf-8"))
    files = [path for top in ("aladin_cli", "tests") for path in (ROOT / top).rglob("*.py")]
    assert [name for name in named if not any(path.match(name) for path in files)] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in MANUAL if f"(docs/{page.name})" not in readme] == []


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == __version__
