"""The problem while some parties are away. The coordinator holds their variables to their plans.

One kind is not held: a variable without bounds that is no state, and that the coupling only equates
to the states of those present. It is what the absent party *sees* of them, such as its copy of a
neighbour's position. Holding it would bind the neighbour to an old plan.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import (
    FIRST_PARAMETER_SOURCE,
    Block,
    Coupling,
    Family,
    Floats,
    Mask,
    NamedValues,
    Problem,
    block_slices,
    total_size,
)
from aladin_cli.core.symbols import take
from aladin_cli.solving.parties.bulletin import Bulletin, Name, Traits, coupled_columns
from aladin_cli.solving.parties.topology import named_in_rows
from aladin_cli.solving.parties.view import View
from aladin_cli.solving.pictures.loop_signals import states_and_bounded

_PLAN = "(plan)"
"""No parameter of a file can have this name."""


def own_traits(view: View, bulletin: Bulletin) -> list[Traits]:
    found = []
    for family in view.families:
        is_state, is_bounded = states_and_bounded(family)
        for block, where in block_slices(family.template.variables).items():
            state = int(is_state[where].all())
            found += [
                Traits(subproblem=k, name=block.name, is_state=state, is_bounded=int(own.any()))
                for k, own in zip(family.members.tolist(), is_bounded[:, where], strict=True)
                if Name(subproblem=k, name=block.name) in bulletin.coupled
            ]
    return found


def without_rows_among(problem: Problem, is_away: Mask) -> Coupling:
    """The coupling without the rows that name only absent subproblems: old plans may break them."""
    coupling, named = problem.coupling, named_in_rows(problem)
    is_kept = (named @ ~is_away > 0) | (named @ is_away == 0)
    relations = []
    for one in coupling.relations:
        if (uses := is_kept[one.rows].any(axis=1)).any():
            kept = {key: getattr(one, key)[uses] for key in ("sources", "constants", "rows")}
            relations.append(replace(one, **kept))
        is_kept[one.rows[uses]] = True
    matrix = sp.csr_matrix(sp.diags(is_kept.astype(float)) @ coupling.matrix)
    matrix.eliminate_zeros()
    return replace(
        coupling,
        matrix=matrix.sorted_indices(),
        b=coupling.b * is_kept,
        relations=tuple(relations),
        inequalities=tuple(row for row in coupling.inequalities if is_kept[row]),
    )


class StandIns:
    def __init__(
        self, view: View, problem: Problem, is_away: Mask, traits: Iterable[Traits]
    ) -> None:
        """`problem` has the coupling of `without_rows_among`."""
        self._view, self._problem, self._away = view, problem, np.flatnonzero(is_away).tolist()
        self._is_coupled = coupled_columns(problem)
        self._is_held = self._is_coupled & ~self._only_sees(is_away, traits)

    def families(self, plans: NamedValues) -> list[Family]:
        values = self.parameters(plans)
        return [self._family(k, values.get(self._problem.names[k], {})) for k in self._away]

    def parameters(self, plans: NamedValues) -> NamedValues:
        """Those that hold the stand-ins to these plans."""
        problem, found = self._problem, {}
        for subproblem in self._away:
            own, is_held = (
                plans.get(problem.names[subproblem], {}),
                self._of(subproblem, self._is_held),
            )
            blocks = problem.variables(subproblem)
            parts = (np.ravel(own.get(one.name, np.zeros(one.size)), order="F") for one in blocks)
            if is_held.any():
                found[problem.names[subproblem]] = {_PLAN: np.concatenate([*parts])[is_held]}
        return found

    def _of(self, subproblem: int, by_column: Mask) -> Mask:
        return by_column[slice(*self._problem.offsets[subproblem : subproblem + 2])]

    def _family(self, subproblem: int, values: Mapping[str, Floats]) -> Family:
        stub, held = self._view.stub([subproblem], [[]]), self._of(subproblem, self._is_held)
        template, plan = stub.template, values.get(_PLAN, np.zeros(0))
        x, p = ca.SX.sym("x", held.size), ca.SX.sym("p", stub.p.size + plan.size)
        rows = take(x, np.flatnonzero(held)) - take(p, stub.p.size + np.arange(plan.size))
        template = replace(
            template,
            function=ca.Function("stand_in", [x, p], [ca.SX(0), rows, ca.SX(0, 1)]),
            parameters=(*template.parameters, Block(_PLAN, plan.shape)),
            equalities=(Block("that keeps an absent party to its plan", plan.shape),),
        )
        assert total_size(template.parameters) == p.numel()
        limit = np.where(self._of(subproblem, self._is_coupled), np.inf, 0.0)[None]
        return replace(
            stub,
            template=template,
            lower=-limit,
            upper=limit,
            start=np.zeros(limit.shape),
            p=np.append(stub.p, plan)[None],
        )

    def _only_sees(self, is_away: Mask, traits: Iterable[Traits]) -> Mask:
        problem, coupling = self._problem, self._problem.coupling
        is_state, may_follow = np.zeros((2, problem.offsets[-1]), bool)
        for one in traits:
            for block, where in block_slices(problem.variables(one.subproblem)).items():
                if block.name == one.name:
                    first = problem.offsets[one.subproblem]
                    is_state[first:][where] = one.is_state and not is_away[one.subproblem]
                    may_follow[first:][where] = not (one.is_state or one.is_bounded)
        for relation in coupling.relations:
            may_follow[relation.sources[relation.sources < FIRST_PARAMETER_SOURCE]] = False
        entries = (coupling.matrix != 0).astype(float)
        is_sighting = entries @ is_state > 0
        is_sighting[list(coupling.inequalities)] = False
        return may_follow & (entries.T @ ~is_sighting == 0)
