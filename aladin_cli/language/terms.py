"""Elementwise functions used on long vectors, kept apart so that they are differentiated once.

The results w of such a call are further sources of a `Form`. If the subproblem's functions stay
`Affine` in x and w, they are a linear part and terms. Otherwise w become placeholder symbols: where
the functions turn out to be affine in them the call is a `Term`, and elsewhere it is written out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Term
from aladin_cli.core.symbols import join, take
from aladin_cli.language.affine import Affine
from aladin_cli.language.forms import Form
from aladin_cli.language.limits import Budget
from aladin_cli.language.values import Array, Entries, Space, Value, numbers

_MIN_USES = 24
"""The least length of a vector for a term. A shorter one is as quickly written out."""
_MIN_VARIABLES = 50
"""A subproblem with fewer variables is evaluated more quickly as one function than as a form."""
_AFFINE_WORK = 30_000_000
"""The summands that the forms of one subproblem may have in all, which bounds their memory."""
_KERNELS_KEPT = 1024
"""The kernels of operations to cache, since subproblems that share one are evaluated together."""


@dataclass(frozen=True)
class _Use:
    kernel: ca.Function
    columns: Array
    constants: Array
    first: int
    """The source number of the first result."""

    @cached_property
    def placeholder(self) -> ca.SX:
        return ca.SX.sym("w", len(self.columns))


class TermSpace(Space):
    """A subproblem's symbols, and the terms that it uses. Only a single member has any."""

    def __init__(self, members: int, budget: Budget, variables: int, has_parameters: bool) -> None:
        super().__init__(members, budget, variables)
        if members == 1 and variables >= _MIN_VARIABLES and not has_parameters:
            self.affine_work = _AFFINE_WORK
        self._uses: list[_Use] = []
        self._in_expressions: list[_Use] = []
        self._sources = variables

    def call_as_term(
        self, kernel_for: Callable[[tuple[bool, ...]], ca.Function | None], values: Sequence[Any]
    ) -> Value | None:
        """The result of a call as the uses of a term, or None if the call does not qualify.

        `kernel_for` takes a flag for each argument, which is true if that holds variables.
        """
        if self.members > 1 or not all(isinstance(one, Entries | np.ndarray) for one in values):
            return None
        shapes = {value.shape for value in values} - {()}
        count = max(value.size for value in values)
        if count < _MIN_USES or shapes != {(count,)}:
            return None
        variables = [numbers(value.positions) for value in values if isinstance(value, Entries)]
        if not all(map(self.is_own, variables)):
            return None
        kernel = kernel_for(tuple(isinstance(value, Entries) for value in values))
        constants = _side_by_side([v for v in values if isinstance(v, np.ndarray)], count)
        if kernel is None or np.isnan(constants).any():
            return None
        # Without a vector among the variables that it uses, the result might be a scalar.
        if not any(variables[k].shape for k in kernel.sparsity_jac(0, 0).get_col()):
            return None
        columns = _side_by_side(variables, count).astype(np.intp)
        self.budget.spend_symbolic(count)
        form, use = self._add(kernel, columns, constants), self._uses[-1]

        def placeholder() -> ca.SX:
            self._in_expressions.append(use)
            return use.placeholder

        return Affine(form, placeholder, (count,), self)

    def operation_as_term(
        self, operation: Callable[..., ca.SX], operands: Sequence[Any]
    ) -> Form | None:
        """A built-in operation as a term, if each entry of its operands reads one variable at most.

        A constant goes into the kernel, where it can simplify it as in x^1, so it must be uniform.
        """
        if not operands[0].size:
            return Form.of_constant(np.zeros(0))
        varying = [form for form in operands if not form.is_constant]
        key = tuple(float(form.offset[0]) if form.is_constant else None for form in operands)
        if not (
            varying
            and all(np.ptp(form.offset) == 0 for form in operands if form.is_constant)
            and all(form.has_one_summand_each and form.weights.all() for form in varying)
            and all(form.sources.max() < self.variables for form in varying)
        ):
            return None
        constants = [one for form in varying for one in (form.weights, form.offset)]
        columns = np.column_stack([form.sources for form in varying])
        return self._add(_operation_kernel(operation, key), columns, np.column_stack(constants))

    def _add(self, kernel: ca.Function, columns: Array, constants: Array) -> Form:
        self._uses.append(_Use(kernel, columns, constants, self._sources))
        self._sources += len(columns)
        return Form.of_sources(np.arange(self._uses[-1].first, self._sources))

    def separate(self, form: Form) -> tuple[sp.csr_matrix, tuple[Term, ...]]:
        """The matrix of a form on the variables, and the terms behind its other sources."""
        entries = (form.weights, (form.rows, form.sources))
        matrix = sp.csc_matrix(entries, shape=(form.size, self._sources))
        matrix.eliminate_zeros()
        weighted = (
            (use, matrix[:, use.first : use.first + len(use.columns)]) for use in self._uses
        )
        return matrix[:, : self.variables].tocsr(), _terms(weighted)

    def extract(self, parts: list[ca.SX]) -> tuple[list[ca.SX], tuple[Term, ...]]:
        """(f, g, h) without placeholders, and the terms to be added to them."""
        uses = sorted(self._in_expressions, key=lambda use: use.first)
        if not uses:
            return parts, ()
        outputs = join(parts)
        placeholders = join([use.placeholder for use in uses])
        jacobian = ca.jacobian(outputs, placeholders)
        starts, rows = map(np.array, jacobian.sparsity().get_ccs())
        discontinuous = np.zeros(placeholders.numel(), bool)
        if self.discontinuous:
            discontinuous[:] = ca.which_depends(join(self.discontinuous), placeholders, 1, False)
        weighted: list[tuple[_Use, sp.csc_matrix]] = []
        replacements, first = [], 0
        for use in uses:
            count = len(use.columns)
            own = starts[first : first + count + 1]
            slopes = take(jacobian, np.arange(own[0], own[-1]))
            if slopes.is_constant() and not discontinuous[first : first + count].any():
                entries = (ca.DM(slopes).full().ravel(), rows[own[0] : own[-1]], own - own[0])
                weights = sp.csc_matrix(entries, (outputs.numel(), count))
                weighted.append((use, weights))
                replacements.append(ca.SX.zeros(count))
            else:
                replacements.append(self._written_out(use))
            first += count
        remainder = ca.substitute(parts, [placeholders], [join(replacements)])
        return remainder, _terms(weighted)

    def _written_out(self, use: _Use) -> ca.SX:
        count, width = use.columns.shape
        self.budget.spend_symbolic(count * use.kernel.n_instructions())
        z = ca.reshape(take(self.x, use.columns.T), width, count)
        c = ca.reshape(self.column(use.constants.T), use.constants.shape[1], count)
        return use.kernel.map(count)(z, c).T


