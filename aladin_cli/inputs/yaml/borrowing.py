"""The top level's variables and parameters, as a subproblem's functions see them."""

from __future__ import annotations

from functools import cached_property

import casadi as ca
import numpy as np

from aladin_cli.core.problem import FIRST_PARAMETER_SOURCE, parameter_source
from aladin_cli.core.symbols import join
from aladin_cli.inputs.yaml.entry import Entry
from aladin_cli.language.scope import Binding
from aladin_cli.language.terms import TermSpace
from aladin_cli.language.values import (
    Array,
    Batched,
    Constant,
    Entries,
    block_grids,
    member_rows,
    shared,
)


class BorrowingSpace(TermSpace):
    """Positions past the subproblem's own variables count the sources that it may borrow.

    Only the entries that are used get a symbol, and they may differ between the members.
    """

    @cached_property
    def _borrowed(self) -> dict[tuple[int, ...], ca.SX]:
        """The symbol of each borrowed entry, by its source in each member."""
        return {}

    def symbols_of(self, model: Entry) -> dict[str, Binding]:
        """The variables and parameters of the top level, which is subproblem 0, by name."""
        variables, parameters = model.blocks
        grids = block_grids(variables) + block_grids(parameters, parameter_source(0, 0))
        named = zip([*model.variables, *model.parameters], grids, strict=True)
        return {name: Entries(self.variables + grid, self) for name, grid in named}

    def variables_at(self, positions: Constant) -> ca.SX:
        if self.is_own(positions):
            return super().variables_at(positions)
        if self.members == 1:
            positions = shared(positions, "an index")
        self.budget.spend_symbolic(positions.size)
        sources = member_rows(positions, self.members) - self.variables
        # The members must agree on their own entries, and on which others are parameters.
        shared(Batched(np.where(sources < 0, sources, sources >= FIRST_PARAMETER_SOURCE)), "it")
        return join([self._symbol(tuple(entry)) for entry in sources.T.tolist()])

    def borrowed(self, outputs: list[ca.SX]) -> tuple[ca.SX, Array | None]:
        """The symbols that the outputs need, and their sources with a row a member."""
        found = ca.symvar(join(outputs)) if self._borrowed else []
        used = {symbol.element_hash() for symbol in found}
        kept = {key: own for key, own in self._borrowed.items() if own.element_hash() in used}
        return join(list(kept.values())), np.array(list(kept), np.intp).T if kept else None

    def _symbol(self, sources: tuple[int, ...]) -> ca.SX:
        if sources[0] < 0:
            return self.x.nz[self.variables + sources[0]]
        if sources not in self._borrowed:
            self._borrowed[sources] = ca.SX.sym("borrowed")
        return self._borrowed[sources]
