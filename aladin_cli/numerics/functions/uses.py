"""Where small functions are used: what they read, and to which rows their outputs are added."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Floats, Indices, Template
from aladin_cli.numerics.functions.batch import BatchFunction

_SMALL_BATCH = 400
"""The operations in a batch below which it takes less time to evaluate than to call from Python."""


@dataclass(frozen=True)
class Uses:
    """The uses of one kernel, a column of each matrix for each use."""

    kernel: ca.Function
    columns: Indices
    constants: Floats
    parameters: Indices
    """Places in the stacked parameters, whose values follow the constants."""
    rows: Indices
    outputs: Indices
    """Entry k adds `weights[k]` times this output, counted with the uses running fastest, to the
    row `rows[k]`."""
    weights: Floats

    @property
    def count(self) -> int:
        return self.columns.shape[1]

    @property
    def size(self) -> int:
        """The outputs of all uses."""
        return self.kernel.nnz_out() * self.count

    def inputs(self, p: Floats) -> Floats:
        return np.ascontiguousarray(np.vstack([self.constants, p[self.parameters]]), float)

    def without_weights(self) -> Uses:
        """The uses without their weights, to free those once they are in a matrix."""
        none = np.zeros(0, np.intp)
        return replace(self, rows=none, outputs=none, weights=np.zeros(0))


def uses_of(
    template: Template, columns: Indices, parameters: Indices, rows: Indices
) -> Iterator[Uses]:
    """The uses of a template's function and terms. The matrices have a column for each member."""
    members = columns.shape[1]
    if template.linear is None:
        every = (rows.ravel(), np.arange(rows.size), np.ones(rows.size))
        yield Uses(template.function, columns, np.zeros((0, members)), parameters, *every)
    else:
        # Linear and constant parts are weights on the simplest of kernels.
        found, none = template.linear.tocoo(), np.zeros((0, columns.size), np.intp)
        outputs = (found.col[:, None] * members + np.arange(members)).ravel()
        entries = (rows[found.row].ravel(), outputs, np.repeat(found.data, members))
        yield Uses(_identity(), columns.reshape(1, -1), none.astype(float), none, *entries)
        constants, none = np.repeat(constant_part(template), members), np.zeros((0, 1), np.intp)
        yield Uses(
            _one(),
            none,
            none.astype(float),
            none,
            rows.ravel(),
            np.zeros(rows.size, np.intp),
            constants,
        )
    for term in template.terms:
        found = term.weights.tocoo()
        read = (
            np.zeros((len(term.columns), 0), np.intp)
            if term.parameters is None
            else term.parameters
        )
        for member in range(members):
            yield Uses(
                term.kernel,
                columns[term.columns.T, member],
                term.constants.T,
                parameters[read.T, member],
                rows[found.row, member],
                found.col,
                found.data,
            )


def constant_part(template: Template) -> Floats:
    """(f, g, h) of a template with a linear part, without that and without its terms."""
    return ca.veccat(*template.function(0, 0)).full().ravel()


def merged(batches: Sequence[Uses]) -> list[Uses]:
    """One batch for the kernels that read the same variables, and one for all the small batches."""
    by_kernel: dict[int, list[Uses]] = {}
    for batch in batches:
        by_kernel.setdefault(id(batch.kernel), []).append(batch)
    common, small = dict[tuple[int, bytes], list[Uses]](), list[Uses]()
    for batch in map(_joined, by_kernel.values()):
        if batch.count * batch.kernel.n_instructions() < _SMALL_BATCH:
            small.append(batch)
        else:
            common.setdefault((batch.count, batch.columns.tobytes()), []).append(batch)
    return [*map(_fused, common.values())] + ([_pooled(small)] if len(small) > 1 else small)


def weight_matrix(batches: Sequence[Uses], height: int) -> sp.csr_matrix:
    """The matrix from the batches' outputs, one after the other, to the rows."""
    rows, outputs, weights = _entries_in_a_row(batches)
    return sp.csr_matrix((weights, (rows, outputs)), (height, sum(one.size for one in batches)))


