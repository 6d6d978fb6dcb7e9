"""Words for why a solve cannot go on, naming the subproblem and the constraint."""

from __future__ import annotations

import numpy as np

from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.core.names import Names, mention
from aladin_cli.core.problem import Floats
from aladin_cli.core.result import Status
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.model import Point
from aladin_cli.numerics.vectors import are_finite, norm

_WORTH_NAMING = 0.01
"""A violation below this share of the largest is a side effect of that one."""
_MODEL_ERROR = 0.01
"""An iterate always misses its equalities a little; that matters beyond this scaled error."""
_DEGENERATE = 1e5
"""A multiplier is near the objective's slope, or along a chain up to its length times that."""


class Stop(Exception):
    """Ends a solve. Every process raises it at the same place."""

    def __init__(self, status: Status, message: str, violated: str = "") -> None:
        """`violated` names a limit that the last iterate does not keep."""
        super().__init__(message)
        self.status, self.message, self.violated = status, message, violated

    def in_words(self, names: Names) -> Stop:
        return Stop(self.status, names.filled_in(self.message), names.filled_in(self.violated))


class Standstill(Stop):
    """A run has come to rest at a feasible point that does not pass the stop test."""


class Rescale(Exception):
    """Ends a method's run, to be taken up again in units that suit its latest iterate."""


class Undersized(Exception):
    """Ends a method's run before its first step, to begin again in larger sizes."""

    def __init__(self, place: Floats) -> None:
        """`place` is where that step would lead, in the user's units."""
        self.place = place


def subproblem_name(share: Share, index: int) -> str:
    return mention("subproblem", share.network.subproblems[index])


def variable_name(share: Share, position: int) -> str:
    index = share.model.variable_owner[position]
    local = position - share.model.functions.variable_starts[index]
    return mention("variable", share.network.subproblems[index], local)


def constraint_name(share: Share, row: int) -> str:
    return written_constraint_name(share, share.model.functions.template_rows[row])


def written_constraint_name(share: Share, row: int) -> str:
    """The name of a row among all that the templates have, presolved ones included."""
    whole = share.model.functions.whole
    index = whole.row_owner[row]
    local = int(np.searchsorted(whole.rows_of(index), row))
    return mention("constraint", share.network.subproblems[index], local)


def coupling_name(share: Share, slot: int) -> str:
    return mention("coupling", share.network.slot_row[slot])


def largest_violations(share: Share, iterate: Iterate) -> str:
    return violations(share, share.as_returned(iterate))[0]


def violations(share: Share, iterate: Iterate) -> tuple[str, str]:
    """Names the most violated constraint and coupling row, as far as they matter; and the worst
    row that a plant must not be left with. The rows are those written, presolved ones included."""
    model, whole, definitions = share.model, share.model.functions.whole, share.definitions
    on_rows, scale = whole.values(iterate.point.at.user_x)[whole.count :], np.ones(whole.rows)
    scale[model.functions.template_rows] = model.scaling.rows
    is_equality = np.arange(whole.rows) < whole.equalities
    on_slots, has_slack = (
        np.abs(iterate.row_residual) / share.row_scale,
        np.zeros(share.network.slots),
    )
    has_slack[definitions.slots] = whole.stack("lower")[definitions.columns] == 0

    def finding(amounts: Floats, of_coupling: bool) -> tuple[float, str, str]:
        factors, name = (
            (share.row_scale, coupling_name) if of_coupling else (scale, written_constraint_name)
        )
        errors = np.where(amounts > share.options.tolerance, amounts * factors, 0.0)
        elsewhere = f"a {'coupling row' if of_coupling else 'constraint'} of {{}} is violated"
        if not errors.any():
            return 0.0, "", elsewhere
        worst = int(np.argmax(errors))
        return (
            float(errors[worst]),
            f"{name(share, worst)} is violated by {amounts[worst]:.3g}",
            elsewhere,
        )

    equality, inequality, coupling, shared_limit = share.network.worst_of_each(
        [
            finding(np.abs(on_rows) * is_equality, of_coupling=False),
            finding(np.maximum(on_rows, 0.0) * ~is_equality, of_coupling=False),
            finding(on_slots, of_coupling=True),
            finding(on_slots * has_slack, of_coupling=True),
        ]
    )
    least = _WORTH_NAMING * max(equality, inequality, coupling)[0]
    largest = (text for size, text in (max(equality, inequality), coupling) if size > least)
    limit, (size, missed) = max(inequality, shared_limit)[1], max(equality, coupling)
    return "; ".join(largest), limit or missed * (size > _MODEL_ERROR)


