"""What the commands say about the automatic split."""

import re

import pytest

CHAIN = """
variables: {x: 30}
maximize: 3 - sumsqr(x - 1)
constraints:
  - x[1:] == x[:-1]
  - sum(x) <= 15
"""


@pytest.fixture(autouse=True)
def chain(folder):
    (folder / "chain.yaml").write_text(CHAIN)


def test_check_shows_the_parts_and_their_links(aladin):
    out = aladin("check chain.yaml --split 3").out
    assert re.search(r"2 for 2 shared variables: x\[\d+\], x\[\d+\]", out)
    assert "1 for 1 long sum: 'sum(x) <= 15'" in out
    parts = [map(int, line.split()[2:]) for line in out.splitlines() if line.startswith("part ")]
    assert [sum(column) for column in zip(*parts, strict=True)] == [30, 2, 29]
    assert "too small or too dense for 500" in aladin("check chain.yaml --split 500").out


def test_the_report_tells_the_split_and_verifies_a_maximum(aladin):
    assert aladin("solve chain.yaml --split 3 --verify -q").code == 0
    out = aladin("report results.json").out
    assert "at 2 shared variables and 1 long sum" in out
    objectives = [float(text) for text in re.findall(r"[Oo]bjective: +(\S+)", out)]
    assert objectives == pytest.approx([-4.5, -4.5], abs=1e-5)
    assert not re.search(r"cop[yi]|slack|model\[", out)


@pytest.mark.parametrize("command", ["check", "solve", "compare --algos aladin,dip"])
def test_a_number_of_parts_for_subproblems_is_noted_once(aladin, command):
    run = aladin(f"{command} tutorial.yaml --split 3")
    assert (run.code, run.err.count("split has no effect")) == (0, 1)


@pytest.mark.parametrize("value", ["x", "0", "2.5"])
def test_a_bad_number_of_parts(aladin, value):
    run = aladin(f"check chain.yaml --split {value}")
    assert run.code == 2
    assert "auto or a whole number" in run.err