class Values:
    """(f, g, h) of one subproblem, without the set-up of derivatives."""

    def __init__(self, template: Template) -> None:
        function = template.function
        sizes = function.numel_in(0), function.numel_in(1), function.nnz_out()
        self._batches = list(uses_of(template, *(np.arange(size)[:, None] for size in sizes)))
        self._weights = weight_matrix(self._batches, function.nnz_out())
        self._functions = []
        for batch in self._batches:
            inputs = batch.kernel.sx_in()
            stacked = ca.Function("values", inputs, [ca.veccat(*batch.kernel.call(inputs))])
            self._functions.append(BatchFunction(stacked))

    def __call__(self, x: Floats, p: Floats) -> Floats:
        outputs = [np.empty((batch.kernel.nnz_out(), batch.count)) for batch in self._batches]
        for batch, function, own in zip(self._batches, self._functions, outputs, strict=True):
            function([x[batch.columns], batch.inputs(p)], own)
        return self._weights @ np.concatenate([own.ravel() for own in outputs])


@cache
def _identity() -> ca.Function:
    z = ca.SX.sym("z")
    return ca.Function("identity", [z, ca.SX(0, 1)], [z])


@cache
def _one() -> ca.Function:
    return ca.Function("one", [ca.SX(0, 1), ca.SX(0, 1)], [ca.SX(1)])


def _joined(batches: list[Uses]) -> Uses:
    if len(batches) == 1:
        return batches[0]
    total, first, outputs = sum(batch.count for batch in batches), 0, []
    for batch in batches:
        output, use = np.divmod(batch.outputs, batch.count)
        outputs.append(output * total + first + use)
        first += batch.count
    columns, constants, parameters, rows, weights = (
        np.hstack([getattr(batch, name) for batch in batches])
        for name in ("columns", "constants", "parameters", "rows", "weights")
    )
    kernel = batches[0].kernel
    return Uses(kernel, columns, constants, parameters, rows, np.concatenate(outputs), weights)


def _fused(batches: list[Uses]) -> Uses:
    """Kernels of the same variables as one, in which they share their work and their Hessian."""
    if len(batches) == 1:
        return batches[0]
    z, results = ca.SX.sym("z", len(batches[0].columns)), []
    constants, parameters = (dict[bytes, tuple[ca.SX, Floats]]() for _ in range(2))
    for batch in batches:
        inputs = [
            known.setdefault(row.tobytes(), (ca.SX.sym("c"), row))[0]
            for known, rows in ((constants, batch.constants), (parameters, batch.parameters))
            for row in rows
        ]
        results += batch.kernel.call([z, ca.vertcat(ca.SX(0, 1), *inputs)])
    c = ca.vertcat(ca.SX(0, 1), *(one for one, _ in (*constants.values(), *parameters.values())))
    kernel = ca.Function("fused", [z, c], [ca.cse(ca.densify(ca.veccat(*results)))])
    values, places = (
        np.array([row for _, row in known.values()], kind).reshape(-1, batches[0].count)
        for known, kind in ((constants, float), (parameters, np.intp))
    )
    return Uses(kernel, batches[0].columns, values, places, *_entries_in_a_row(batches))


def _pooled(batches: list[Uses]) -> Uses:
    """The batches written out as the one use of one kernel."""
    variables, parameters, results = [], [], []
    for batch in batches:
        variables.append(ca.SX.sym("z", *batch.columns.shape))
        parameters.append(ca.SX.sym("p", *batch.parameters.shape))
        inputs = ca.vertcat(ca.SX(ca.DM(batch.constants.astype(float))), parameters[-1])
        mapped = batch.kernel.map(batch.count)
        inputs = inputs if inputs.numel() else ca.SX(0, batch.count)
        results.append(mapped(variables[-1], inputs).T)
    symbols = [ca.veccat(ca.SX(0, 1), *part) for part in (variables, parameters)]
    kernel = ca.Function("pooled", symbols, [ca.densify(ca.veccat(*results))])
    columns, places = (
        np.concatenate([getattr(batch, name).ravel(order="F") for batch in batches])[:, None]
        for name in ("columns", "parameters")
    )
    return Uses(kernel, columns, np.zeros((0, 1)), places, *_entries_in_a_row(batches))


def _entries_in_a_row(batches: Sequence[Uses]) -> tuple[Indices, Indices, Floats]:
    """The rows, outputs and weights of batches whose outputs follow one another."""
    firsts, none = np.cumsum([0, *(batch.size for batch in batches)]), np.zeros(0, np.intp)
    outputs = (first + batch.outputs for first, batch in zip(firsts, batches, strict=False))
    return (
        np.concatenate([none, *(batch.rows for batch in batches)]),
        np.concatenate([none, *outputs]),
        np.concatenate([np.zeros(0), *(batch.weights for batch in batches)]),
    )
