"""Elementwise functions used on long vectors, kept apart so that they are differentiated once.

Such a call gives placeholder symbols w. Where the subproblem's functions turn out to be affine in
w, the call becomes a `Term`; anywhere else its expression is put back.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Term
from aladin_cli.language.functions import UserFunction
from aladin_cli.language.space import Space, join, take
from aladin_cli.language.values import Array, Entries, Object, Symbolic, Value, numbers

FEWEST_USES = 24

Kernels = dict[tuple[UserFunction, tuple[bool, ...]], ca.Function | None]
"""By function and by which arguments are variables; None where there is no such kernel."""


@dataclass(frozen=True)
class _Use:
    kernel: ca.Function
    columns: Array
    constants: Array
    placeholder: ca.SX


class RepeatedTerms:
    def __init__(self, space: Space, kernels: Kernels) -> None:
        self._space = space
        self._kernels = kernels
        self._uses: list[_Use] = []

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
        self._uses.append(_Use(kernel, columns, constants, ca.SX.sym("w", count)))
        return Symbolic(self._uses[-1].placeholder, (count,), self._space)

    def extract(self, parts: list[ca.SX]) -> tuple[list[ca.SX], tuple[Term, ...]]:
        """(f, g, h) without placeholders, and the terms to be added to them."""
        if not self._uses:
            return parts, ()
        outputs = join(parts)
        placeholders = join([use.placeholder for use in self._uses])
        jacobian = ca.jacobian(outputs, placeholders)
        starts, rows = map(np.array, jacobian.sparsity().get_ccs())
        stepped = np.zeros(placeholders.numel(), bool)
        if self._space.stepped:
            stepped[:] = ca.which_depends(join(self._space.stepped), placeholders, 1, False)
        weighted: dict[int, list[tuple[_Use, sp.csc_matrix]]] = {}
        replacements, first = [], 0
        for use in self._uses:
            count = len(use.columns)
            own = starts[first : first + count + 1]
            slopes = take(jacobian, np.arange(own[0], own[-1]))
            if slopes.is_constant() and not stepped[first : first + count].any():
                entries = (ca.DM(slopes).full().ravel(), rows[own[0] : own[-1]], own - own[0])
                weights = sp.csc_matrix(entries, (outputs.numel(), count))
                weighted.setdefault(id(use.kernel), []).append((use, weights))
                replacements.append(ca.SX.zeros(count))
            else:
                replacements.append(self._written_out(use))
            first += count
        terms = (_term(uses) for uses in weighted.values())
        remainder = ca.substitute(parts, [placeholders], [join(replacements)])
        return remainder, tuple(term for term in terms if len(term.columns))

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


def _term(uses: list[tuple[_Use, sp.csc_matrix]]) -> Term:
    weights = sp.hstack([weights for _, weights in uses], format="csc")
    weights.eliminate_zeros()
    needed = np.flatnonzero(np.diff(weights.indptr))
    columns = np.vstack([use.columns for use, _ in uses])[needed]
    constants = np.vstack([use.constants for use, _ in uses])[needed]
    return Term(uses[0][0].kernel, columns, constants, weights[:, needed].tocsr())
