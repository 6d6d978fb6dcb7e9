"""The split as a reformulation: the problem of its parts, and results both ways."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.named_values import multiplier_blocks, pack, tabulated
from aladin_cli.core.problem import MODEL, Family, Floats, NamedValues, Problem, unpack
from aladin_cli.core.result import Result
from aladin_cli.numerics.functions.structure import structured
from aladin_cli.reformulations.split.assignment import Incidence, assign
from aladin_cli.reformulations.split.layout import DEFINITION, INEQUALITY, Layout
from aladin_cli.reformulations.split.parts import split_problem

_VARIABLES_FOR_ONE_PART = 100
"""`auto` makes √(variables / this) parts, so that their number and their size grow alike."""
_MOST_COUPLING = 0.25
"""With more coupling rows per variable than this, `auto` tries half as many parts."""
_MEMBER = np.zeros(1, np.intp)


class Split:
    def __init__(self, problem: Problem, parts: int | str, processes: int = 1) -> None:
        """`parts` is a number or "auto", which makes at least one for each process."""
        (model,) = problem.families()
        self.original = problem
        self.model = model = replace(model, template=structured(model.template))
        self.layout = _layout(model, parts, processes)
        self.problem = split_problem(problem, model, self.layout)

    def spread(self, values: Floats, others: float) -> list[Floats]:
        """A value for each variable of the model, as the vector of each part."""
        layout = self.layout
        spread = np.full(layout.columns.origin.size, others)
        spread[layout.variables] = values[layout.columns.origin[layout.variables]]
        return np.split(spread, layout.columns.starts[1:-1])

    def apply_to_solution(self, result: Result, what: str, others: float) -> Result:
        """Slacks and partial sums get the value `others`; the solver works them out."""
        x = pack(result.solution, [MODEL], _MEMBER, self.model.template.variables, what)[0]
        parts = zip(self.problem.names, self.spread(x, others), strict=True)
        return replace(result, solution={name: {"x": own} for name, own in parts})

    def apply(self, result: Result) -> Result:
        """A result for the model as a warm start for its parts."""
        layout, rows, what = self.layout, self.layout.rows, "the warm start"
        result, blocks = (
            self.apply_to_solution(result, what, 0.0),
            multiplier_blocks(self.model.template),
        )
        given = unpack(blocks, pack(result.multipliers, [MODEL], _MEMBER, blocks, what)[0])
        on_rows = np.concatenate([[0.0], given["equalities"], given["inequalities"]])
        on_bounds = np.zeros((2, layout.columns.origin.size))
        on_bounds[:, layout.originals] = given["lower"], given["upper"]
        on_bounds[0, layout.slacks] = on_rows[layout.slacked]
        multipliers = {}
        for part, name in enumerate(self.problem.names):
            own = slice(rows.starts[part] + 1, rows.starts[part + 1])
            values, is_inequality = on_rows[rows.origin[own]], rows.kind[own] == INEQUALITY
            lower, upper = on_bounds[:, slice(*layout.columns.starts[part : part + 2])]
            multipliers[name] = {
                "equalities": values[~is_inequality],
                "inequalities": values[is_inequality],
                "lower": lower,
                "upper": upper,
            }
        lam = np.concatenate([on_rows[layout.spread], np.zeros(layout.copies.size)])
        return replace(result, multipliers=multipliers, lambda_=lam)

    def invert(self, result: Result) -> Result:
        """A result for the parts as one for the model."""
        model, counts = self.model, {"variables": self.model.start.size}
        shared = np.unique(self.layout.columns.origin[self.layout.copies])
        counts |= {"shared_variables": shared.size, "long_sums": self.layout.spread.size}
        whole = replace(result, problem=result.problem | counts, lambda_=np.zeros(0))
        if not result.solution:
            return whole
        x = self._joined(result.solution, "x")[self.layout.originals]
        whole.solution = {MODEL: unpack(model.template.variables, x)}
        if fitted := result.fitted_sizes():
            sizes = self._joined(fitted, "x")[self.layout.originals]
            whole.set_fitted_sizes({MODEL: unpack(model.template.variables, sizes)})
        whole.multipliers = {MODEL: self._multipliers(result)}
        if result.parameters:
            whole.parameters = {MODEL: result.parameters[self.problem.names[0]]}
        duals = pack(whole.multipliers, [MODEL], _MEMBER, multiplier_blocks(model.template), "")
        whole.tables, whole.table_errors = tabulated(model, x[None], duals)
        if self.original.evaluate:
            evaluate, p = self.original.evaluate, model.p[0].copy()
            multipliers = whole.multipliers[MODEL]
            whole.evaluate_with(lambda expression: evaluate(expression, x, p, multipliers))
        return whole

    def _joined(self, values: NamedValues, *keys: str) -> Floats:
        return np.concatenate([values[name][key] for name in self.problem.names for key in keys])

    def _multipliers(self, result: Result) -> dict[str, Floats]:
        layout, rows = self.layout, self.layout.rows
        local = self._joined(result.multipliers, "equalities", "inequalities")
        origin, kind = rows.origin[rows.origin > 0], rows.kind[rows.origin > 0]
        on_rows = np.zeros(layout.home.size)
        on_rows[origin[kind != DEFINITION]] = local[kind != DEFINITION]
        on_rows[layout.spread] = result.lambda_[: layout.spread.size]
        equalities, inequalities = np.split(
            on_rows[1:], [self.model.template.function.numel_out(1)]
        )
        # A fixed variable is held in every part that uses it.
        lower, upper = (
            np.bincount(layout.columns.origin[layout.variables], values[layout.variables])
            for values in (self._joined(result.multipliers, side) for side in ("lower", "upper"))
        )
        held = np.where(self.model.lower[0] == self.model.upper[0], np.minimum(lower, upper), 0.0)
        return {
            "equalities": equalities,
            "inequalities": np.maximum(inequalities, 0.0),
            "lower": lower - held,
            "upper": upper - held,
        }


def _layout(model: Family, parts: int | str, processes: int) -> Layout:
    free, size = model.lower[0] < model.upper[0], model.start.size
    if not size:
        raise InputError("the model has no variables", "Declare at least one.")
    incidence = Incidence.of(model.template, free)
    if isinstance(parts, int):
        return Layout(model.template, free, assign(incidence, min(parts, size)))
    count = min(max(round(np.sqrt(size / _VARIABLES_FOR_ONE_PART)), processes), size)
    while True:
        layout = Layout(model.template, free, assign(incidence, count))
        if count <= processes or layout.coupling_rows <= _MOST_COUPLING * size:
            return layout
        count = max(count // 2, processes)
