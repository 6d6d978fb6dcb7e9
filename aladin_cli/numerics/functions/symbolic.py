"""A template as one CasADi function, for the solvers that differentiate it themselves."""

from __future__ import annotations

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Template


def casadi_matrix(matrix: sp.spmatrix) -> ca.DM:
    columns = sp.csc_matrix(matrix)
    columns.sum_duplicates()
    pattern = ca.Sparsity(*columns.shape, columns.indptr.tolist(), columns.indices.tolist())
    return ca.DM(pattern, columns.data.tolist())


def whole_function(template: Template) -> ca.Function:
    """(x, p) → (f, g, h) with the repeated terms written out."""
    function = template.function
    if not template.terms:
        return function
    x, p = function.sx_in()
    stacked = ca.vertcat(*function(x, p))
    for term in template.terms:
        uses, width = term.columns.shape
        arguments = ca.reshape(x.nz[term.columns.ravel().tolist()], width, uses)
        values = term.kernel.map(uses)(arguments, ca.DM(term.constants.T))
        stacked += casadi_matrix(term.weights) @ values.T
    ends = np.cumsum([0, *(function.numel_out(output) for output in range(3))])
    return ca.Function("subproblem", [x, p], ca.vertsplit(ca.densify(stacked), ends.tolist()))
