"""The derivatives of stacked functions by the parameters that the user has declared."""

from __future__ import annotations

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.numerics.functions.batch import BatchFunction
from aladin_cli.numerics.functions.kernels import Batches
from aladin_cli.numerics.functions.uses import Uses


class ParameterJacobian:
    def __init__(self, batches: Batches, value_map: sp.csr_matrix, declared: Mask) -> None:
        """`value_map` adds the batches' outputs to the rows; `declared` marks entries of p."""
        self._value_map, self._width = value_map, declared.size
        self._jobs: list[tuple[Uses, BatchFunction, int]] = []
        outputs, places = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
        for batch, kernel, span in batches:
            read = np.flatnonzero(declared[batch.parameters].any(axis=1))
            if not read.size:
                continue
            z, c = kernel.function.sx_in()
            values = ca.densify(ca.veccat(*kernel.function.call([z, c])))
            jacobian = ca.jacobian(values, c[(len(batch.constants) + read).tolist()])
            output, column = np.array(jacobian.sparsity().get_triplet(), np.intp)
            function = BatchFunction(ca.Function("by_parameters", [z, c], [jacobian]))
            self._jobs.append((batch, function, output.size))
            uses = np.arange(batch.count)
            outputs.append((span.start + output[:, None] * batch.count + uses).ravel())
            places.append(batch.parameters[read[column]].ravel())
        self._entries: tuple[Indices, Indices] = np.concatenate(outputs), np.concatenate(places)
        self._is_declared = declared[self._entries[1]]
        self._batches, self._declared = batches, declared

    def of_gradient(self, x: Floats, p: Floats, weights: Floats) -> sp.csr_matrix:
        """Of the gradient of weightsᵀ·rows: a row for each variable."""
        found, on_outputs = sp.csr_matrix((x.size, self._width)), self._value_map.T @ weights
        for batch, kernel, span in self._batches:
            read = np.flatnonzero(self._declared[batch.parameters].any(axis=1))
            if not (read.size and batch.columns.size):
                continue
            z, c = kernel.function.sx_in()
            values = ca.densify(ca.veccat(*kernel.function.call([z, c])))
            own = ca.SX.sym("weights", values.numel())
            gradient = ca.gradient(ca.dot(own, values), z)
            mixed = ca.jacobian(gradient, c[(len(batch.constants) + read).tolist()])
            if not mixed.nnz():
                continue
            variable, column = np.array(mixed.sparsity().get_triplet(), np.intp)
            entries = np.empty((variable.size, batch.count))
            given = [
                x.take(batch.columns),
                batch.inputs(p),
                on_outputs[span].reshape(-1, batch.count),
            ]
            BatchFunction(ca.Function("mixed", [z, c, own], [mixed]))(given, entries)
            places = batch.columns[variable].ravel(), batch.parameters[read[column]].ravel()
            found += sp.csr_matrix((entries.ravel(), places), found.shape)
        return found

    def __call__(self, x: Floats, p: Floats) -> sp.csr_matrix:
        """A row for each row of the value map, and a column for each entry of p."""
        slopes = [np.zeros(0)]
        for batch, function, height in self._jobs:
            own = np.empty((height, batch.count))
            function([x.take(batch.columns), batch.inputs(p)], own)
            slopes.append(own.ravel())
        values = np.where(self._is_declared, np.concatenate(slopes), 0.0)
        shape = self._value_map.shape[1], self._width
        return self._value_map @ sp.csr_matrix((values, self._entries), shape)
