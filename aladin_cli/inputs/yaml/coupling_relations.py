"""The relations under `coupling` as sparse rows, or as functions where they are not affine."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import (
    FIRST_PARAMETER_SOURCE,
    Block,
    Coupling,
    Relations,
    parameter_source,
)
from aladin_cli.core.symbols import join
from aladin_cli.inputs.yaml.columns import Columns
from aladin_cli.inputs.yaml.parsed_file import ParsedFile
from aladin_cli.inputs.yaml.references import Member, References
from aladin_cli.inputs.yaml.yaml_value import YamlValue
from aladin_cli.language.evaluator import resolve
from aladin_cli.language.limits import MAX_ENTRIES, Budget, check_limit, check_shape
from aladin_cli.language.loops import loop_members
from aladin_cli.language.members import Members
from aladin_cli.language.relations import label, relation_rows, unguarded, without_loop
from aladin_cli.language.scope import Scope
from aladin_cli.language.syntax import Node
from aladin_cli.language.values import (
    Array,
    Constant,
    Entries,
    Object,
    Space,
    block_grids,
    by_member,
    from_members,
    member_rows,
    shared,
)


class _CouplingSpace(Space):
    """Has symbols only for the entries that a relation mentions, and remembers their sources."""

    def __init__(self, members: int, budget: Budget) -> None:
        super().__init__(members, budget)
        self.symbols: list[ca.SX] = []
        self.columns: list[Array] = [np.empty((members, 0), np.intp)]
        self._places: dict[int, int] = {}
        self._indexed = 0

    def variables_at(self, positions: Constant) -> ca.SX:
        if self.members == 1:
            positions = shared(positions, "an index")
        self.budget.spend_symbolic(positions.size)
        self.columns.append(member_rows(positions, self.members))
        self.symbols.append(ca.SX.sym("z", positions.size))
        return self.symbols[-1]

    def mentioned(self) -> tuple[ca.SX, Array]:
        """All the symbols, and their sources with a row a member."""
        return join(self.symbols), np.hstack(self.columns)

    def used_by(self, residual: ca.SX) -> tuple[ca.SX, Array]:
        """The symbols that `residual` holds, and their sources with a row a member."""
        for symbol in join(self.symbols[self._indexed :]).nonzeros():
            self._places[symbol.element_hash()] = len(self._places)
        self._indexed = len(self.symbols)
        used = [one for one in ca.symvar(residual) if one.element_hash() in self._places]
        places = [self._places[one.element_hash()] for one in used]
        return join(used), np.hstack(self.columns)[:, places]


@dataclass(frozen=True)
class _Affine:
    """The triplets and right side of affine rows. All but `rows` have a row for each pass."""

    rows: Array
    columns: Array
    values: Array
    b: Array


@dataclass(frozen=True)
class _Pass:
    """The rows of each pass in a group."""

    is_inequality: Array
    form: _Affine | Relations
    """The rows of a `Relations` are numbered only when all groups are known."""


class CouplingRelations:
    def __init__(self, parsed: ParsedFile, columns: Columns) -> None:
        self._columns = columns
        self._budget = parsed.scope.budget
        self._references = References(parsed, self._read)
        self._space = _CouplingSpace(1, self._budget)
        self._entries = 0

    def rows(self, written: YamlValue, first_row: int) -> Coupling:
        """The rows of one item of `coupling`, in its loop's order and numbered from `first_row`."""
        node, clauses = without_loop(written.constraint)
        scope = self._renew(1)
        passes = loop_members(clauses, scope, resolve)
        groups = list(passes.groups(scope, partial(self._pass, node, passes)))
        heights = np.zeros(passes.count, np.intp)
        for members, own in groups:
            heights[members] = own.is_inequality.size
        firsts = np.cumsum(heights) - heights
        b = np.zeros(heights.sum())
        parts, general, inequalities = [[np.empty(0, np.intp)] * 3], [], []
        for members, own in groups:
            first, form = firsts[members, np.newaxis], own.form
            rows = first + np.arange(own.is_inequality.size)
            inequalities += (first_row + rows[:, own.is_inequality]).ravel().tolist()
            if isinstance(form, _Affine):
                b[rows] = form.b
                parts.append([a.ravel() for a in (form.values, first + form.rows, form.columns)])
            else:
                general.append(replace(form, rows=first_row + rows))
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        matrix = sp.csr_matrix(
            (values, (rows, columns)), (len(b), self._columns.offsets[-1]), float
        )
        is_grid = passes.count > 1 and heights.min() == heights.max() > 1
        shape = (int(heights[0]), passes.count) if is_grid else (len(b),)
        labels = (Block(label(written.constraint.span), shape),)
        return Coupling(matrix, b, np.zeros(len(b)), labels, None, (*general,), (*inequalities,))

    def _renew(self, members: int) -> Scope:
        self._space = _CouplingSpace(members, self._budget)
        self._references.renew(batched=members > 1)
        return self._references.scope

    def _read(self, member: Member, name: str) -> Object | Entries:
        entry = member.entry
        if name in entry.variables:
            return self._columns.variable(member, name, self._space)
        blocks = entry.parameter_blocks(entry.valued_scope(member.data_scope()))
        grid = block_grids(blocks)[list(entry.parameters).index(name)]
        subproblems = entry.first + by_member(member.rows, grid.ndim)
        return Entries(from_members(parameter_source(subproblems, grid)), self._space)

    def _pass(self, guarded: Node, passes: Members, _scope: Scope, members: Array) -> _Pass:
        count, references = len(members), self._references
        # Passes that each pick an entry of the same `let` vectors evaluate these only once.
        reuses = count == self._space.members == 1 and references.has_read_lets
        scope = (references.scope if reuses else self._renew(count)).child(passes.bindings(members))
        space, node = self._space, unguarded(guarded, scope)
        residuals, is_inequality = [], []
        for rows in relation_rows(node, scope) if node else ():
            with rows.span.located():
                residuals.append(space.column(rows.residual))
            is_inequality += [not rows.is_equality] * rows.residual.size
        residual = join(residuals)
        z, sources = space.used_by(residual) if references.has_read_lets else space.mentioned()
        form = self._affine(guarded, residual, z, sources) or self._general(residual, z, sources)
        return _Pass(np.array(is_inequality, bool), form)

    def _affine(self, node: Node, residual: ca.SX, z: ca.SX, sources: Array) -> _Affine | None:
        space, count = self._space, len(sources)
        if (sources >= FIRST_PARAMETER_SOURCE).any():
            return None
        jacobian = ca.jacobian(residual, z)
        slopes = ca.vec(jacobian.nz[:])
        if ca.depends_on(join([slopes, *space.discontinuous]), z):
            return None
        check_shape((count, jacobian.nnz() + residual.numel()))
        symbols, constants = space.batched_constants()
        at_origin = ca.substitute(join([slopes, -residual]), z, ca.SX.zeros(z.numel()))
        if symbols.numel():
            found = ca.Function("rows", [symbols], [at_origin]).map(count)(constants.T).full().T
        else:
            found = np.tile(ca.evalf(at_origin).full().T, (count, 1))
        if not np.isfinite(found).all():
            raise node.span.error("this coupling has a coefficient that is not finite")
        self._count(found.size)
        row, column = (np.array(part, np.intp) for part in jacobian.sparsity().get_triplet())
        return _Affine(row, sources[:, column], found[:, : len(row)], found[:, len(row) :] + 0.0)

    def _general(self, residual: ca.SX, z: ca.SX, sources: Array) -> Relations:
        symbols, constants = self._space.batched_constants()
        kernel = ca.Function("relation", [z, symbols], [ca.densify(residual)])
        self._count(len(sources) * kernel.n_instructions())
        return Relations(kernel, sources, constants, rows=np.zeros(0, np.intp))

    def _count(self, entries: int) -> None:
        self._entries += entries
        check_limit(self._entries, MAX_ENTRIES, "entries in the coupling")
