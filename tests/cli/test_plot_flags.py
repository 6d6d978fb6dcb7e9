"""--plot, --show and --html on the commands."""

import base64
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

from aladin_cli.reporting import pictures

AWKWARD = r"""
name: "<script>$\\oops$ & \x01 日本"
subproblems:
  - name: _a
    parameters: {now: 8}
    variables: {x: }
    objective: (x - now)^2
    tables: {best: {x: x}}
  - {name: b, variables: {x: }, objective: x^2}
coupling: [_a.x == b.x]
mpc: {steps: 2, update: {_a.now: b.x}}
"""


@pytest.fixture(autouse=True)
def awkward(folder):
    Path("awkward.yaml").write_text(AWKWARD, encoding="utf-8")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    ("flags", "name", "signature"),
    [
        ("--plot a.png", "a.png", b"\x89PNG"),
        ("--set plot=a.PDF --show right.y", "a.PDF", b"%PDF"),
    ],
)
def test_solve_draws_and_counts_the_time(aladin, flags, name, signature):
    outcome = aladin(f"solve tutorial.yaml {flags}")
    timing = outcome.results["timing"]
    assert outcome.code == 0 and Path(name).read_bytes().startswith(signature)
    assert timing["plot"] > 0
    assert timing["total"] == pytest.approx(timing["setup"] + timing["iterations"] + timing["plot"])


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "command", ["solve", "mpc", "sweep --vary _a.now=1,2", "compare --algos aladin,dip"]
)
def test_every_kind_of_results_makes_a_self_contained_page(aladin, command):
    assert aladin(f"{command} awkward.yaml -o r.npz --plot r.svg --show _a.now").code == 0
    ElementTree.parse("r.svg")
    assert aladin("report r.npz --html r.html").code == 0
    page = Page("r.html")
    assert page.tags.isdisjoint({"script", "link"})
    assert r"<script>$\oops$ & \x01 日本" in page.text and "Table best" in page.text
    images = [address for address in page.addresses if not address.startswith("#")]
    assert images
    for image in images:
        ElementTree.fromstring(base64.b64decode(image.removeprefix("data:image/svg+xml;base64,")))


def test_a_failure_to_draw_keeps_the_results(aladin, monkeypatch):
    monkeypatch.setattr(pictures, "write_plot", lambda *_: 1 / 0)
    outcome = aladin("solve tutorial.yaml --plot a.png")
    assert (outcome.code, outcome.results["status"]) == (1, "converged")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve tutorial.yaml --plot a.gif", ".png, .svg or .pdf"),
        ("solve tutorial.yaml --set plot=nowhere/a.png", "there is no folder"),
        ("solve tutorial.yaml --show left.y", "Add --plot"),
        ("solve tutorial.yaml --plot a.png --show y", "does not name a subproblem"),
        ("solve tutorial.yaml --plot a.png --show lefty.y", "Did you mean 'left'?"),
        ("mpc awkward.yaml --plot a.png --show _a.z", "It has: x, now."),
        ("compare --plot a.gif", ".png, .svg or .pdf"),
        ("report r.json --plot a.png --html a.txt", "End the name in .html"),
        ("report r.json --html r.json", "would overwrite"),
        ("report r.json --plot a.png --html a.html --show left.z", "It has: y."),
        ("report r.json --show left.y", "Add --plot"),
    ],
)
def test_bad_input_is_refused_before_anything_is_solved_or_written(aladin, folder, line, cause):
    if line.startswith("report"):
        aladin("solve tutorial.yaml -o r.json")
    before = set(folder.iterdir())
    outcome = aladin(line)
    assert (outcome.code, set(folder.iterdir())) == (2, before)
    assert cause in outcome.err and "Solving" not in outcome.err
