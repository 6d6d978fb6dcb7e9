"""A template as one CasADi function, for the solvers that differentiate it themselves."""

from __future__ import annotations

from dataclasses import replace

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Indices, Template


def casadi_matrix(matrix: sp.spmatrix) -> ca.DM:
    columns = sp.csc_matrix(matrix)
    columns.sum_duplicates()
    pattern = ca.Sparsity(*columns.shape, columns.indptr.tolist(), columns.indices.tolist())
    return ca.DM(pattern, columns.data.tolist())


def without_terms(template: Template) -> ca.Function:
    """(x, p) → (f, g, h) with the linear part, but not the repeated terms."""
    return whole_function(replace(template, terms=()))


def whole_function(template: Template) -> ca.Function:
    """(x, p) → (f, g, h) with the repeated terms written out."""
    function = template.function
    if not template.terms and template.linear is None:
        return function
    x, p = function.sx_in()
    stacked = ca.veccat(*function(x, p))
    if template.linear is not None:
        stacked += casadi_matrix(template.linear) @ x
    for term in template.terms:
        uses = len(term.columns)
        inputs = ca.reshape(ca.SX(ca.DM(term.constants.ravel())), term.constants.shape[1], uses)
        if term.parameters is not None:
            inputs = ca.vertcat(inputs, _entries(p, term.parameters))
        values = term.kernel.map(uses)(_entries(x, term.columns), inputs)
        stacked += casadi_matrix(term.weights) @ ca.vec(values.T)
    ends = np.cumsum([0, *(function.numel_out(output) for output in range(3))])
    return ca.Function("subproblem", [x, p], ca.vertsplit(ca.densify(stacked), ends.tolist()))


def _entries(vector: ca.SX, places: Indices) -> ca.SX:
    """A column for each row of `places`."""
    uses, width = places.shape
    return ca.reshape(vector.nz[places.ravel().tolist()], width, uses) if width else ca.SX(0, uses)
