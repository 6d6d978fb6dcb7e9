"""The lifting as a reformulation: parameters and warm starts to the parts, and results back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.named_values import (
    FamilyLayout,
    joined_tables,
    parameter_changes,
    require_rows,
    tabulated,
)
from aladin_cli.core.problem import MODEL, Floats, Indices, NamedValues, Problem
from aladin_cli.core.result import Result
from aladin_cli.reformulations.lifting.assignment import SPREAD, to_subproblems
from aladin_cli.reformulations.lifting.expansion import coupling_expansion, pattern
from aladin_cli.reformulations.lifting.layout import Layout
from aladin_cli.reformulations.lifting.names import LiftedNames
from aladin_cli.reformulations.lifting.parts import Parts
from aladin_cli.reformulations.lifting.templates import PARAMETERS
from aladin_cli.reformulations.lifting.written import Written, flattened, unpacked


class Lifting:
    def __init__(self, written: Written, layout: Layout, names: Sequence[str]) -> None:
        """`names` are those of the parts."""
        self.written, self.layout = written, layout
        self._parts = parts = Parts(written, layout, names)
        self.problem, self.names = parts.problem, LiftedNames(written, layout, parts.problem)
        self._variables = parts.variable_groups()
        self._layouts = [*map(FamilyLayout.of, written.families)]
        self._starts, self._duals = parts.multiplier_groups(False), parts.multiplier_groups(True)

    @staticmethod
    def of_coupling(problem: Problem) -> Lifting:
        """The lifting of the user's own subproblems, which share names or have general coupling."""
        written = Written(problem, problem.families())
        owner = problem.variable_owners() - written.first_part
        expansion = coupling_expansion(written, owner)
        assignment = to_subproblems(expansion, owner)
        is_tied = np.ones(expansion.linear.shape[1], bool)
        layout = Layout(expansion, assignment, is_tied, written.borrowed())
        return Lifting(written, layout, problem.names[written.first_part :])

    def lifted(self, values: Floats, others: float) -> Floats:
        """A value for each variable of the user's, as one for each of the parts'."""
        return self._parts.lifted(values, others)

    def settings(self) -> Floats:
        """Those of the parts' variables, for the present `written.settings`."""
        return self._parts.bounds_start_and_scale()

    def parameter_origins(self, part: int) -> Indices:
        """The places in `written.p` of the parameters that a part reads."""
        own = self._parts.parts[self.problem.layout_of[part]]
        return own.parameters[own.family.members == part][0]

    def multiplier_holders(self) -> sp.csr_matrix:
        """The pattern of the user's coupling rows × the parts that hold their multipliers."""
        layout, count = self.layout, self.written.first_bound
        home, held = layout.assignment.home[1 : 1 + count], self.problem.row_holders().tocoo()
        whole = np.flatnonzero(home != SPREAD)
        row = np.append(layout.spread - 1, np.full(layout.copies.size, count))[held.row]
        is_written = row < count
        entries = np.append(whole, row[is_written]), np.append(home[whole], held.col[is_written])
        return pattern(*entries, (count, layout.parts))

    def set_parameters(self, parameters: NamedValues) -> NamedValues:
        """Takes on new values, and gives those of the parts."""
        written = self.written
        for family, place, values in parameter_changes(written.problem, self._layouts, parameters):
            written.families[family].p[place] = values
        return {
            self.problem.names[member]: {PARAMETERS: values}
            for part in self._parts.parts
            if part.parameters.size
            for member, values in zip(part.family.members, written.p[part.parameters], strict=True)
        }

    def apply_to_solution(self, result: Result, what: str, others: float) -> Result:
        """Slacks and sums get the value `others`; the solver works them out."""
        written = self.written
        x = flattened(written.problem, written.variables, result.solution, written.size, what)
        return replace(
            result, solution=unpacked(self.problem, self._variables, self.lifted(x[:-1], others))
        )

    def apply(self, result: Result) -> Result:
        """A result for the user's problem as a warm start for the parts."""
        written, what = self.written, "the warm start"
        start = self.apply_to_solution(result, what, 0.0)
        duals = flattened(
            written.problem, written.multipliers, result.multipliers, written.dual_size, what
        )
        duals[: written.first_bound] = require_rows(result.lambda_, written.first_bound, what)
        start.multipliers = unpacked(self.problem, self._starts, duals)
        start.lambda_ = duals[self._parts.lambda_places]
        return start

    def invert(self, result: Result) -> Result:
        """A result for the parts as one for the user's problem."""
        written, problem = self.written, self.written.problem
        counts = result.problem | {"variables": written.size}
        lam = np.full(written.first_bound, np.nan)
        whole = replace(result, problem=counts, lambda_=lam)
        if not result.solution:
            return whole
        x, duals = self._written_variables(result.solution), self._written_multipliers(result)
        whole.solution, whole.lambda_ = unpacked(problem, written.variables, x), duals[: lam.size]
        whole.multipliers = unpacked(problem, written.multipliers, duals)
        whole.parameters = unpacked(problem, written.parameters, written.p)
        if sizes := result.fitted_sizes():
            whole.set_fitted_sizes(
                unpacked(problem, written.variables, self._written_variables(sizes))
            )
        self._tabulate(whole, x, duals)
        if evaluate := problem.evaluate:
            p, multipliers = written.p.copy(), whole.multipliers[MODEL]
            whole.evaluate_with(lambda expression: evaluate(expression, x, p, multipliers))
        return whole

    def _written_variables(self, values: NamedValues) -> Floats:
        layout = self.layout
        flat = flattened(self.problem, self._variables, values, layout.columns.part.size, "x")
        x = flat[layout.originals]
        # A party knows another's variable only by its own copy.
        copies = layout.copies[np.isnan(x[layout.columns.origin[layout.copies]])]
        np.fmax.at(x, layout.columns.origin[copies], flat[copies])
        return x[: self.written.size]

    def _written_multipliers(self, result: Result) -> Floats:
        written, expansion = self.written, self.layout.expansion
        duals = flattened(self.problem, self._duals, result.multipliers, written.dual_size, "y")
        duals[self._parts.lambda_places] = result.lambda_
        limits = expansion.dual_places[expansion.is_inequality[1 : 1 + expansion.dual_places.size]]
        duals[limits] = np.maximum(duals[limits], 0.0)
        # A fixed variable may be pressed down in one part, and up in another.
        bounds = duals[written.first_bound :][: 2 * written.size].reshape(2, -1)
        bounds -= np.where(written.settings[0] == written.settings[1], bounds.min(axis=0), 0.0)
        return duals

    def _tabulate(self, result: Result, x: Floats, duals: Floats) -> None:
        written, tables, errors = self.written, [], set[str]()
        shared = {**result.solution.get(MODEL, {}), **result.parameters.get(MODEL, {})}
        groups = zip(written.variables, written.multipliers, strict=True)
        for family in written.families:
            values = [np.zeros((1, 0))] * 2
            if family.start.size:
                variables, multipliers = next(groups)
                values = [x[variables.places], duals[multipliers.places]]
            if family.tabulate:
                given = {} if written.problem.unsplit else {"shared": shared}
                own = replace(family, tabulate=partial(family.tabulate, **given))
                found, faults = tabulated(own, *values)
                tables.append((family.members, found))
                errors.update(faults)
        result.tables, result.table_errors = {} if errors else joined_tables(tables), sorted(errors)
