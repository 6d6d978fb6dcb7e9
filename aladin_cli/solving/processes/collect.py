"""Gathers every process's part of a run into one result."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from aladin_cli.algorithms.driver import Run
from aladin_cli.algorithms.share import Share
from aladin_cli.algorithms.solver_state import EvaluatedIterate
from aladin_cli.algorithms.stopping import Stop
from aladin_cli.core.named_values import Rows, Unpacked, joined_tables, multiplier_blocks, tabulated
from aladin_cli.core.problem import Floats, Indices, NamedValues, Problem
from aladin_cli.core.result import Result
from aladin_cli.network.network import TRAFFIC
from aladin_cli.numerics.starts import UserPoint
from aladin_cli.reformulations.presolve.step import Presolve


@dataclass
class Part:
    solution: list[Rows]
    multipliers: list[Rows]
    parameters: list[Rows]
    tables: list[tuple[Indices, NamedValues]]
    rows: Indices
    lam: Floats
    traffic: Counter[str]
    table_errors: list[str] = field(default_factory=list)
    sizes: list[Rows] = field(default_factory=list)


def own_part(share: Share, presolve: Presolve, point: UserPoint, lam: Floats) -> Part:
    functions, network = presolve.whole, share.network
    point, lam = presolve.invert(point, lam)
    part = Part([], [], [], [], network.slot_row, lam, network.traffic)
    for index, family in enumerate(functions.families):
        template, members = family.template, family.members
        span = functions.family_starts[index : index + 2]
        x, sizes, *multipliers = (
            vector[slice(*starts[span])].reshape(members.size, -1)
            for vector, starts in (
                (point.x, functions.variable_starts),
                (share.sizes.variables, functions.variable_starts),
                (point.equalities, functions.equality_starts),
                (point.inequalities, functions.inequality_starts),
                (point.lower, functions.variable_starts),
                (point.upper, functions.variable_starts),
            )
        )
        part.solution.append(Rows(members, template.variables, x))
        part.sizes.append(Rows(members, template.variables, sizes))
        part.multipliers.append(Rows(members, multiplier_blocks(template), np.hstack(multipliers)))
        if template.parameters:
            part.parameters.append(Rows(members, template.parameters, family.p.copy()))
        tables, errors = tabulated(family, x, part.multipliers[-1].values)
        part.tables += [(members, tables)] if tables else []
        part.table_errors += errors
    return part


def assemble_result(
    problem: Problem,
    run: Run,
    answer: EvaluatedIterate,
    stop: Stop,
    parts: list[Part],
    preparation: float,
    fingerprint: dict[str, Any],
) -> Result:
    """`preparation` is the set-up time of this solve."""
    share, method, seconds = run.share, run.state.method, run.seconds
    communicator = share.network.communicator
    lam = np.full(problem.coupling.b.size, 0.0 if parts else np.nan)
    for part in parts:
        lam[part.rows] = part.lam
    table_errors = sorted({error for part in parts for error in part.table_errors})
    # A table without the rows of the subproblems that failed would pass for a whole one.
    tables = [] if table_errors else [entry for part in parts for entry in part.tables]
    residuals = answer.residuals
    constant_violation = max(map(abs, share.local.coupling.empty_rows.values()), default=0.0)
    # central and a single subproblem pass sums through the network, but hold all in one place.
    in_one_place = share.options.method == "central" or len(problem.names) == 1
    traffic = [] if in_one_place else [part.traffic for part in parts]
    result = Result(
        problem={
            "name": problem.name,
            "subproblems": len(problem.names),
            "variables": int(problem.offsets[-1]),
            "coupling_rows": lam.size,
            "fingerprint": fingerprint,
        },
        algorithm=share.options.algorithm,
        options=share.options.in_use(),
        status=stop.status,
        message=stop.message,
        iterations=run.iterations,
        objective=answer.objective,
        consensus_violation=max(residuals.consensus_violation, constant_violation),
        solution=Unpacked(problem.names, [rows for part in parts for rows in part.solution]),
        lambda_=lam,
        multipliers=Unpacked(problem.names, [rows for part in parts for rows in part.multipliers]),
        kkt={
            "stationarity": residuals.stationarity,
            "feasibility": residuals.feasibility,
            "complementarity": residuals.complementarity,
        },
        history={name: list(figures) for name, figures in run.history.items()},
        timing={
            "total": preparation + seconds,
            "setup": preparation,
            "iterations": seconds,
            **share.timers.seconds,
            "plot": 0.0,
        },
        communication={kind: int(sum(sent[kind] for sent in traffic)) for kind in TRAFFIC},
        parameters=Unpacked(problem.names, [rows for part in parts for rows in part.parameters]),
        tables=joined_tables(tables),
        solver=method.describe() | {"processes": communicator.size},
        state=method.state(),
        table_errors=table_errors,
        violation=max(residuals.violation, constant_violation),
        violated=stop.violated,
    )
    sizes = [rows for part in parts for rows in part.sizes]
    result.set_fitted_sizes(Unpacked(problem.names, sizes))
    return result
