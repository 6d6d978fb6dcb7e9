"""The relations under `coupling` as sparse rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Block
from aladin_cli.inputs.yaml.columns import Columns
from aladin_cli.inputs.yaml.parsed_file import ParsedFile
from aladin_cli.inputs.yaml.references import Member, subproblem_scope
from aladin_cli.inputs.yaml.written import Written
from aladin_cli.language.evaluator import resolve
from aladin_cli.language.limits import MAX_ENTRIES, Budget, check_limit, check_shape
from aladin_cli.language.loops import lay_out
from aladin_cli.language.relations import label, relation_rows, without_loop
from aladin_cli.language.scope import Scope
from aladin_cli.language.space import Space, join
from aladin_cli.language.syntax import Node
from aladin_cli.language.values import Array, Constant, Object, member_rows, shared


class _CouplingSpace(Space):
    """Has symbols only for the entries that a relation mentions, and remembers their columns."""

    def __init__(self, members: int, budget: Budget) -> None:
        super().__init__(members, budget)
        self.symbols: list[ca.SX] = []
        self.columns: list[Array] = [np.empty((members, 0), np.intp)]

    def variables_at(self, positions: Constant) -> ca.SX:
        if self.members == 1:
            positions = shared(positions, "an index")
        self.budget.spend_symbolic(positions.size)
        self.columns.append(member_rows(positions, self.members))
        self.symbols.append(ca.SX.sym("z", positions.size))
        return self.symbols[-1]


@dataclass(frozen=True)
class _Affine:
    """The rows of one pass of a loop. All but `rows` hold one array for each pass in the group."""

    rows: Array
    columns: Array
    values: Array
    b: Array


class CouplingRelations:
    def __init__(self, parsed: ParsedFile, columns: Columns) -> None:
        self._columns = columns
        self._scope = subproblem_scope(parsed, self._variable)
        self._space = _CouplingSpace(1, self._scope.budget)
        self._entries = 0

    def rows(self, written: Written) -> tuple[sp.csr_matrix, Array, Block]:
        """The matrix, the right side and the name of one entry's rows, in the loop's order."""
        node, clauses = without_loop(written.tree)
        self._space = _CouplingSpace(1, self._scope.budget)
        passes = lay_out(clauses, self._scope, resolve)
        groups = list(passes.groups(self._scope, partial(self._affine, node)))
        heights = np.zeros(passes.count, np.intp)
        for members, affine in groups:
            heights[members] = affine.b.shape[1]
        firsts = np.cumsum(heights) - heights
        b = np.zeros(heights.sum())
        parts = [[np.empty(0, np.intp)] * 3]
        for members, affine in groups:
            first = firsts[members, np.newaxis]
            b[first + np.arange(affine.b.shape[1])] = affine.b
            parts.append([a.ravel() for a in (affine.values, first + affine.rows, affine.columns)])
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        matrix = sp.csr_matrix(
            (values, (rows, columns)), (len(b), self._columns.offsets[-1]), float
        )
        is_grid = passes.count > 1 and heights.min() == heights.max() > 1
        shape = (int(heights[0]), passes.count) if is_grid else (len(b),)
        return matrix, b, Block(label(written.tree.span), shape)

    def _variable(self, member: Member, name: str) -> Object:
        if name in member.entry.parameters:
            remedy = "Couple a variable, and equate it to the parameter by a constraint."
            raise InputError(f"the coupling cannot use the parameter '{name}'", remedy)
        return self._columns.variable(member, name, self._space)

    def _affine(self, node: Node, scope: Scope, members: Array) -> _Affine:
        count = len(members)
        self._space = space = _CouplingSpace(count, scope.budget)
        residuals = []
        for rows in relation_rows(node, scope):
            with rows.span.blamed():
                if not rows.is_equality:
                    remedy = "Add a slack variable with 'lower: 0' to a subproblem, and write '=='."
                    raise InputError("the coupling holds only equalities", remedy)
                residuals.append(space.column(rows.residual))
        residual, z = join(residuals), join(space.symbols)
        jacobian = ca.jacobian(residual, z)
        slopes = ca.vec(jacobian.nz[:])
        if ca.depends_on(join([slopes, *space.stepped]), z):
            remedy = (
                "Give one subproblem a local copy of the other's variable, write this relation "
                "among its constraints, and couple the copy to the original."
            )
            raise node.span.error("this coupling is not affine in the variables", remedy)
        check_shape((count, jacobian.nnz() + residual.numel()))
        hidden, constants = space.hidden_constants()
        at_origin = ca.substitute(join([slopes, -residual]), z, ca.SX.zeros(z.numel()))
        if hidden.numel():
            found = ca.Function("rows", [hidden], [at_origin]).map(count)(constants.T).full().T
        else:
            found = np.tile(ca.evalf(at_origin).full().T, (count, 1))
        if not np.isfinite(found).all():
            raise node.span.error("this coupling has a coefficient that is not finite")
        self._entries += found.size
        check_limit(self._entries, MAX_ENTRIES, "entries in the coupling")
        row, column = (np.array(part, np.intp) for part in jacobian.sparsity().get_triplet())
        columns = np.hstack(space.columns)[:, column]
        return _Affine(row, columns, found[:, : len(row)], found[:, len(row) :] + 0.0)
