"""The lifting as a reformulation: requests to the lifted problem, and results back."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.named_values import (
    Rows,
    Unpacked,
    multiplier_blocks,
    pack,
    parameter_changes,
    tabulated,
)
from aladin_cli.core.problem import (
    MODEL,
    Floats,
    Indices,
    NamedValues,
    Problem,
    Template,
    block_slices,
    total_size,
)
from aladin_cli.core.result import Result
from aladin_cli.reformulations.lifting.parts import Parts, row_multipliers
from aladin_cli.reformulations.lifting.templates import PARAMETERS


class Lifting:
    def __init__(self, written: Problem) -> None:
        self._written, self._lifted = written, Parts(written)
        self.problem = self._lifted.problem

    def spread(self, values: Floats, others: float) -> list[Floats]:
        """A value for each variable of the user's, as the vector of each lifted subproblem."""
        padded = np.pad(values, (0, self._lifted.expansion.totals), constant_values=others)
        return np.split(self._lifted.lifted(padded, others), self.problem.offsets[1:-1])

    def set_parameters(self, parameters: NamedValues) -> NamedValues:
        """Takes on new values, and gives those of the lifted problem."""
        lifted, names = self._lifted, self.problem.names
        for target, values in parameter_changes(self._written, lifted.families, parameters):
            target[:] = values
        return {
            names[member]: {PARAMETERS: values}
            for part in lifted.parts
            if part.parameters.size
            for member, values in zip(part.family.members, lifted.p[part.parameters], strict=True)
        }

    def apply_to_solution(self, result: Result, what: str, others: float) -> Result:
        """Slacks and partial sums get the value `others`; the solver works them out."""
        written, lifted = self._written, self._lifted
        x = np.zeros(written.offsets[-1])
        for part in lifted.parts:
            blocks = part.written.template.variables
            own = pack(result.solution, written.names, part.members, blocks, what)
            x[written.offsets[part.members, None] + np.arange(own.shape[1])] = own
        x = lifted.lifted(lifted.with_totals(x), others)
        groups = [
            Rows(part.family.members, part.family.template.variables, x[part.columns])
            for part in lifted.parts
        ]
        return replace(result, solution=Unpacked(self.problem.names, groups))

    def apply(self, result: Result) -> Result:
        """A result for the user's problem as a warm start for the lifted one."""
        written, lifted, what = self._written, self._lifted, "the warm start"
        result, count = self.apply_to_solution(result, what, 0.0), written.coupling.b.size
        if result.lambda_.size != count:
            cause = f"{what} has {result.lambda_.size} coupling rows, not {count}"
            raise InputError(cause, "Use results of the same problem, with the same sizes.")
        lam = np.pad(result.lambda_, (0, lifted.expansion.totals))
        on_bounds = np.zeros((2, lifted.origin.size))
        on_bounds[0, lifted.slacks] = lam[lifted.slacked]
        groups = []
        for part in lifted.parts:
            template = part.written.template
            g, h, *own = _multipliers(result, written, part.members, template)
            bounds = on_bounds[:, part.columns]
            bounds[:, :, : total_size(template.variables)] = own
            values = np.hstack([row_multipliers(part, g, h, lam), *bounds])
            blocks = multiplier_blocks(part.family.template)
            groups.append(Rows(part.family.members, blocks, values))
        spread = np.pad(lam[lifted.spread], (0, self.problem.coupling.b.size - lifted.spread.size))
        return replace(result, multipliers=Unpacked(self.problem.names, groups), lambda_=spread)

    def invert(self, result: Result) -> Result:
        """A result for the lifted problem as one for the user's, but for its tables."""
        written, lifted = self._written, self._lifted
        count, lam = written.coupling.b.size, np.full(lifted.expansion.b.size, np.nan)
        counts = result.problem | {"variables": int(written.offsets[-1])}
        if not result.solution:
            return replace(result, problem=counts, lambda_=lam[:count])
        groups = []
        for part in lifted.parts:
            blocks = multiplier_blocks(part.written.template)
            found = _multipliers(result, self.problem, part.family.members, part.family.template)
            own = [values[:, : block.size] for values, block in zip(found, blocks, strict=True)]
            groups.append(Rows(part.members, blocks, np.hstack(own)))
            lam[part.rows] = np.hstack([found[k][:, blocks[k].size :] for k in (0, 1)])
        lam[lifted.spread] = result.lambda_[: lifted.spread.size]
        lam[lifted.slacked] = np.maximum(lam[lifted.slacked], 0.0)
        parameters = [
            Rows(family.members, blocks, family.p[:, : total_size(blocks)].copy())
            for family in lifted.families
            if (blocks := family.template.parameters)
        ]
        whole = replace(
            result,
            problem=counts,
            solution=self._own_variables(result.solution),
            lambda_=lam[:count],
            multipliers=Unpacked(written.names, groups),
            parameters=Unpacked(written.names, parameters),
        )
        if sizes := result.fitted_sizes():
            whole.set_fitted_sizes(self._own_variables(sizes))
        return whole

    def tables(self, result: Result) -> tuple[list[tuple[Indices, NamedValues]], list[str]]:
        """Each family's tables at a result for the user's problem, and the errors in them."""
        written, found, errors = self._written, [], set[str]()
        shared = {**result.solution.get(MODEL, {}), **result.parameters.get(MODEL, {})}
        for family in self._lifted.families:
            if family.tabulate is None:
                continue
            members, template = family.members, family.template
            x = pack(result.solution, written.names, members, template.variables, "the result")
            multipliers = np.zeros((members.size, 0))
            if x.size:
                multipliers = np.hstack(_multipliers(result, written, members, template))
            tabulate = partial(family.tabulate, shared=shared)
            tables, own = tabulated(replace(family, tabulate=tabulate), x, multipliers)
            found.append((members, tables))
            errors.update(own)
        return found, sorted(errors)

    def _own_variables(self, values: NamedValues) -> Unpacked:
        groups = []
        for part in self._lifted.parts:
            family, blocks = part.family, part.written.template.variables
            x = pack(values, self.problem.names, family.members, family.template.variables, "x")
            groups.append(Rows(part.members, blocks, x[:, : total_size(blocks)]))
        return Unpacked(self._written.names, groups)


def _multipliers(
    result: Result, problem: Problem, members: Indices, template: Template
) -> list[Floats]:
    """Of the equalities, the inequalities, the lower and the upper bounds; a row a member."""
    blocks = multiplier_blocks(template)
    rows = pack(result.multipliers, problem.names, members, blocks, "the warm start")
    return [rows[:, where] for where in block_slices(blocks).values()]