def _side_by_side(arrays: Sequence[Array], count: int) -> Array:
    matrix = np.empty((count, len(arrays)))
    for k, array in enumerate(arrays):
        matrix[:, k] = array
    return matrix


@lru_cache(_KERNELS_KEPT)
def _operation_kernel(
    operation: Callable[..., ca.SX], constants: tuple[float | None, ...]
) -> ca.Function:
    """The kernel of an operation on these constants, and on a·z + b in place of each None."""
    count = constants.count(None)
    z, c = ca.SX.sym("z", count), ca.SX.sym("c", 2 * count)
    varying = (c[2 * k] * z[k] + c[2 * k + 1] for k in range(count))
    value = operation(*(next(varying) if one is None else ca.SX(one) for one in constants))
    return ca.Function("kernel", [z, c], [ca.densify(value)], ["z", "c"], ["value"])


def _terms(weighted: Iterable[tuple[_Use, sp.csc_matrix]]) -> tuple[Term, ...]:
    """A term for each kernel that has any weight."""
    by_kernel: dict[int, list[tuple[_Use, sp.csc_matrix]]] = {}
    for use, weights in weighted:
        by_kernel.setdefault(id(use.kernel), []).append((use, weights))
    return tuple(term for term in map(_term, by_kernel.values()) if len(term.columns))


def _term(uses: list[tuple[_Use, sp.csc_matrix]]) -> Term:
    weights = sp.hstack([weights for _, weights in uses], format="csc")
    weights.eliminate_zeros()
    needed = np.flatnonzero(np.diff(weights.indptr))
    columns = np.vstack([use.columns for use, _ in uses])[needed]
    constants = np.vstack([use.constants for use, _ in uses])[needed]
    return Term(uses[0][0].kernel, columns, constants, weights[:, needed].tocsr())
