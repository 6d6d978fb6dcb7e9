"""A family's functions at one point. Each kernel is looked at once, however often it is used."""

from __future__ import annotations

from dataclasses import dataclass

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Family, Floats, Indices, Mask
from aladin_cli.numerics.functions.batch import BatchFunction
from aladin_cli.numerics.functions.smoothness import non_smooth_outputs
from aladin_cli.numerics.functions.uses import Uses, uses_of, weight_matrix


@dataclass(frozen=True)
class Evaluation:
    """A family's values and derivatives at a point. Every array has a row for each member."""

    values: Floats
    """The objective, the equalities and the inequalities: (f, g, h)."""
    gradient_norms: Floats
    """The ∞-norm of each value's gradient, in units of the user's scales."""
    non_smooth: dict[str, Mask]
    """The values that depend on each non-smooth operation, by its name."""
    used: Mask
    """The variables on which some value depends."""


def evaluate_family(family: Family, x: Floats) -> Evaluation:
    shape = (len(x), family.template.function.nnz_out())
    height = shape[0] * shape[1]
    places = (np.arange(a * b).reshape(a, b).T for a, b in (x.shape, family.p.shape, shape))
    batches = list(uses_of(family.template, *places))
    parts = [_evaluate(batch, x.ravel(), family.p.ravel()) for batch in batches]
    firsts = np.cumsum([0, *(batch.size for batch in batches)])
    values, derivatives, outputs, columns = map(np.concatenate, zip(*parts, strict=True))
    outputs += np.repeat(firsts[:-1], [part[1].size for part in parts])
    weights = weight_matrix(batches, height)
    weights.eliminate_zeros()
    used = np.zeros(x.size, bool)
    used[columns[weights.getnnz(axis=0)[outputs] > 0]] = True
    scaled = derivatives * np.nan_to_num(family.scale, nan=1.0).ravel()[columns]
    jacobian = (weights @ sp.csc_matrix((scaled, (outputs, columns)), (firsts[-1], x.size))).tocoo()
    gradient_norms = np.zeros(height)
    with np.errstate(invalid="ignore"):
        np.maximum.at(gradient_norms, jacobian.row, np.abs(jacobian.data))
    return Evaluation(
        (weights @ values).reshape(shape),
        gradient_norms.reshape(shape),
        {name: mask.reshape(shape) for name, mask in _non_smooth(batches, height).items()},
        used.reshape(x.shape),
    )


def _evaluate(batch: Uses, x: Floats, p: Floats) -> tuple[Floats, Floats, Indices, Indices]:
    """A kernel's values, its Jacobian's nonzeros, and the row and column of each nonzero."""
    z, c = batch.kernel.sx_in()
    first, *others = batch.kernel.call([z, c])
    parts = [ca.vec(first), ca.veccat(ca.SX(0, 1), *others)]
    # Apart, since the objective's dense row would spoil the colouring of the sparse ones.
    jacobian = ca.vertcat(*(ca.jacobian(part, z) for part in parts))
    rows, columns = (np.array(index, np.intp) for index in jacobian.sparsity().get_triplet())
    found = []
    for expression in (ca.densify(ca.vertcat(*parts)), jacobian):
        found.append(np.empty((expression.nnz(), batch.count)))
        evaluate = BatchFunction(ca.Function("at_start", [z, c], [expression]))
        with np.errstate(all="ignore"):
            evaluate([x[batch.columns], batch.inputs(p)], found[-1])
    outputs = rows[:, None] * batch.count + np.arange(batch.count)
    return found[0].ravel(), found[1].ravel(), outputs.ravel(), batch.columns[columns].ravel()


def _non_smooth(batches: list[Uses], height: int) -> dict[str, Mask]:
    masks: dict[str, Mask] = {}
    for batch in batches:
        found = non_smooth_outputs(batch.kernel)
        for name in set().union(*found.values()):
            outputs = [output for output, names in found.items() if name in names]
            reached = batch.rows[np.isin(batch.outputs // batch.count, outputs)]
            masks.setdefault(name, np.zeros(height, bool))[reached] = True
    return masks
