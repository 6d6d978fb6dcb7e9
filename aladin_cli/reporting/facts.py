"""What the report, the progress lines, the pictures and the web page all say of results."""

from __future__ import annotations

from collections.abc import Sequence

from aladin_cli.core.result import Result
from aladin_cli.reporting.text import counted

_LONGEST_LISTED_LOOP = 20


def outcome(result: Result) -> str:
    return f"{result.status} after {counted(result.iterations, 'iteration')}"


def swept_parameter(steps: Sequence[Result]) -> str:
    """The name in a sweep's labels, which read `name=value`; "" for a closed loop."""
    return steps[0].label.rpartition("=")[0]


def is_long_loop(steps: Sequence[Result], count: int) -> bool:
    """Whether `steps` begin a closed loop of `count` steps that is too long for a row each."""
    return count > _LONGEST_LISTED_LOOP and not swept_parameter(steps)


def traffic(result: Result) -> dict[str, int]:
    """The floats and messages sent: none in one subproblem, though older files count some."""
    if result.problem.get("subproblems") == 1:
        return dict.fromkeys(result.communication, 0)
    return result.communication
