"""Building the functions, bounds and parameter values of the subproblems in a file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import cast

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import (
    Block,
    Family,
    Indices,
    Template,
    describe_variable,
    total_size,
)
from aladin_cli.core.symbols import join
from aladin_cli.inputs.yaml.borrowing import BorrowingSpace
from aladin_cli.inputs.yaml.entry import Entry, OutOfScope, Variable
from aladin_cli.inputs.yaml.infinite_cells import refuse_infinite_functions
from aladin_cli.inputs.yaml.parsed_file import ParsedFile
from aladin_cli.inputs.yaml.result_tables import ResultTables
from aladin_cli.inputs.yaml.yaml_value import YamlValue
from aladin_cli.language import syntax
from aladin_cli.language.affine import form_of
from aladin_cli.language.arrays import fit
from aladin_cli.language.evaluator import evaluate, resolve
from aladin_cli.language.forms import Form
from aladin_cli.language.limits import check_shape
from aladin_cli.language.loops import passes
from aladin_cli.language.members import describe_pass, in_pass
from aladin_cli.language.relations import (
    ConstraintRows,
    bare_rows,
    label,
    relation_rows,
    unguarded,
    without_loop,
)
from aladin_cli.language.scope import Binding, Scope
from aladin_cli.language.values import (
    Array,
    Entries,
    Space,
    Symbolic,
    Value,
    block_grids,
    constant,
    describe_shape,
    member_rows,
    refuse_nan,
)
from aladin_cli.numerics.functions.structure import constant_function

_DEFAULTS = {"lower": -np.inf, "upper": np.inf, "start": 0.0, "scale": np.nan}


@dataclass(frozen=True)
class FileSource:
    parsed: ParsedFile

    def build(self, subproblems: Indices) -> list[Family]:
        subproblems = np.asarray(subproblems, np.intp)
        families: list[Family] = []
        with self.parsed.evaluating():
            entries = self.parsed.entries
            checks_unused = len(subproblems) == entries[-1].first + entries[-1].members.count
            if checks_unused:
                self.parsed.scope.evaluate_all()
            for entry in entries:
                ends = np.searchsorted(
                    subproblems, [entry.first, entry.first + entry.members.count]
                )
                builder = _Builder(entry, checks_unused)
                with entry.written.located():
                    groups = entry.groups(builder.family, subproblems[slice(*ends)] - entry.first)
                    for _, family in groups:
                        if self.parsed.has_infinite_cells() or np.isinf(family.p).any():
                            refuse_infinite_functions(family)
                        families.append(family)
        return [self._with_tables(family) for family in families]

    def _with_tables(self, family: Family) -> Family:
        entry = self.parsed.entry_of(family.members[0])
        if not entry.spec.tables:
            return family
        tabulate = ResultTables(self.parsed, entry, family)
        tabulate(family.start, family.p)  # finds its errors before the solve
        return replace(family, tabulate=tabulate)


@dataclass
class _Builder:
    entry: Entry
    checks_unused: bool

    def family(self, data: Scope, rows: Array) -> Family:
        entry, count = self.entry, len(rows)
        if self.checks_unused:
            data.evaluate_all()
        layout = entry.layout(data)
        check_shape((count, total_size(layout)))
        valued, fixed = entry.valued_scope(data), entry.scope_with(data, {})
        values, parameters = entry.parameter_values(valued), entry.parameter_blocks(valued)
        settings = [
            _settings(variable, block, count, fixed, valued)
            for variable, block in zip(entry.variables.values(), layout, strict=True)
        ]
        lower, upper, start, scale = np.concatenate([np.empty((4, count, 0)), *settings], axis=2)
        template, constants, borrowed = self._template(data, count, layout, parameters)
        p = np.hstack([*(member_rows(value, count) for value in values), constants])
        return Family(
            template, entry.first + rows, lower, upper, start, scale, p, borrowed=borrowed
        )

    def _template(
        self, data: Scope, count: int, layout: tuple[Block, ...], parameters: tuple[Block, ...]
    ) -> tuple[Template, Array, Array | None]:
        """The template, the rest of p after the parameters, and the borrowed sources."""
        space = BorrowingSpace(count, data.budget, total_size(layout), bool(parameters))
        grids = zip(self.entry.variables, block_grids(layout), strict=True)
        symbols: dict[str, Binding] = {name: Entries(grid, space) for name, grid in grids}
        p = [ca.SX.sym("p", block.size) for block in parameters]
        for name, block, column in zip(self.entry.parameters, parameters, p, strict=True):
            symbols[name] = Symbolic(column, block.shape, space)
        model = self.entry.model
        scope = self.entry.scope_with(data, symbols, space.symbols_of(model) if model else None)
        for name in scope.bindings:
            # A `let` of the top level may name subproblems, if only the coupling uses it.
            with suppress(*() if model else (OutOfScope,)):
                scope.find(name)

        objective = self._evaluate_objective(scope)
        rows: dict[bool, list[ConstraintRows]] = {True: [], False: []}
        blocks: dict[bool, list[Block]] = {True: [], False: []}
        for own, name in self._constraint_rows(scope):
            if own.residual.size:
                rows[own.is_equality].append(own)
                blocks[own.is_equality].append(Block(name, own.residual.shape))
        equalities, inequalities = tuple(blocks[True]), tuple(blocks[False])
        values = [objective, *(own.residual for own in rows[True] + rows[False])]
        if form := self._affine_form(space, values):
            linear, found = space.separate(form)
            function = constant_function(form.offset, space.variables, 0, total_size(equalities))
            template = Template(function, layout, (), equalities, inequalities, found, linear)
            return template, np.zeros((1, 0)), None
        with self.entry.objective.tree.span.located():
            column = space.column(objective)
        outputs = [-column if self.entry.maximizes else column]
        outputs += [join([_column(own, space) for own in rows[kind]]) for kind in (True, False)]
        outputs, terms = space.extract(outputs)
        constants, numbers = space.batched_constants()
        outside, borrowed = space.borrowed(outputs)
        numbers = np.hstack([numbers, np.ones((count, outside.numel()))])
        inputs = [space.x, join([*p, constants, outside])]
        function = ca.Function("subproblem", inputs, outputs, ["x", "p"], ["f", "g", "h"])
        template = Template(function, layout, parameters, equalities, inequalities, terms)
        return template, numbers, borrowed

    def _affine_form(self, space: Space, values: list[Value]) -> Form | None:
        """The affine form of the objective and the rows together, if each has one."""
        forms = list(takewhile(bool, map(form_of, values))) if space.affine_work > 0 else []
        if len(forms) < len(values):
            return None
        objective, *rows = cast(list[Form], forms)
        form = Form.stacked([objective.negated() if self.entry.maximizes else objective, *rows])
        return form if np.isfinite(form.offset).all() and np.isfinite(form.weights).all() else None

    @cached_property
    def _constraints(self) -> list[tuple[str, YamlValue]]:
        return [
            (key, written)
            for key in ("equalities", "inequalities", "constraints")
            for written in self.entry.written.listed_parts(key, getattr(self.entry.spec, key))
        ]

    def _evaluate_objective(self, scope: Scope) -> Value:
        tree = self.entry.objective.tree
        with tree.span.located():
            if isinstance(tree, syntax.Comparison):
                raise InputError("the objective cannot be a relation", "Move it to 'constraints'.")
            value = evaluate(tree, scope)
            if value.size != 1:
                cause = f"the objective must be a scalar, not {describe_shape(value.shape)}"
                raise InputError(cause, "Add it up with sum(...) or sumsqr(...).")
        return value

    def _constraint_rows(self, scope: Scope) -> Iterator[tuple[ConstraintRows, str]]:
        for key, written in self._constraints:
            guarded, clauses = without_loop(written.constraint)
            for inner, variables in passes(clauses, scope, resolve):
                try:
                    if (node := unguarded(guarded, inner)) is None:
                        continue
                    if key == "constraints":
                        found = list(relation_rows(node, inner))
                    else:
                        found = [bare_rows(node, inner, key == "equalities")]
                except InputError as error:
                    raise in_pass(error, variables) from None
                for rows in found:
                    yield rows, label(rows.span, describe_pass(variables), rows.note)


def _column(rows: ConstraintRows, space: Space) -> ca.SX:
    with rows.span.located():
        return space.column(rows.residual)


def _settings(
    variable: Variable, block: Block, count: int, fixed: Scope, valued: Scope
) -> list[Array]:
    """The lower bound, upper bound, start and scale, each with a row a member."""
    arrays = {}
    for key, default in _DEFAULTS.items():
        if (written := variable.settings.get(key)) is None:
            arrays[key] = np.full((count, block.size), default)
            continue
        role = f"'{key}' of '{block.name}'"
        with written.located():
            value = constant(written.evaluate(fixed if key in ("lower", "upper") else valued), role)
            refuse_nan(value, role)
            fitted = constant(fit(value, block.shape, role), role)
            arrays[key] = member_rows(fitted, count).astype(float)
    lower, upper, start, scale = arrays.values()
    for key, wrong, reason in (
        ("lower", lower > upper, "is above the upper bound {upper:g}"),
        ("lower", lower == np.inf, "cannot be met"),
        ("upper", upper == -np.inf, "cannot be met"),
        ("start", np.isinf(start), "must be finite"),
        ("scale", (scale <= 0) | (scale == np.inf), "must be positive and finite"),
    ):
        for member, position in np.argwhere(wrong)[:1]:
            name = describe_variable([block], position)
            subject = f"'{key}: {arrays[key][member, position]:g}' of {name}"
            cause = f"{subject} {reason.format(upper=upper[member, position])}"
            raise InputError(cause, "", variable.settings[key].location)
    return [lower, upper, start, scale]
