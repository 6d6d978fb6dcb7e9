"""Words for why a solve cannot go on, naming the subproblem and the constraint."""

from __future__ import annotations

import numpy as np

from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.core.problem import Template, describe_constraint, describe_variable
from aladin_cli.core.result import Status
from aladin_cli.numerics.model import Point


class Stop(Exception):
    """Ends a solve. Every process raises it at the same place."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status, self.message = status, message


def subproblem_name(share: Share, index: int) -> str:
    if share.problem.unsplit:
        return "the model"
    return f"subproblem '{share.problem.names[share.network.subproblems[index]]}'"


def _within(share: Share, index: int) -> str:
    return "" if share.problem.unsplit else f" of {subproblem_name(share, index)}"


def _template(share: Share, index: int) -> Template:
    functions = share.model.functions
    return functions.families[functions.family_of[index]].template


def variable_name(share: Share, position: int) -> str:
    index = share.model.variable_owner[position]
    local = position - share.model.functions.variable_starts[index]
    variable = describe_variable(_template(share, index).variables, local)
    return f"variable {variable}{_within(share, index)}"


def constraint_name(share: Share, row: int) -> str:
    index = share.model.row_owner[row]
    template = _template(share, index)
    local = int(np.searchsorted(share.model.functions.rows_of(index), row))
    constraint = describe_constraint(template.equalities + template.inequalities, local)
    return f"constraint {constraint}{_within(share, index)}"


def coupling_name(share: Share, slot: int) -> str:
    network, problem = share.network, share.problem
    row = network.slot_row[slot]
    if problem.unsplit:
        return f"constraint {describe_constraint(problem.coupling.labels, row)}"
    columns = problem.coupling.matrix[row].indices
    holders = np.unique(np.searchsorted(problem.offsets, columns, side="right") - 1)
    names = ", ".join(f"'{problem.names[holder]}'" for holder in holders[:3])
    more = f" and {holders.size - 3} more" if holders.size > 3 else ""
    return f"coupling {describe_constraint(problem.coupling.labels, row)}, over {names}{more}"


def largest_violations(share: Share, iterate: Iterate) -> str:
    """Names the most violated constraint and coupling row, as far as they matter."""
    iterate = share.settled(iterate)
    model, network, at = share.model, share.network, iterate.point.at
    on_rows = at.constraints.copy()
    on_rows[model.equalities :] = np.maximum(on_rows[model.equalities :], 0.0)
    kinds = (
        (np.abs(on_rows), model.scaling.rows, constraint_name),
        (np.abs(iterate.row_residual), share.row_scale, coupling_name),
    )
    sizes = network.max(*(errors.max(initial=0.0) for errors, _, _ in kinds))
    findings = []
    for size, (errors, scale, name) in zip(sizes, kinds, strict=True):
        if size > 0.01 * max(sizes):
            own = (-1.0, "")
            if errors.size:
                worst = int(np.argmax(errors))
                amount = errors[worst] / scale[worst]
                own = (errors[worst], f"{name(share, worst)} is violated by {amount:.3g}")
            findings.append(network.worst(*own))
    return "; ".join(findings)


def require_finite(share: Share, point: Point, where: str) -> None:
    """Stops if a function or one of its first two derivatives is NaN or infinite."""
    finding = _first_undefined(share, point)
    if share.network.any(bool(finding)):
        finding = share.network.worst(bool(finding), finding)
        remedy = "Give a start and bounds that keep the variables where it is smooth and defined."
        raise Stop(Status.FAILED, f"{finding} is NaN or infinite {where}. {remedy}")


def _first_undefined(share: Share, point: Point) -> str:
    model, at = share.model, point.at
    for index in np.flatnonzero(~np.isfinite(at.objectives)).tolist():
        return f"The objective of {subproblem_name(share, index)}"
    for row in np.flatnonzero(~np.isfinite(at.constraints)).tolist():
        return f"The {constraint_name(share, row)}"
    for position in np.flatnonzero(~np.isfinite(at.gradient)).tolist():
        return f"The objective's derivative in {variable_name(share, position)}"
    for row in model.functions.jacobian.rows[~np.isfinite(at.jacobian.data)]:
        return f"The derivative of {constraint_name(share, row)}"
    for position in model.functions.hessian.rows[~np.isfinite(point.hessian)]:
        return f"A second derivative in {variable_name(share, position)}"
    return ""


def runaway(share: Share, point: Point) -> str:
    """Names the variable that has grown most."""
    own = (-1.0, "")
    if point.x.size:
        position = int(np.argmax(np.abs(point.x)))
        reached = f"{variable_name(share, position)} reached {point.at.user_x[position]:.3g}"
        own = (abs(point.x[position]), reached)
    return share.network.worst(*own)
