"""The findings of `aladin check`, for callers in Python."""

from __future__ import annotations

from typing import Any

from aladin_cli import checks
from aladin_cli.checks.finding import Finding
from aladin_cli.inputs.sources import as_problem


def check(source: Any) -> list[Finding]:
    """What may trip a solver in a `Problem`, a file or an `Opti`; bad input raises InputError."""
    return checks.check(as_problem(source)).findings
