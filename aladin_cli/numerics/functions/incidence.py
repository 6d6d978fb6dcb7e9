"""Which variables each row of a template reads, found without differentiating it."""

from __future__ import annotations

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Template, Term


def row_incidence(template: Template) -> sp.csr_matrix:
    """The pattern of the rows (g, h) × the variables, filled with ones."""
    found = kernel_incidence(template.function)
    if template.linear is not None:
        found += abs(template.linear)
    for term in template.terms:
        found += abs(term.weights) @ _of_outputs(term, found.shape[1])
    return sp.csr_matrix(found[1:] != 0, dtype=np.uint64)


def kernel_incidence(function: ca.Function) -> sp.csr_matrix:
    """The pattern of the stacked outputs × the first of two inputs."""
    x, p = function.sx_in()
    sparsity = ca.jacobian_sparsity(ca.densify(ca.veccat(*function.call([x, p]))), x)
    return sp.csr_matrix((np.ones(sparsity.nnz()), sparsity.get_triplet()), sparsity.shape)


def _of_outputs(term: Term, variables: int) -> sp.csr_matrix:
    """A row for each column of the term's weights."""
    kernel, uses = kernel_incidence(term.kernel).tocoo(), len(term.columns)
    rows = (kernel.row[:, None] * uses + np.arange(uses)).ravel()
    entries = np.ones(rows.size), (rows, term.columns.T[kernel.col].ravel())
    return sp.csr_matrix(entries, (term.weights.shape[1], variables))
