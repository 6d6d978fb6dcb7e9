"""A model in one part sends nothing, and no report says otherwise."""

from dataclasses import replace

import pytest
from places import PROBLEMS

from aladin_cli import solve
from aladin_cli.reporting.overview import format_overview
from aladin_cli.reporting.report import format_report
from aladin_cli.reporting.web.figures import communication_section


def shows_traffic(result):
    """In the report, the overview and the web page."""
    section = communication_section([result], None)
    return [
        "Sent" in format_report(result),
        "global" in format_overview([result, result], "steps"),
        any(part.find("table") is not None for part in section),
    ]


@pytest.mark.parametrize("algorithm", ["aladin", "dip", "admm"])
def test_one_part_sends_nothing(algorithm):
    result = solve(PROBLEMS / "hs71.yaml", algorithm=algorithm)
    assert result.problem["subproblems"] == 1
    assert list(result.communication.values()) == [0] * 5
    assert not any(shows_traffic(result))


def test_two_parts_do_send():
    assert all(shows_traffic(solve(PROBLEMS / "tutorial.yaml")))


def test_the_counts_in_an_older_file_of_one_part_are_not_shown(result):
    assert not any(shows_traffic(replace(result, problem=result.problem | {"subproblems": 1})))
