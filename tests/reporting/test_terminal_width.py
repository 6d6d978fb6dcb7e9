"""Reports fit 80 columns, and a terminal never has to break a word."""

import os
from dataclasses import replace

import pytest

from aladin_cli import Status, solve
from aladin_cli.cli.bundled import bundled_root
from aladin_cli.core.errors import Excerpt
from aladin_cli.core.result import Applied
from aladin_cli.reporting.overview import format_overview, overview_rows
from aladin_cli.reporting.report import format_report
from aladin_cli.reporting.text import show, tell
from aladin_cli.reporting.wrapping import wrapped

MESSAGE = "The limit is reached at -1.25e-07, so raise --max-iter or read docs/choosing.md. " * 4


def widest(text):
    return max(map(len, text.splitlines()))


def test_a_wide_comparison_becomes_two_tables_and_keeps_every_figure(result):
    result.verification = {"objective_gap": 1e-9, "distance": 2e-7}
    result.communication = {"global": 123_456_789, "neighbor": 987_654_321}
    failed = replace(result, label="bilevel-admm", status=Status.MAX_ITERATIONS, message=MESSAGE)
    text = format_overview([result, failed], "runs")
    assert widest(text) <= 80
    _, left, right, reason = (part.splitlines() for part in text.split("\n\n"))
    joined = [(*a.split(), *b.split()[1:]) for a, b in zip(left, right, strict=True)]
    assert joined == overview_rows([result, failed], "runs")
    assert " ".join(reason) == f"run bilevel-admm: {MESSAGE.strip()}"


def test_steps_say_what_was_applied_and_give_each_reason_once(result):
    cut = replace(result, status=Status.MAX_ITERATIONS, applied=Applied.ITERATE)
    failed = replace(result, status=Status.FAILED, message="No.", applied=Applied.PREVIOUS_PLAN)
    slow = replace(result, timing=result.timing | {"total": 9.0})
    assert format_overview([cut, slow, failed, failed], "steps").splitlines()[-5:] == [
        "1 step used up the budget and applied the last iterate.",
        "2 steps failed and applied the previous plan.",
        "Time per step, without set-up: median 2 s, worst 7 s (step 1).",
        "",
        "steps 2, 3: No.",
    ]


def test_the_report_of_one_solve_fits(result):
    result.message = MESSAGE
    result.solution = {"a_rather_long_name[12]": {"velocity": [-1.2345678e-100] * 4}}
    text = format_report(result)
    assert widest(text) <= 80 and text.split().count("--max-iter") == 4


@pytest.mark.parametrize("start", [0, 30, 60, 150, 195])
def test_carets_stay_under_their_cause(start):
    expression = ("x + " * 50)[:start] + "WRONG" + (" + y" * 50)[start:]
    excerpt, carets = wrapped(str(Excerpt(expression, start, start + 5)), 80).splitlines()
    assert len(excerpt) <= 80
    assert excerpt[carets.index("^") : len(carets)] == "WRONG"


def test_messages_are_wrapped_for_a_terminal_but_not_for_a_log(monkeypatch, capfd):
    tell(MESSAGE)
    assert capfd.readouterr().err == MESSAGE + "\n"
    monkeypatch.setattr(os, "get_terminal_size", lambda _: os.terminal_size((50, 24)))
    tell(MESSAGE)
    show(MESSAGE, verbatim=True)
    out, err = capfd.readouterr()
    assert widest(err) <= 50 and err.split() == MESSAGE.split()
    assert out == MESSAGE + "\n"


def test_central_sends_nothing():
    result = solve(bundled_root() / "problems" / "tutorial.yaml", algorithm="central")
    assert result.converged and set(result.communication.values()) == {0}
