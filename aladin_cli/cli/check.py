"""`aladin check`."""

from aladin_cli.cli.flags import (
    DataFlag,
    ProblemFile,
    SolveFlags,
    SplitFlag,
    data_overrides,
    note_idle_split,
)
from aladin_cli.cli.party_flags import AsFlag, KeyFlag, PartyFlags, PeersFlag
from aladin_cli.reporting.text import show


def check(
    file: ProblemFile,
    data: DataFlag = None,
    split: SplitFlag = None,
    party: AsFlag = None,
    peers: PeersFlag = None,
    key: KeyFlag = None,
) -> None:
    """Validate a problem; show its sizes, coupling or split, and warnings."""
    from aladin_cli import checks
    from aladin_cli.checks.split import split_summary
    from aladin_cli.core.options import resolve_options
    from aladin_cli.inputs.load import load
    from aladin_cli.reporting.findings import format_check_report

    layers = SolveFlags(split=split).option_layers()
    membership = PartyFlags(party, peers, key).membership()
    problem = load(file, data_overrides(data), membership.runs if membership else None)
    options = resolve_options([problem.options, *layers])
    note_idle_split(problem, layers)
    if membership:
        from aladin_cli.solving.parties.rehearsal import rehearsed_view

        checked = checks.check(*rehearsed_view(problem, options, membership))
    else:
        checked = checks.check(problem)
    summary = split_summary(problem, options.split, options.workers) if problem.unsplit else None
    show(format_check_report(checked, summary))
