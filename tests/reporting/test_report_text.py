import io
import math
import sys
from dataclasses import replace

import numpy as np

from aladin_cli import Status
from aladin_cli.reporting.overview import format_overview
from aladin_cli.reporting.report import format_report
from aladin_cli.reporting.text import show


def lines_of(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_the_report_has_the_rows_of_the_papers(result):
    assert set(lines_of(format_report(result))) >= {
        "QP solver: ldl",
        "Local solver: ipopt",
        "Inner algorithm: none",
        "Status: converged after 2 iterations",
        "The KKT residuals meet the tolerance.",
        "Objective: 0.3",
        "Consensus violation: 6.6531e-12",
        "Sent globally: 1,200 floats in 8 messages",
        "hub.y [0.5]",
        "hub.s 2",
        "cart[1].x 2 x 3 values from -5 to 0",
        "t[s] %tot %iter",
        "Tot time......: 4.000",
        "Prob setup....: 1.000 25.0",
        "Iter time.....: 2.000 50.0",
        "NLP time......: 1.000 25.0 50.0",
        "QP time.......: 0.500 12.5 25.0",
        "Reg time......: 0.020 0.5 1.0",
        "Plot time.....: 1.000 25.0",
    }


def test_sizes_resaved_with_a_point_are_still_shown(result):
    result.problem.update(subproblems=3.0, variables=14.0, coupling_rows=float("inf"))
    assert "3 subproblems, 14 variables\n" in format_report(result)


def test_missing_figures_are_dashes(result):
    failed = replace(result, objective=math.nan, timing=dict.fromkeys(result.timing, 0.0))
    assert set(lines_of(format_report(failed))) >= {"Objective: -", "QP time.......: 0.000 - -"}


def test_the_report_stays_short_for_thousands_of_subproblems(result):
    result.solution = {f"s[{k}]": {"x": np.ones(100)} for k in range(5000)}
    lines = lines_of(format_report(result))
    assert len(lines) < 60
    assert "... the results file has the rest" in lines


def test_the_overview_has_a_row_per_run_and_the_reason_of_each_failure(result):
    failed = replace(result, algorithm="admm", status=Status.DIVERGED, message="It grew.")
    assert lines_of(format_overview([result, failed], "runs")) == [
        "carts: 1 of 2 runs converged",
        "",
        "run status iterations time[s] objective consensus global neighbor",
        "aladin converged 2 3.000 0.3 6.7e-12 1,200 0",
        "admm diverged 2 3.000 0.3 6.7e-12 1,200 0",
        "",
        "run admm: It grew.",
    ]


def test_names_stay_text_on_any_terminal(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", stream)
    show("[bold]λ\x1b[2J")
    assert stream.buffer.getvalue() == b"[bold]\\u03bb\\x1b[2J\n"
