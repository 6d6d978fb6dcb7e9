"""Small functions, each differentiated once and evaluated for all its uses in one batch."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.core.problem import Floats, Mask
from aladin_cli.numerics.functions.batch import BatchFunction
from aladin_cli.numerics.functions.calls import in_matrix_expressions, is_mostly_calls
from aladin_cli.numerics.functions.smoothness import non_smooth_outputs
from aladin_cli.numerics.functions.uses import Uses

_SHARE_SUBEXPRESSIONS_UP_TO = 2000
"""The most instructions for subexpression elimination; beyond, it costs more than a solve gains."""


class Kernel:
    """A function (z, c) → outputs, its Jacobian in z, and the Hessian of weightsᵀ·outputs."""

    def __init__(self, function: ca.Function) -> None:
        self.function = function
        z, c = function.sx_in()
        outputs = ca.densify(ca.veccat(*function.call([z, c])))
        jacobian = ca.jacobian(outputs, z)
        in_calls = z.numel() > 1 and is_mostly_calls(function)
        inputs, weighted = in_matrix_expressions(function) if in_calls else ([z, c], outputs)
        weights = type(weighted).sym("weights", outputs.numel())
        hessian = ca.triu(ca.hessian(ca.dot(weights, weighted), inputs[0])[0])
        self.jacobian_entries = np.array(jacobian.sparsity().get_triplet(), np.intp)
        self.hessian_entries = np.array(hessian.sparsity().get_triplet(), np.intp)
        self._symbols = z, jacobian
        results = (outputs, jacobian, hessian)
        self.heights = [result.nnz() for result in results]
        self.constants = [
            np.array(ca.evalf(result).nonzeros()) if result.is_constant() else None
            for result in results
        ]
        """The result of each order that needs no evaluation."""
        is_small = function.n_instructions() <= _SHARE_SUBEXPRESSIONS_UP_TO
        self.orders = [
            _batched([z, c], outputs, is_small),
            _batched([z, c], jacobian, is_small),
            # Among matrix expressions the elimination copies every called function.
            _batched([*inputs, weights], hessian, is_small and not in_calls),
        ]

    @cached_property
    def nonlinear_entries(self) -> Mask:
        """The Jacobian's entries that vary with z, or whose output has a kink or a jump."""
        z, jacobian = self._symbols
        varying = np.zeros(jacobian.nnz(), bool)
        if self.constants[1] is None and varying.size:
            varying[:] = ca.which_depends(ca.vec(jacobian.nz[:]), z, 1, True)
        if not varying.all():
            varying |= np.isin(self.jacobian_entries[0], list(non_smooth_outputs(self.function)))
        return varying


def _batched(inputs: list[Any], result: Any, shares_subexpressions: bool) -> BatchFunction:
    return BatchFunction(ca.Function("kernel", inputs, [result], {"cse": shares_subexpressions}))


class Batches:
    """The results of many batches in a row: their values, or their first or second derivatives."""

    def __init__(self, batches: list[Uses], kernels: list[Kernel]) -> None:
        self._uses, self._kernels = batches, kernels
        pairs = list(zip(batches, kernels, strict=True))
        ends = [
            [0, *accumulate(k.heights[order] * b.count for b, k in pairs)] for order in range(3)
        ]
        self._spans = [slice(*span) for span in pairwise(ends[0])]
        self._results = [np.empty(own[-1]) for own in ends]
        self._jobs: list[list[tuple[int, BatchFunction, Floats]]] = [[], [], []]
        for order, results in enumerate(self._results):
            for index, (batch, kernel) in enumerate(pairs):
                out = results[ends[order][index] : ends[order][index + 1]]
                if not out.size:
                    continue
                function, out = kernel.orders[order], out.reshape(-1, batch.count)
                if (constants := kernel.constants[order]) is None:
                    self._jobs[order].append((index, function, out))
                else:
                    out[:] = constants[:, None]

    def __iter__(self) -> Iterator[tuple[Uses, Kernel, slice]]:
        """Each batch, its kernel, and where its values lie."""
        return zip(self._uses, self._kernels, self._spans, strict=True)

    def load(self, p: Floats) -> None:
        self._inputs = [batch.inputs(p) for batch in self._uses]

    def evaluate(self, order: int, x: Floats, weights: Floats | None = None) -> Floats:
        """The results of one order, until its next call. `weights` go with the values."""
        for index, function, out in self._jobs[order]:
            arguments = [x.take(self._uses[index].columns), self._inputs[index]]
            if weights is not None:
                arguments.append(weights[self._spans[index]].reshape(-1, out.shape[1]))
            function(arguments, out)
        return self._results[order]
