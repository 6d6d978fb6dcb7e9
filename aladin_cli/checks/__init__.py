"""What `aladin check` finds: a problem's sizes, its coupling graph, and what may trip a solver."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress

import numpy as np

from aladin_cli.checks.coupling import coupling_findings
from aladin_cli.checks.finding import Finding
from aladin_cli.checks.functions import function_findings
from aladin_cli.checks.graph import CouplingGraph
from aladin_cli.core.problem import Family, Mask, Problem, total_size
from aladin_cli.core.segments import entry_of
from aladin_cli.reformulations.lifting.step import Lifting


@dataclass
class Size:
    """Totals over the subproblems that one entry of the problem file makes."""

    subproblems: int = 0
    variables: int = 0
    parameters: int = 0
    equalities: int = 0
    inequalities: int = 0


@dataclass(frozen=True)
class CheckReport:
    problem: Problem
    sizes: dict[str, Size]
    graph: CouplingGraph
    findings: list[Finding]
    solved: Problem
    """The problem after lifting, with its copies and slacks, which `graph` describes."""


def check(problem: Problem, is_own: Mask | None = None) -> CheckReport:
    """Builds and inspects every subproblem; raises InputError wherever a solve or a loop would.

    A party marks its own subproblems, and only these are inspected and counted.
    """
    if problem.needs_lifting:
        lifting = Lifting.of_coupling(problem)
        solved, written = lifting.problem, lifting.written.families
        families = solved.families()
    else:
        solved, written = problem, (families := problem.families())
    if loop := problem.closed_loop:
        loop.rehearse(loop.steps)
    graph = CouplingGraph(solved.row_holders())
    is_own = np.ones(len(problem.names), bool) if is_own is None else is_own
    on_functions = function_findings(solved, families, is_own[-len(solved.names) :])
    findings = [*on_functions, *coupling_findings(solved, graph)]
    return CheckReport(problem, _sizes(problem, written, is_own), graph, findings, solved)


def _sizes(problem: Problem, families: list[Family], is_own: Mask) -> dict[str, Size]:
    entries = [f"{entry_of(name)}[*]" if "[" in name else name for name in problem.names]
    sizes = {entry: Size() for entry in compress(entries, is_own)}
    for family in families:
        template = family.template
        parameters = total_size(template.parameters)
        equalities, inequalities = template.function.numel_out(1), template.function.numel_out(2)
        for member in family.members[is_own[family.members]]:
            size = sizes[entries[member]]
            size.subproblems += 1
            size.variables += family.start.shape[1]
            size.parameters += parameters
            size.equalities += equalities
            size.inequalities += inequalities
    return sizes
