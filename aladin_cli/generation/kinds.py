"""What alike agents have in common: their terms, and the patterns of their derivatives."""

from __future__ import annotations

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import Indices, Template, Term
from aladin_cli.generation.c_text import Tables, struct
from aladin_cli.generation.kernels import Kernels, require_plain
from aladin_cli.numerics.functions.structure import structured
from aladin_cli.numerics.functions.uses import constant_part
from aladin_cli.numerics.patterns import concatenated_ranges


def require_generable(template: Template) -> None:
    for function in (template.function, *(term.kernel for term in template.terms)):
        require_plain(function)


class _Term:
    """`slopes` and `curvatures` have the row and the column of each addition to them, in turn."""

    def __init__(self, term: Term) -> None:
        self._term, (uses, self.width) = term, term.columns.shape
        z, c = term.kernel.sx_in()
        outputs = ca.densify(ca.veccat(*term.kernel.call([z, c])))
        weights, inputs = ca.SX.sym("weights", outputs.numel()), ca.vertcat(z, c)
        by_output = ca.jacobian(outputs, z).T
        hessian = ca.triu(ca.hessian(ca.dot(weights, outputs), z)[0])
        self._evaluate, self._differentiate = (
            ca.Function("kernel", [inputs, weights], results, {"cse": True})
            for results in ([outputs], [outputs, by_output, hessian])
        )
        self.memory = inputs.numel() + weights.numel() + self._differentiate.nnz_out()
        self._slope_start = np.array(by_output.sparsity().colind(), np.intp)
        self._curvature_inputs = np.array(hessian.sparsity().get_triplet(), np.intp).T.reshape(
            -1, 2
        )
        by_use = np.arange(term.weights.shape[1]).reshape(-1, uses).T.ravel()
        self._shares = shares = sp.csc_matrix(term.weights)[:, by_use]
        use, output = np.divmod(
            np.repeat(np.arange(by_use.size), np.diff(shares.indptr)), weights.numel()
        )
        counts = np.diff(self._slope_start)[output]
        argument = np.array(by_output.sparsity().row(), np.intp)
        argument = argument[concatenated_ranges(self._slope_start[output], counts)]
        self.slopes = np.array(
            [shares.indices.repeat(counts), term.columns[use.repeat(counts), argument]]
        )
        self.curvatures = np.sort(term.columns[:, self._curvature_inputs].reshape(-1, 2)).T

    def written(
        self, tables: Tables, kernels: Kernels, slopes: Indices, curvatures: Indices
    ) -> str:
        term, shares = self._term, self._shares
        return struct(
            evaluate=kernels.of(self._evaluate),
            differentiate=kernels.of(self._differentiate),
            uses=len(term.columns),
            variables=self.width,
            constants=term.constants.shape[1],
            parameters=term.parameters.shape[1],
            outputs=self._evaluate.nnz_out(),
            curvatures=len(self._curvature_inputs),
            inputs=tables.indices("inputs", np.hstack([term.columns, term.parameters])),
            numbers=tables.doubles("numbers", term.constants),
            slope_start=tables.indices("slope_start", self._slope_start),
            curvature_inputs=tables.indices("curvature_inputs", self._curvature_inputs),
            share_start=tables.indices("share_start", shares.indptr),
            share_row=tables.indices("share_row", shares.indices),
            share=tables.doubles("share", shares.data),
            slope_entry=tables.indices("slope_entry", slopes),
            curvature_entry=tables.indices("curvature_entry", curvatures),
        )


class Kind:
    """Row 0 is the objective. `slopes`, `limits` and `curvatures` have rows above columns."""

    def __init__(self, template: Template) -> None:
        self.template = template
        self._structured = template = structured(template)
        assert template.linear is not None
        self._linear = linear = sp.csr_matrix(template.linear)
        self.rows, self.variables = linear.shape
        self.first_inequality = 1 + template.function.numel_out(1)
        self.parameters = template.function.numel_in(1)
        terms = (_Term(term) for term in template.terms if term.weights.nnz)
        self._terms = sorted(terms, key=lambda term: term.width > 0)
        in_terms = self._joined([term.slopes for term in self._terms])
        entries = np.unique(self._joined([np.array(linear.nonzero()), in_terms]), axis=1)
        is_limit = np.bincount(entries[0], minlength=self.rows) == 1
        is_limit[0] = False
        for term in template.terms:
            is_limit[term.weights.nonzero()[0]] &= not term.columns.size
        self.slopes, self.limits = (
            entries[:, ~is_limit[entries[0]]],
            entries[:, is_limit[entries[0]]],
        )
        """Of the Jacobian. A limit is linear and alone in its row, and becomes a bound."""
        self.curvatures = np.unique(self._joined([one.curvatures for one in self._terms]), axis=1)
        self.kernel_memory = max((term.memory for term in self._terms), default=0)

    @staticmethod
    def _joined(entries: list[Indices]) -> Indices:
        return np.hstack([np.zeros((2, 0), np.intp), *entries])

    def linear_at(self, entries: Indices) -> np.ndarray:
        return (
            np.asarray(self._linear[entries[0], entries[1]]).ravel()
            if entries.size
            else np.zeros(0)
        )

    def _find(self, known: Indices, entries: Indices) -> Indices:
        return np.searchsorted(*(one[0] * self.variables + one[1] for one in (known, entries)))

    def written(self, tables: Tables, kernels: Kernels, **sizes: str) -> str:
        terms = [
            term.written(
                tables,
                kernels,
                self._find(self.slopes, term.slopes),
                self._find(self.curvatures, term.curvatures),
            )
            for term in self._terms
        ]
        entries = self._joined([self.slopes, self.limits])
        return struct(
            variables=self.variables,
            rows=self.rows,
            first_inequality=self.first_inequality,
            parameters=self.parameters,
            parameter_terms=sum(not term.width for term in self._terms),
            terms=len(terms),
            term=tables.array("aladin_term", "terms", terms, zero="{0}"),
            constant=tables.doubles("constant", constant_part(self._structured)),
            slopes=self.slopes.shape[1],
            entries=entries.shape[1],
            slope_row=tables.indices("slope_row", entries[0]),
            slope_column=tables.indices("slope_column", entries[1]),
            linear=tables.doubles("linear", self.linear_at(entries)),
            curvatures=self.curvatures.shape[1],
            curvature_row=tables.indices("curvature_row", self.curvatures[0]),
            curvature_column=tables.indices("curvature_column", self.curvatures[1]),
            **sizes,
        )
