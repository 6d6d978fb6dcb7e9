"""The web page: what it says, and how a browser lays it out."""

import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from aladin_cli import Status, solve
from aladin_cli.reporting.page import format_page
from aladin_cli.reporting.web import pictures
from aladin_cli.reporting.web.graph import coupling_section

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
MARKUP = '</title><b id="x">&amp;'
GRAPH = {
    "subproblems_per_row": [2, 3],
    "rows_per_subproblem": [1, 5],
    "names": [MARKUP, "cart[0]", "cart[1]"],
    "links": [{"joins": [0, 1], "rows": 4}, {"joins": [0, 1, 2], "rows": 1}],
}
CHAIN = """
subproblems:
  - {name: s, for: i in range(3), variables: {x: {shape: 2}}, objective: sumsqr(x - i)}
coupling:
  - s[0].x == s[1].x
  - s[0].x[0] + s[1].x[0] + s[2].x[0] == 1
"""
# Frames give exact widths, as a headless window is never narrower than 500 pixels.
PROBE = """<script>onload = () => document.body.textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => {
    const images = [...page.images], root = page.documentElement;
    const hidden = [...page.querySelectorAll("details:not([open]) > summary")];
    const seen = {
      title: page.title,
      injected: page.querySelectorAll("b").length,
      decoded: images.every(image => image.naturalWidth > 0),
      columns: new Set(images.map(image => image.x)).size,
      folded: hidden.map(summary => summary.textContent),
    };
    page.querySelectorAll("details").forEach(details => details.open = true);
    return {...seen, overflow: root.scrollWidth - root.clientWidth};
  }))</script>"""


@pytest.fixture
def sections(monkeypatch):
    """From results, the page's sections by their ids, with empty pictures."""
    monkeypatch.setattr(pictures, "render", lambda *_: b"")

    def parse(*arguments):
        body = re.search("<body>.*</body>", format_page(*arguments), re.DOTALL)[0]
        tree = ElementTree.fromstring(re.sub("(<img [^>]*)>", r"\1/>", body))
        return {"verdict": tree.find("div")} | {s.get("id"): s for s in tree.iter("section")}

    return parse


def rows(section):
    return [[cell.text for cell in row] for row in section.iterfind(".//tbody/tr")]


def test_the_verdict_and_the_solution_come_first(result, sections):
    page = sections([replace(result, tables={})], None)
    order = ["verdict", "solution", "convergence", "coupling-graph", "timing", "communication"]
    assert list(page)[:6] == order
    assert page["verdict"][0].text == "aladin: converged after 2 iterations"
    assert any("cart.x" in image.get("alt") for image in page["solution"].iter("img"))
    assert ["Coordination", "0.500", "12.5"] in rows(page["timing"])
    assert ["Global floats", "1,200", "600"] in rows(page["communication"])
    assert all(row.findtext("td/small") for row in page["timing"].iterfind(".//tbody/tr"))


def test_steps_are_summed_and_runs_stand_side_by_side(result, sections):
    assert ["Total", "8.000", "100.0"] in rows(sections([result] * 2, "steps")["timing"])
    assert ["Total", "4.000", "4.000"] in rows(sections([result] * 2, "runs")["timing"])


@pytest.mark.parametrize("kind", [None, "runs", "steps"])
def test_a_failure_without_figures_gives_its_reason(result, sections, kind):
    empty = {key: {} for key in ("solution", "timing", "communication", "history", "kkt")}
    failed = replace(result, status=Status.FAILED, message=MARKUP, iterations=0, **empty)
    verdict = sections([failed], kind)["verdict"]
    assert "failure" in verdict.get("class") and MARKUP in "".join(verdict.itertext())


def test_the_graph_has_a_link_for_each_set_of_subproblems_that_share_rows(tmp_path):
    (tmp_path / "chain.yaml").write_text(CHAIN)
    _, drawing, _, links = coupling_section([solve(tmp_path / "chain.yaml")])
    assert rows(links) == [["s[0], s[1]", "2"], ["s[0], s[1], s[2]", "1"]]
    assert [len(drawing.findall(shape)) for shape in ("circle", "rect")] == [3, 1]


@pytest.mark.parametrize("graph", [None, 3, GRAPH | {"names": ["one"]}])
def test_a_missing_or_damaged_graph_is_passed_over(result, graph):
    result.problem["graph"] = graph
    (note,) = coupling_section([result])
    assert "do not hold the graph" in note.text


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_a_browser_fits_it_to_a_desktop_and_to_a_phone(result, tmp_path):
    name = MARKUP + "long" * 40
    result.problem.update(name=name, graph=GRAPH)
    result.solution = {"hub": {"y": np.arange(5.0), "s": np.ones(5)}}
    result.tables = {MARKUP: {f"{MARKUP}{k}": np.arange(600) for k in range(8)}}
    page = html.escape(format_page([result], None))
    frames = "".join(f'<iframe width={width} srcdoc="{page}"></iframe>' for width in (1200, 360))
    probe = tmp_path / "probe.html"
    probe.write_text(f'<meta charset="utf-8">{PROBE}{frames}', encoding="utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"  # Chromium does not start as root otherwise.
    command = [BROWSER, *(f"--{flag}" for flag in flags.split()), probe.as_uri()]
    command += [f"--user-data-dir={tmp_path / 'profile'}", "--host-resolver-rules=MAP * ~NOTFOUND"]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    wide, phone = json.loads(html.unescape(re.search("<body>(.*)</body>", dom)[1]))
    folded = [f"Table {MARKUP} (the first 500 of 600 rows)", "Options"]
    expected = {"title": name, "injected": 0, "decoded": True, "folded": folded, "overflow": 0}
    assert wide == expected | {"columns": 2}
    assert phone == expected | {"columns": 1}
