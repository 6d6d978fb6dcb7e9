"""`aladin check`."""

from aladin_cli.cli.flags import DataFlag, ProblemFile, data_overrides
from aladin_cli.reporting.text import show


def check(file: ProblemFile, data: DataFlag = None) -> None:
    """Validate a problem; show its sizes, coupling and warnings."""
    from aladin_cli import checks
    from aladin_cli.core.options import resolve_options
    from aladin_cli.inputs.load import load
    from aladin_cli.reporting.findings import format_check_report

    problem = load(file, data_overrides(data))
    resolve_options([problem.options])
    show(format_check_report(checks.check(problem)))
