"""A template as one CasADi function, for the solvers that differentiate it themselves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Indices, Template, Term
from aladin_cli.core.symbols import casadi_matrix


def without_terms(template: Template) -> ca.Function:
    """(x, p) → (f, g, h) with the linear part, but not the repeated terms."""
    return whole_function(replace(template, terms=()))


def whole_function(template: Template) -> ca.Function:
    """(x, p) → (f, g, h) with the repeated terms written out."""
    function = template.function
    if not template.terms and template.linear is None:
        return function
    x, p = function.sx_in()
    stacked = ca.veccat(*function(x, p)) + written_out(x, p, template.linear, template.terms)
    ends = np.cumsum([0, *(function.numel_out(output) for output in range(3))])
    return ca.Function("subproblem", [x, p], ca.vertsplit(ca.densify(stacked), ends.tolist()))


def written_out(
    x: ca.SX,
    p: ca.SX,
    linear: sp.csr_matrix | None,
    terms: Sequence[Term],
    numbers: ca.SX | None = None,
) -> ca.SX:
    """linear @ x plus the terms.

    `numbers` replace the entries of `linear`, and then each term's constants and weights.
    """
    first = 0

    def following(count: int) -> ca.SX | None:
        nonlocal first
        first += count
        return None if numbers is None else numbers[first - count : first, 0]

    rows = ca.SX(0) if linear is None else casadi_matrix(linear, following(linear.nnz)) @ x
    for term in terms:
        constants = following(term.constants.size)
        constants = ca.SX(ca.DM(term.constants.ravel())) if constants is None else constants
        inputs = ca.reshape(constants, term.constants.shape[::-1]), entries_of(p, term.parameters)
        values = term.kernel.map(len(term.columns))(
            entries_of(x, term.columns), ca.vertcat(*inputs)
        )
        rows += casadi_matrix(term.weights, following(term.weights.nnz)) @ ca.vec(values.T)
    return rows


def entries_of(vector: ca.SX, places: Indices) -> ca.SX:
    """A column for each row of `places`."""
    uses, width = places.shape
    return ca.reshape(vector.nz[places.ravel().tolist()], width, uses) if width else ca.SX(0, uses)
