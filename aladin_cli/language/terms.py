"""Elementwise functions used on long vectors, kept apart so that they are differentiated once.

Such a call gives sources w. If the subproblem's functions stay `Affine` in x and w, they are a
linear part and terms. Otherwise w become placeholder symbols: where the functions turn out to be
affine in them the call is a `Term`, and anywhere else its expression is put back.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Term
from aladin_cli.language.affine import Affine
from aladin_cli.language.forms import Form
from aladin_cli.language.functions import UserFunction
from aladin_cli.language.space import Space, join, take
from aladin_cli.language.values import Array, Entries, Object, Symbolic, Value, numbers

FEWEST_USES = 24
"""A shorter vector is as quickly written out."""
_FEWEST_VARIABLES, _AFFINE_WORK = 50, 30_000_000
"""A smaller subproblem is evaluated more quickly as one function. The work bounds the memory."""

Kernels = dict[Hashable, ca.Function | None]
"""By function and by which arguments are variables; None where there is no such kernel."""


@dataclass(frozen=True)
class _Use:
    kernel: ca.Function
    columns: Array
    constants: Array
    first: int
    """The source of its first entry."""

    @cached_property
    def placeholder(self) -> ca.SX:
        return ca.SX.sym("w", len(self.columns))


class RepeatedTerms:
    def __init__(self, space: Space, kernels: Kernels) -> None:
        self._space = space
        self._kernels = kernels
        self._uses: list[_Use] = []
        self._in_expressions: list[_Use] = []
        self._sources = space.variables

    def follow_affine_values(self) -> None:
        if self._space.variables >= _FEWEST_VARIABLES:
            self._space.affine_work = _AFFINE_WORK

    def record(self, function: UserFunction, arguments: Sequence[Value | Object]) -> Value | None:
        """A placeholder for the call's result, or None if the call does not qualify."""
        if not all(isinstance(argument, Entries | np.ndarray) for argument in arguments):
            return None
        values: Sequence[Any] = arguments
        shapes = {value.shape for value in values} - {()}
        count = max(value.size for value in values)
        if count < FEWEST_USES or shapes != {(count,)} or not function.is_elementwise():
            return None
        pattern = tuple(isinstance(value, Entries) for value in values)
        if (function, pattern) not in self._kernels:
            self._kernels[function, pattern] = _kernel(function, pattern)
        kernel = self._kernels[function, pattern]
        variables = [numbers(value.positions) for value in values if isinstance(value, Entries)]
        constants = _side_by_side([v for v in values if isinstance(v, np.ndarray)], count)
        if kernel is None or np.isnan(constants).any():
            return None
        # Without a vector among the variables that it uses, the result might be a scalar.
        if not any(variables[k].shape for k in kernel.sparsity_jac(0, 0).get_col()):
            return None
        columns = _side_by_side(variables, count).astype(np.intp)
        self._space.budget.spend_symbolic(count)
        form, use = self._add(kernel, columns, constants), self._uses[-1]

        def placeholder() -> ca.SX:
            self._in_expressions.append(use)
            return use.placeholder

        return Affine(form, placeholder, (count,), self._space)

    def of_operation(self, operation: Callable[..., ca.SX], operands: Sequence[Any]) -> Form | None:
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
            and all(form.sources.max() < self._space.variables for form in varying)
        ):
            return None
        if (operation, key) not in self._kernels:
            self._kernels[operation, key] = _operation_kernel(operation, key)
        constants = [one for form in varying for one in (form.weights, form.offset)]
        columns = np.column_stack([form.sources for form in varying])
        return self._add(self._kernels[operation, key], columns, np.column_stack(constants))

    def _add(self, kernel: ca.Function, columns: Array, constants: Array) -> Form:
        self._uses.append(_Use(kernel, columns, constants, self._sources))
        self._sources += len(columns)
        return Form.of_sources(np.arange(self._uses[-1].first, self._sources))

    def separate(self, form: Form) -> tuple[sp.csr_matrix, tuple[Term, ...]]:
        """Its linear part and its terms."""
        entries = (form.weights, (form.rows, form.sources))
        matrix = sp.csc_matrix(entries, shape=(form.size, self._sources))
        matrix.eliminate_zeros()
        weighted = (
            (use, matrix[:, use.first : use.first + len(use.columns)]) for use in self._uses
        )
        return matrix[:, : self._space.variables].tocsr(), _terms(weighted)

    def extract(self, parts: list[ca.SX]) -> tuple[list[ca.SX], tuple[Term, ...]]:
        """(f, g, h) without placeholders, and the terms to be added to them."""
        uses = sorted(self._in_expressions, key=lambda use: use.first)
        if not uses:
            return parts, ()
        outputs = join(parts)
        placeholders = join([use.placeholder for use in uses])
        jacobian = ca.jacobian(outputs, placeholders)
        starts, rows = map(np.array, jacobian.sparsity().get_ccs())
        stepped = np.zeros(placeholders.numel(), bool)
        if self._space.stepped:
            stepped[:] = ca.which_depends(join(self._space.stepped), placeholders, 1, False)
        weighted: list[tuple[_Use, sp.csc_matrix]] = []
        replacements, first = [], 0
        for use in uses:
            count = len(use.columns)
            own = starts[first : first + count + 1]
            slopes = take(jacobian, np.arange(own[0], own[-1]))
            if slopes.is_constant() and not stepped[first : first + count].any():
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
        self._space.budget.spend_symbolic(count * use.kernel.n_instructions())
        z = ca.reshape(take(self._space.x, use.columns.T), width, count)
        c = ca.reshape(self._space.column(use.constants.T), use.constants.shape[1], count)
        return use.kernel.map(count)(z, c).T


def _side_by_side(arrays: Sequence[Array], count: int) -> Array:
    matrix = np.empty((count, len(arrays)))
    for k, array in enumerate(arrays):
        matrix[:, k] = array
    return matrix


def _kernel(function: UserFunction, pattern: tuple[bool, ...]) -> ca.Function | None:
    space = Space(1, function.home.budget)
    symbols = [ca.SX.sym(name) for name in function.parameters]
    try:
        result = function.apply([Symbolic(symbol, (), space) for symbol in symbols], function.home)
        value = space.column(result)
    except InputError:
        return None  # the plain call reports it, with the shapes that the user wrote
    z = join([symbol for symbol, is_variable in zip(symbols, pattern, strict=True) if is_variable])
    c = join(
        [symbol for symbol, is_variable in zip(symbols, pattern, strict=True) if not is_variable]
    )
    return ca.Function("kernel", [z, c], [value], ["z", "c"], ["value"])


def _operation_kernel(
    operation: Callable[..., ca.SX], constants: tuple[float | None, ...]
) -> ca.Function:
    """Each operand that is not one of the constants is a·z + b."""
    count = constants.count(None)
    z, c = ca.SX.sym("z", count), ca.SX.sym("c", 2 * count)
    varying = (c[2 * k] * z[k] + c[2 * k + 1] for k in range(count))
    value = operation(*(next(varying) if one is None else ca.SX(one) for one in constants))
    return ca.Function("kernel", [z, c], [ca.densify(value)], ["z", "c"], ["value"])


def _terms(weighted: Iterable[tuple[_Use, sp.csc_matrix]]) -> tuple[Term, ...]:
    """One for each kernel that has any weight."""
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
