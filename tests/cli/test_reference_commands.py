import json
from dataclasses import replace
from pathlib import Path

from aladin_cli import Options, __version__, read_results, write_results
from aladin_cli.cli.bundled import bundled_files, bundled_root

DOCS = Path(__file__).parents[2] / "docs"


def test_version(aladin):
    assert aladin("--version").out == f"aladin {__version__}\n"


def test_options_shows_defaults_readers_and_toolbox_names(aladin):
    listed = aladin("options")
    assert all(f"\n{name}: " in f"\n{listed.out}" for name in Options.model_fields)
    assert "coordination: auto (bilevel-cg: cg, bilevel-admm: admm)" in listed.lines
    assert "Read by: admm." in listed.lines
    assert "In the toolbox: rho0." in listed.lines


def test_the_options_page_is_current(aladin):
    page = (DOCS / "options.md").read_text(encoding="utf-8")
    assert page == aladin("options --markdown").out, "aladin options --markdown > docs/options.md"


def test_every_flag_of_solve_is_documented(aladin):
    page = (DOCS / "commands.md").read_text(encoding="utf-8")
    flags = {word for word in aladin("solve --help").out.split() if word.startswith("--")}
    assert {"--algo", "--verify"} <= flags
    assert [flag for flag in flags if flag not in page] == []


def test_schema_describes_problem_files(aladin):
    assert "subproblems" in json.loads(aladin("schema").out)["properties"]


def test_examples_are_listed_with_their_description(aladin):
    line = "problems/tutorial.yaml A non-convex problem in two variables, split in two."
    assert line in aladin("examples").lines


def test_examples_are_copied_but_never_over_a_changed_file(aladin):
    assert aladin("examples new/place").code == 0
    for path in bundled_files():
        assert ("new/place" / path).read_bytes() == (bundled_root() / path).read_bytes()
    changed = Path("new/place/problems/tutorial.yaml")
    changed.write_text("mine")
    again = aladin("examples new/place")
    assert (again.code, changed.read_text()) == (0, "mine")
    assert again.err == f"Kept {changed}, which differs from the bundled file.\n"


def test_examples_refuses_a_file_as_its_folder(aladin):
    refused = aladin("examples tutorial.yaml")
    assert refused.code == 2
    assert "cannot copy the examples" in refused.err


def test_report_tabulates_steps(aladin):
    aladin("solve tutorial.yaml")
    result = read_results("results.json").result
    write_results("loop.npz", [result, replace(result, label="[bold]")], "steps")
    lines = aladin("report loop.npz").lines
    assert lines[0] == "tutorial: 2 of 2 steps converged"
    rows = [line.split()[:2] for line in lines[3:5]]
    assert rows == [["0", "converged"], ["[bold]", "converged"]]
    assert lines[-1].startswith("Time per")
