"""`aladin check`."""

from aladin_cli.cli.flags import DataFlag, ProblemFile, data_overrides
from aladin_cli.reporting.text import show


def check(file: ProblemFile, data: DataFlag = None) -> None:
    """Validate a problem; show its sizes, coupling and warnings."""
    from aladin_cli import load
    from aladin_cli.diagnostics import diagnose
    from aladin_cli.options import resolve_options
    from aladin_cli.reporting.diagnosis import format_diagnosis

    problem = load(file, data_overrides(data))
    resolve_options([problem.options])
    show(format_diagnosis(diagnose(problem)))
