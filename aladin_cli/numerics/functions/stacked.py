"""The functions of many subproblems as one, with sparse derivatives of fixed pattern.

Each template and each repeated term is differentiated once and evaluated for all its uses in one
batch; constant sparse matrices carry the batches' outputs to their places.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from copy import copy
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Family, Floats, Indices, Mask, total_size
from aladin_cli.numerics.functions.kernels import Batches, Kernel
from aladin_cli.numerics.functions.parameters import ParameterJacobian
from aladin_cli.numerics.functions.smoothness import non_smooth_outputs
from aladin_cli.numerics.functions.uses import Uses, merged, uses_of, weight_matrix
from aladin_cli.numerics.patterns import Pattern, row_of_entries
from aladin_cli.numerics.products import linear_map, times, transposed_times
from aladin_cli.numerics.vectors import clipped, finite_magnitudes

_NEARLY_INFINITE = 1e20
"""As IPOPT's infinity; its powers are still numbers."""


class StackedFunctions:
    """The vector (every f_i, every g_i, every h_i) of the stacked variables, in the user's units.

    Subproblems are numbered here in the order of the families and their members.
    """

    def __init__(self, families: list[Family], kernels: dict[int, Kernel] | None = None) -> None:
        self.families = families
        self._kernels = {} if kernels is None else kernels
        counts = [family.members.size for family in families]
        functions = [family.template.function for family in families]
        sizes = np.array([[f.numel_in(0), f.numel_out(1), f.numel_out(2)] for f in functions])
        sizes = np.repeat(sizes.reshape(-1, 3).astype(np.intp), counts, axis=0)
        self.count = sum(counts)
        self.family_of = np.repeat(np.arange(len(families)), counts)
        self.family_starts = np.concatenate([[0], np.cumsum(counts)]).astype(np.intp)
        self._lay_out(sizes)
        self.template_rows = np.arange(self.rows)
        """The place of each row among all that the templates have."""
        self._whole: StackedFunctions | None = None
        uses = self._make_batches()
        self._value_map = weight_matrix(uses, self.count + self.rows)
        uses = [batch.without_weights() for batch in uses]
        self._batches = Batches(uses, [self._kernel(batch.kernel) for batch in uses])
        self._plan_first_derivatives()
        self._plan_second_derivatives()
        self._offsets = np.zeros(0, np.intp)
        self.reload_parameters()

    @property
    def whole(self) -> StackedFunctions:
        """With all the rows."""
        return self._whole or self

    def _lay_out(self, sizes: Indices) -> None:
        """`sizes` has each subproblem's numbers of variables, equalities and inequalities."""
        starts = np.vstack([np.zeros(3, np.intp), np.cumsum(sizes, axis=0)])
        self.variable_starts, self.equality_starts, self.inequality_starts = starts.T
        self.size, self.equalities, self.inequalities = map(int, starts[-1])
        self.rows = self.equalities + self.inequalities
        owners = [np.repeat(np.arange(self.count), column) for column in sizes.T]
        self.variable_owner, self.row_owner = owners[0], np.concatenate(owners[1:])

    def with_rows(self, kept: Mask) -> StackedFunctions:
        """The same functions with only some of the constraints."""
        if kept.all():
            return self
        fewer, owners = copy(self), np.split(self.row_owner, [self.equalities])
        counts = (
            np.bincount(owner[own], minlength=self.count)
            for owner, own in zip(owners, np.split(kept, [self.equalities]), strict=True)
        )
        fewer._lay_out(np.column_stack([np.diff(self.variable_starts), *counts]))
        fewer._whole = self.whole
        fewer.template_rows = np.flatnonzero(kept)
        fewer._value_map = self._value_map[np.concatenate([np.ones(self.count, bool), kept])]
        fewer._plan_first_derivatives()
        vars(fewer).pop("_parameter_jacobian", None)
        return fewer

    def nonlinear_entries(self) -> Mask:
        """Those of `jacobian` that vary with the variables, or whose row has a kink or a jump."""
        return np.isnan(self._marked(lambda kernel: kernel.nonlinear_entries)[self.size :])

    def in_objective(self) -> Mask:
        """The variables that occur in an objective."""
        return np.isnan(self._marked(lambda kernel: np.ones(kernel.heights[1], bool))[: self.size])

    def _marked(self, entries: Callable[[Kernel], Mask]) -> Floats:
        """NaN at each first derivative to which these entries of the kernels' Jacobians add."""
        marks = (np.repeat(entries(kernel), batch.count) for batch, kernel, _ in self._batches)
        return self._first_map(np.where(np.concatenate([np.zeros(0, bool), *marks]), np.nan, 0.0))

    def kinks(self) -> set[str]:
        """The non-smooth operations on variables."""
        found = (non_smooth_outputs(kernel.function).values() for _, kernel, _ in self._batches)
        return {name for outputs in found for names in outputs for name in names}

    def template_rows_of(self, subproblem: int) -> Indices:
        """The places of one subproblem's rows among those of its template."""
        return np.searchsorted(
            self.whole.rows_of(subproblem), self.template_rows[self.rows_of(subproblem)]
        )

    def stack(self, field: str) -> Any:
        """The families' members, lower, upper, start or scale as one vector."""
        arrays = [getattr(family, field).ravel() for family in self.families]
        return np.concatenate(arrays) if arrays else np.zeros(0, np.intp)

    def first_duals(self) -> Floats:
        """The given starts for the multipliers of the rows, and otherwise 0."""
        duals = np.zeros(self.rows)
        for index, given in self._given("duals"):
            duals[self.rows_of(index)] = given[self.template_rows_of(index)]
        return duals

    def function_scale(self) -> Floats:
        """The given typical size of each of `values`, and otherwise NaN."""
        objectives, rows = np.full(self.count, np.nan), np.full(self.rows, np.nan)
        for index, given in self._given("function_scale"):
            objectives[index] = given[0]
            rows[self.rows_of(index)] = given[1 + self.template_rows_of(index)]
        return np.concatenate([objectives, rows])

    def _given(self, field: str) -> Iterator[tuple[int, Floats]]:
        """Each subproblem whose family has this optional field, and its row of it."""
        for family, first in zip(self.families, self.family_starts.tolist(), strict=False):
            if (given := getattr(family, field)) is not None:
                yield from enumerate(given, first)

    def rows_of(self, subproblem: int) -> Indices:
        """One subproblem's places among the constraint rows."""
        span = slice(subproblem, subproblem + 2)
        inequalities = self.equalities + np.arange(*self.inequality_starts[span])
        return np.concatenate([np.arange(*self.equality_starts[span]), inequalities])

    def restricted(self, subproblems: Indices) -> StackedFunctions:
        """The functions of some of the subproblems, given in ascending order."""
        family_of = self.family_of[subproblems]
        families = [
            self.families[index].select(subproblems[family_of == index] - self.family_starts[index])
            for index in np.unique(family_of)
        ]
        kept = np.zeros(self.whole.rows, bool)
        kept[self.template_rows] = True
        kept = kept[np.isin(self.whole.row_owner, subproblems)]
        some = StackedFunctions(families, dict(self._kernels))
        rows = np.flatnonzero(np.isin(self.whole.row_owner, subproblems))
        some._off = np.flatnonzero(np.isin(rows, self.whole._off))
        return some.with_rows(kept)

    def reload_parameters(self) -> None:
        """Takes up values written into the families' p."""
        self._batches.load(p := self.stack("p"))
        self._off = np.zeros(0, np.intp)
        if np.isinf(p).any():
            x = clipped(self.stack("start"), self.stack("lower"), self.stack("upper"))
            may_be_off = np.arange(self.rows) >= self.equalities
            may_be_off[self._offsets] = True
            self._off = np.flatnonzero(may_be_off & (self.values(x)[self.count :] == -np.inf))

    def finite_parameters(self) -> Floats:
        """The stacked p for a solver that evaluates the rows that are off, and weighs them by 0."""
        p = self.stack("p")
        return np.where(np.isinf(p), np.copysign(_NEARLY_INFINITE, p), p)

    def treat_as_limits(self, columns: Indices) -> None:
        """These variables are in coupling inequalities, so the rows that define them may be off."""
        for family, first in zip(self.families, self.family_starts.tolist(), strict=False):
            members = first + np.arange(family.members.size)[:, None]
            rows, defined = family.template.definitions
            is_in = np.isin(self.variable_starts[members] + defined, columns)
            self._offsets = np.append(self._offsets, (self.equality_starts[members] + rows)[is_in])
        self.reload_parameters()

    @property
    def off(self) -> Indices:
        """The rows that an infinite parameter has switched off. Each is a constant that holds."""
        if not (off := self.whole._off).size or not self._whole:
            return off
        return np.flatnonzero(np.isin(self.template_rows, off))

    def values(self, x: Floats) -> Floats:
        values = times(self._value_map, self._batches.evaluate(0, x))
        if (off := self.off).size:
            values[self.count + off] = np.where(off < self.equalities, 0.0, -1.0)
        return values

    def first_derivatives(self, x: Floats) -> tuple[Floats, Floats]:
        """The gradient of Σ f_i, and the Jacobian's values on the pattern `jacobian`."""
        values = self._first_map(self._batches.evaluate(1, x))
        if (off := self.off).size:
            values[self.size :][np.isin(self.jacobian.rows, off)] = 0.0
        return values[: self.size], values[self.size :]

    def second_derivatives(self, x: Floats, weights: Floats) -> Floats:
        """The upper triangle of the Hessian of weightsᵀ·values, on the pattern `hessian`."""
        on_outputs = transposed_times(self._value_map, self._without_off(weights))
        return self._second_map(self._batches.evaluate(2, x, on_outputs))

    def _without_off(self, weights: Floats) -> Floats:
        if (off := self.off).size:
            weights = weights.copy()
            weights[self.count + off] = 0.0
        return weights

    def parameter_slopes(self, x: Floats) -> sp.csr_matrix:
        """Of `values`, by the entries of the stacked p. Only the declared parameters count."""
        slopes = self._parameter_jacobian(x, self.stack("p"))
        if (off := self.off).size:
            slopes.data[np.isin(row_of_entries(slopes), self.count + off)] = 0.0
        return slopes

    def parameter_jacobian(self, x: Floats) -> sp.csr_matrix:
        """The same of the rows alone."""
        return self.parameter_slopes(x)[self.count :]

    def mixed_derivatives(self, x: Floats, weights: Floats) -> sp.csr_matrix:
        """Of the gradient of weightsᵀ·values, by the entries of the stacked p."""
        return self._parameter_jacobian.of_gradient(x, self.stack("p"), self._without_off(weights))

    def parameter_terms(self, x: Floats) -> Floats:
        """Σ |∂c/∂p · p| of each row c."""
        if not any(family.template.parameters for family in self.families):
            return np.zeros(self.rows)
        jacobian = self.parameter_jacobian(x)
        return times(jacobian, finite_magnitudes(self.stack("p")), finite_magnitudes(jacobian.data))

    @cached_property
    def _parameter_jacobian(self) -> ParameterJacobian:
        declared = [
            np.tile(np.arange(one.p.shape[1]) < total_size(one.template.parameters), len(one.p))
            for one in self.families
        ]
        return ParameterJacobian(
            self._batches, self._value_map, np.concatenate([np.zeros(0, bool), *declared])
        )

    def _kernel(self, function: ca.Function) -> Kernel:
        if id(function) not in self._kernels:
            self._kernels[id(function)] = Kernel(function)
        return self._kernels[id(function)]

    def _make_batches(self) -> list[Uses]:
        templates, terms, first_parameter = list[Uses](), list[Uses](), 0
        for family, first in zip(self.families, self.family_starts, strict=False):
            function = family.template.function
            members = first + np.arange(family.members.size)
            columns = self.variable_starts[members] + np.arange(function.numel_in(0))[:, None]
            first_equality = self.count + self.equality_starts[members]
            first_inequality = self.count + self.equalities + self.inequality_starts[members]
            rows = np.vstack(
                [
                    members,
                    first_equality + np.arange(function.numel_out(1))[:, None],
                    first_inequality + np.arange(function.numel_out(2))[:, None],
                ]
            )
            parameters = first_parameter + np.arange(family.p.size).reshape(family.p.shape).T
            first_parameter += family.p.size
            own, *others = uses_of(family.template, columns, parameters, rows)
            (templates if family.template.linear is None else terms).append(own)
            terms += others
        return templates + merged(terms)

    def _plan_first_derivatives(self) -> None:
        outputs, variables = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
        for batch, kernel, span in self._batches:
            (output, variable), uses = kernel.jacobian_entries, batch.count
            outputs.append((span.start + output[:, None] * uses + np.arange(uses)).ravel())
            variables.append(batch.columns[variable].ravel())
        reached = self._value_map.tocsc()[:, np.concatenate(outputs)]
        rows = reached.indices - self.count
        targets = np.repeat(np.concatenate(variables), np.diff(reached.indptr))
        constraint = rows >= 0
        self.jacobian, position = Pattern.of(
            rows[constraint], targets[constraint], (self.rows, self.size)
        )
        targets[constraint] = self.size + position
        shape = (self.size + self.jacobian.size, reached.shape[1])
        self._first_map = linear_map(
            sp.csc_matrix((reached.data, targets, reached.indptr), shape).tocsr()
        )

    def _plan_second_derivatives(self) -> None:
        firsts, seconds, factors = [np.arange(self.size)], [np.arange(self.size)], [np.zeros(0)]
        for batch, kernel, _ in self._batches:
            row, column = kernel.hessian_entries
            first, second = batch.columns[row], batch.columns[column]
            firsts.append(np.minimum(first, second).ravel())
            seconds.append(np.maximum(first, second).ravel())
            # Where two arguments are the same variable, both mixed derivatives land on one entry.
            factors.append((1.0 + ((first == second) & (row != column)[:, None])).ravel())
        self.hessian, position = Pattern.of(
            np.concatenate(firsts), np.concatenate(seconds), (self.size, self.size)
        )
        self.hessian_diagonal, targets = position[: self.size].copy(), position[self.size :]
        entries = (np.concatenate(factors), targets, np.arange(targets.size + 1))
        self._second_map = linear_map(
            sp.csc_matrix(entries, (self.hessian.size, targets.size)).tocsr()
        )