def post_finite(share: Share, point: Point, where: str) -> Later[None]:
    """Reading it stops if a function or one of its first two derivatives is NaN or infinite."""
    finding = _first_undefined(share, point)
    is_undefined = share.network.post_any(bool(finding))

    def require() -> None:
        if is_undefined():
            subject = share.network.worst(bool(finding), finding, "A function of {}")
            remedy = (
                "Give a start and bounds that keep the variables where it is smooth and defined."
            )
            raise Stop(Status.FAILED, f"{subject} is NaN or infinite {where}. {remedy}")

    return require


def require_finite(share: Share, point: Point, where: str) -> None:
    post_finite(share, point, where)()


def _first_undefined(share: Share, point: Point) -> str:
    model, at = share.model, point.at
    if all(map(are_finite, (at.objectives, at.constraints, at.gradient, at.slopes, point.hessian))):
        return ""
    for index in np.flatnonzero(~np.isfinite(at.objectives)).tolist():
        return f"The objective of {subproblem_name(share, index)}"
    for row in np.flatnonzero(~np.isfinite(at.constraints)).tolist():
        return f"The {constraint_name(share, row)}"
    for position in np.flatnonzero(~np.isfinite(at.gradient)).tolist():
        return f"The objective's derivative in {variable_name(share, position)}"
    for row in model.functions.jacobian.rows[~np.isfinite(at.slopes)]:
        return f"The derivative of {constraint_name(share, row)}"
    for position in model.functions.hessian.rows[~np.isfinite(point.hessian)]:
        return f"A second derivative in {variable_name(share, position)}"
    return ""


def post_degeneracy(share: Share, iterate: Iterate) -> Later[str]:
    """Names a constraint whose multiplier is so large that none may exist, if there is one."""
    multipliers, network = np.abs(iterate.point.row_multipliers), share.network
    found = network.post_max(norm(multipliers), max(1.0, norm(iterate.point.at.gradient)))

    def note() -> str:
        largest, slope = found()
        if largest < _DEGENERATE * slope:
            return ""
        own = constraint_name(share, int(multipliers.argmax())) if multipliers.size else ""
        name = network.worst(multipliers.max(initial=0.0), own, "a constraint of {}")
        return f"The multiplier of {name} is huge, so the constraints may be degenerate here."

    return note


def standstill(share: Share, iterate: Iterate, residual: float) -> Stop:
    cause = f"The run stands still at a feasible point, with a KKT residual of {residual:.2g}."
    return Standstill(Status.FAILED, f"{cause} {_advice(share, iterate)}")


def no_progress(share: Share, iterate: Iterate) -> Stop:
    return Stop(Status.FAILED, f"No step makes progress any more. {_advice(share, iterate)}")


def _advice(share: Share, iterate: Iterate) -> str:
    """What to try after a failure, with a cause only where there is evidence of one."""
    own = share.model.functions.kinks()
    causes = [post_degeneracy(share, iterate)()]
    if kinks := share.network.worst(len(own), ", ".join(sorted(own)), "the model of {}"):
        causes.append(f"The problem is non-smooth because of {kinks}; 'aladin check' shows where.")
    return " ".join(filter(None, causes)) or "Try another start, or a looser --tol."
