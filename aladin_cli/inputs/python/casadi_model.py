"""A model that a user has written for CasADi, as a problem that is yet to be split."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import (
    MODEL,
    Block,
    Family,
    Floats,
    Indices,
    Mask,
    Problem,
    Template,
    unsplit_problem,
)
from aladin_cli.inputs.python.expansion import scalar_function
from aladin_cli.inputs.python.expression_values import ExpressionValues
from aladin_cli.inputs.python.labels import Labels
from aladin_cli.inputs.python.nlp import Nlp, read_dictionary
from aladin_cli.inputs.python.opti import read_opti
from aladin_cli.inputs.python.ranges import Ranges, sort_rows
from aladin_cli.inputs.python.relations import refuse_relations


def from_casadi(model: Any, *, name: str = MODEL, **arguments: Any) -> Problem:
    """The problem of an `Opti`, or of the dictionary of `nlpsol` with x, p, f and g.

    With a dictionary, the keywords are those of a call of the solver: x0, p, lbx, ubx, lbg, ubg,
    lam_g0 and lam_x0. Results hold the variables as `model.x` and the parameters as `model.p`.
    """
    return problem_of_nlp(_read(model, arguments), name)


def problem_of_nlp(nlp: Nlp, name: str, equal: Mask | None = None) -> Problem:
    """`equal` marks the equalities, if the caller knows them."""
    if not nlp.x.numel():
        raise InputError("the model has no variables", "Use one in the objective or a constraint.")
    whole = scalar_function([nlp.x, nlp.p], [nlp.f, nlp.g, nlp.lbg, nlp.ubg], "the model", True)
    if whole.numel_out(0) != 1:
        cause = f"the objective has {whole.numel_out(0)} entries"
        raise InputError(cause, "Reduce it to one, for example with casadi.sum1.")
    x, p = whole.sx_in()
    f, g, lbg, ubg = whole.call([x, p], True, False)
    refuse_relations(f, "the objective", "Make it a constraint.")
    remedy = "Give expressions with lbg and ubg, or each relation to an Opti's subject_to."
    refuse_relations(g, "'g' of the model", remedy)
    ranges = _ranges(nlp, x, p, g, lbg, ubg, equal)
    equalities, inequalities = np.split(ranges.rows.constraint, [ranges.rows.equalities])
    template = Template(
        ca.Function(MODEL, [x, p], [f, *ranges.residuals(g, lbg, ubg)]),
        variables=(Block("x", (x.numel(),), nlp.variable_labels),),
        parameters=(Block("p", (p.numel(),)),) if p.numel() else (),
        equalities=_rows_block("the equalities", nlp, equalities),
        inequalities=_rows_block("the inequalities", nlp, inequalities),
    )
    arrays = (ranges.lower.values, ranges.upper.values, nlp.x0, nlp.scale, nlp.p0)
    lower, upper, start, scale, values = (array[None] for array in arrays)
    duals = ranges.rows.multipliers(nlp.lam_g0)[None] if nlp.lam_g0.any() else None
    family = Family(template, np.zeros(1, np.intp), lower, upper, start, scale, values, duals=duals)
    return unsplit_problem(name, family, evaluate=ExpressionValues(nlp, ranges))


def _read(model: Any, arguments: Mapping[str, Any]) -> Nlp:
    if isinstance(model, Mapping):
        return read_dictionary(model, arguments)
    if not isinstance(model, ca.Opti):
        cause = f"a value of type {type(model).__name__} is not a CasADi model"
        raise InputError(cause, "Give an Opti, or the dictionary of nlpsol with x, p, f and g.")
    if arguments:
        cause = f"the keyword '{next(iter(arguments))}' does not apply to an Opti"
        raise InputError(cause, "Use its subject_to, set_initial and set_value.")
    return read_opti(model)


def _ranges(
    nlp: Nlp, x: ca.SX, p: ca.SX, g: ca.SX, lbg: ca.SX, ubg: ca.SX, equal: Mask | None
) -> Ranges:
    low, high = (
        side.full().ravel() for side in ca.Function("limits", [p], [lbg, ubg]).call([nlp.p0])
    )
    if equal is None:
        # Limits that are equal only for these values of p remain two sides.
        equal = np.isfinite(low)
        equal[ca.sparsify(ubg - lbg).sparsity().row()] = False
    fixed_low, fixed_high = ~_parametric(lbg), ~_parametric(ubg)
    require_room(nlp.lbx, nlp.ubx, nlp.variable_labels or Labels(range(x.numel()), "x[{}]".format))
    require_room(low, high, nlp.row_labels, may_cross=~(fixed_low & fixed_high))
    variable = np.full(g.numel(), -1)
    if nlp.bounds_in_g and not equal.all():
        position = {symbol.element_hash(): k for k, symbol in enumerate(x.nonzeros())}
        rows = np.flatnonzero(~equal).tolist()
        variable[rows] = [position.get(row.element_hash(), -1) for row in g[rows].nonzeros()]
    bounded = np.where(fixed_low, variable, -1), np.where(fixed_high, variable, -1)
    # A limit that is infinite for these values of p may be finite for the next.
    limits = np.where(fixed_low, low, 0.0), np.where(fixed_high, high, 0.0)
    return sort_rows(limits, equal, bounded, nlp.lbx, nlp.ubx)


def _parametric(column: ca.SX) -> Mask:
    if column.is_constant() or column.is_empty():
        return np.zeros(column.numel(), bool)
    return np.array([not entry.is_constant() for entry in column.nonzeros()])


def require_room(
    lower: Floats, upper: Floats, labels: Sequence[str], may_cross: Mask | bool = False
) -> None:
    fine = ((lower <= upper) | may_cross) & (lower < np.inf) & (upper > -np.inf)
    for entry in np.flatnonzero(~fine)[:1].tolist():
        cause = (
            f"the bounds {lower[entry]:g} and {upper[entry]:g} of {labels[entry]} leave no value"
        )
        raise InputError(cause, "Keep lower ≤ upper.")


def _rows_block(name: str, nlp: Nlp, rows: Indices) -> tuple[Block, ...]:
    labels = Labels(rows, nlp.row_labels.__getitem__)
    return (Block(name, (rows.size,), labels),) if rows.size else ()
