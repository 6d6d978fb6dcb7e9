"""All that one party can try without the others, for `aladin check`."""

from __future__ import annotations

from dataclasses import replace

from aladin_cli.core.options import Options
from aladin_cli.core.problem import Mask, Problem
from aladin_cli.inputs.models.shared_file import SharedFile
from aladin_cli.solving.parties.membership import Membership, runners
from aladin_cli.solving.parties.terms import refuse_options
from aladin_cli.solving.parties.view import View


def rehearsed_view(
    problem: Problem, options: Options, membership: Membership
) -> tuple[Problem, Mask]:
    """The problem with stubs for the other parties' subproblems, and which are its own."""
    refuse_options(options)
    view = View(SharedFile(problem), runners(membership.roster, problem), membership.own)
    if loop := problem.closed_loop:
        view.shared.closed_loop(view.is_needed, loop.steps)
    return replace(view.problem(view.stubs(view.borrowed())), closed_loop=None), view.is_own
