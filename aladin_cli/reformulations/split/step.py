"""The split as a reformulation: it chooses the number of parts, and lifts the model's rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import MODEL, Problem
from aladin_cli.core.result import Result
from aladin_cli.numerics.functions.structure import structured
from aladin_cli.numerics.functions.symbolic import whole_function
from aladin_cli.numerics.functions.uses import constant_part
from aladin_cli.reformulations.lifting.expansion import Expansion
from aladin_cli.reformulations.lifting.layout import Layout
from aladin_cli.reformulations.lifting.step import Lifting
from aladin_cli.reformulations.lifting.totals import TotallingGraph
from aladin_cli.reformulations.lifting.written import Written
from aladin_cli.reformulations.split.cut import LONG, Incidence, assign

_VARIABLES_FOR_ONE_PART = 100
"""`auto` makes √(variables / this) parts, so that their number and their size grow alike."""
_MOST_COUPLING = 0.25
"""The coupling rows per variable above which `auto` tries half as many parts."""


class Split(Lifting):
    def __init__(self, problem: Problem, parts: int | str, processes: int = 1) -> None:
        """`parts` is a number or "auto", which makes at least one for each process."""
        (model,) = problem.families()
        if not model.start.size:
            raise InputError("the model has no variables", "Declare at least one.")
        written = Written(problem, [replace(model, template=structured(model.template))])
        layout = _layout(written, parts, processes)
        super().__init__(written, layout, [f"{MODEL}[{part}]" for part in range(layout.parts)])

    def invert(self, result: Result) -> Result:
        whole, layout = super().invert(result), self.layout
        shared = np.unique(layout.columns.origin[layout.copies])
        whole.problem |= {"shared_variables": shared.size, "long_sums": layout.spread.size}
        return whole


def _layout(written: Written, parts: int | str, processes: int) -> Layout:
    size, is_chosen = written.size, isinstance(parts, int)
    automatic = max(round(np.sqrt(size / _VARIABLES_FOR_ONE_PART)), processes)
    count = min(int(parts) if is_chosen else automatic, size)
    expansion = _expansion(written, widest=max(LONG, size // count))
    # A fixed variable is fixed in every part, and ties none together.
    free = np.pad(
        written.settings[0] < written.settings[1],
        (0, expansion.totals),
        "constant",
        constant_values=True,
    )
    incidence = Incidence.of(expansion, free)
    while True:
        layout = Layout(expansion, assign(incidence, count), free, written.borrowed())
        if is_chosen or count <= processes or layout.coupling_rows <= _MOST_COUPLING * size:
            return layout
        count = max(count // 2, processes)


def _expansion(written: Written, widest: int) -> Expansion:
    """The model's rows taken apart. Terms wider than `widest` get totals, if few will do."""
    template = written.families[0].template
    assert template.linear is not None
    height, equalities = template.linear.shape[0], template.function.numel_out(1)
    places = written.multipliers[0].places[0, : height - 1]
    is_inequality = np.arange(height) > equalities
    whole = Expansion(
        constant_part(template), template.linear, template.terms, is_inequality, places
    )
    wide = [term for term in whole.terms if term.columns.shape[1] > widest]
    # Each use needs a total, which is a coupling row like a copy.
    if not 0 < sum(len(term.columns) for term in wide) <= _MOST_COUPLING * widest:
        return whole
    narrow = replace(whole, terms=tuple(term for term in whole.terms if term not in wide))
    alone = replace(
        whole,
        constants=np.zeros(height),
        linear=sp.csr_matrix(whole.linear.shape),
        terms=tuple(wide),
    )
    columns = np.arange(written.size)
    graph = TotallingGraph([*range(written.size)], LONG, only_sums=True)
    found = narrow.plus(
        whole_function(alone.template(written.p.size)), columns, np.arange(written.p.size), graph
    )
    return found if 0 < found.totals <= _MOST_COUPLING * widest else whole
