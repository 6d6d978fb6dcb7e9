"""Which of a closed loop's variables are its states and inputs, and their bounds.

A state is an entry that an equality pins to a parameter, as in `x[:, 0] == now`. An input is the
first entry of any other plan, unless the coupling makes that plan a copy of a state's.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.named_values import pack
from aladin_cli.core.problem import (
    FIRST_PARAMETER_SOURCE,
    MODEL,
    Block,
    Family,
    Floats,
    Indices,
    Mask,
    NamedValues,
    Problem,
    block_slices,
    describe_variable,
    total_size,
)
from aladin_cli.core.segments import Ties, entry_of
from aladin_cli.core.sketch import Curve, Plot, Role
from aladin_cli.numerics.functions.symbolic import whole_function, without_terms


@dataclass(frozen=True)
class _Signal:
    name: str
    role: Role
    position: int
    """The entry's index among the subproblem's variables."""
    bounded: int
    """The position whose bounds apply: for a state, that of its next value."""


class LoopSignals:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._families = [_Limits(family) for family in problem.families()]
        planned = np.zeros(problem.offsets[-1], bool)
        for own in self._families:
            for grid in own.state_grids:
                planned[problem.offsets[own.family.members, None] + grid.ravel()] = True
        pairs = Ties(problem).pairs
        copied = planned.copy()
        copied[pairs[planned[pairs[::-1]]]] = True
        points = {length for own in self._families for length in own.points}
        role: Role = "input" if planned.any() else "plan"
        self._signals = [
            [*own.states, *_inputs(problem, own.family, copied, points, role)]
            for own in self._families
        ]

    def plots(self, solution: NamedValues, parameters: NamedValues) -> list[Plot]:
        """A plot for each signal, with a point for each subproblem. The states come first."""
        names, plots = self._problem.names, dict[str, Plot]()
        top = self._parameters(self._families[0].family, parameters)[0]
        for own, signals in zip(self._families, self._signals, strict=True):
            family = own.family
            x = pack(solution, names, family.members, family.template.variables, "the step")
            pinned, lower, upper = own.at(self._parameters(family, parameters), top)
            entry = entry_of(names[family.members[0]])
            for signal in signals:
                is_state, bounded = signal.role == "state", signal.bounded
                free = is_state | (family.lower[:, bounded] < family.upper[:, bounded])
                if not free.any():
                    continue
                title = signal.name if entry == MODEL else f"{entry}.{signal.name}"
                blank = Curve("", [], style="stairs" if signal.role == "input" else "line")
                (curve,) = plots.setdefault(title, Plot(title, [blank], role=signal.role)).curves
                curve.y += (pinned if is_state else x)[free, signal.position, None].tolist()
                if entry != MODEL:
                    curve.names += [names[member] for member in family.members[free]]
                curve.lower += lower[free, bounded].tolist()
                curve.upper += upper[free, bounded].tolist()
        return sorted(plots.values(), key=lambda plot: plot.role != "state")

    def _parameters(self, family: Family, parameters: NamedValues) -> Floats:
        blocks, p = family.template.parameters, family.p.copy()
        if blocks:
            own = pack(parameters, self._problem.names, family.members, blocks, "the step")
            p[:, : total_size(blocks)] = own[:, : total_size(blocks)]
        return p


def states_and_bounded(family: Family) -> tuple[Mask, Mask]:
    """Which variables are states or shares made of states; and by member, which have a bound."""
    limits, template = _Limits(family), family.template
    is_state = np.zeros(family.start.shape[1], bool)
    for grid in limits.state_grids:
        is_state[grid] = True
    is_bounded = np.isfinite(family.lower) | np.isfinite(family.upper)
    is_bounded[:, limits.limited] = True
    if template.definitions.size:
        found = whole_function(template).sparsity_jac(0, 1)
        reads = sp.csr_matrix((np.ones(found.nnz()), found.get_triplet()), found.shape)
        rows, shares = template.definitions
        is_state[shares] = reads[rows] @ ~is_state == 1
        # A share that is worked out from the party's own decisions cannot follow the others.
        is_bounded[:, shares] = True
    return is_state, is_bounded


class _Limits:
    """The rows of a family that are linear in a single variable."""

    def __init__(self, family: Family) -> None:
        self.family, template = family, family.template
        x, p = (ca.SX.sym("v", template.function.numel_in(k)) for k in (0, 1))
        _, g, h = without_terms(template)(x, p)
        rows = ca.vertcat(g, h)
        row, column = (np.array(k, np.intp) for k in ca.jacobian_sparsity(rows, x).get_triplet())
        alone = np.bincount(row, minlength=rows.numel()) == 1
        for term in template.terms:
            alone &= term.weights.getnnz(axis=1)[1:] == 0
        row, column = row[alone[row]], column[alone[row]]
        if row.size:
            linear = ~np.array(ca.which_depends(rows[row.tolist()], x, 2, True), bool)
            row, column = row[linear], column[linear]
        kept = rows[row.tolist()] if row.size else ca.SX(0, 1)
        self._rows = ca.Function("limits", [x, p], [kept])
        self._columns, self._is_equality = column, row < g.numel()

        self.limited = column[~self._is_equality]
        self._own = p.numel() - (0 if family.borrowed is None else family.borrowed.shape[1])
        # Between the declared parameters and the borrowed ones lie constants.
        declared, pins = total_size(template.parameters), dict[int, str]()
        for k, source in zip(*ca.jacobian_sparsity(kept, p).get_triplet(), strict=True):
            if self._is_equality[k] and not declared <= source < self._own:
                is_own = source < declared
                name = describe_variable(template.parameters, source) if is_own else ""
                pins.setdefault(int(column[k]), name)
        self.states: list[_Signal] = []
        self.state_grids: list[Indices] = []
        self.points: list[int] = []
        for block, grid in _grids(family):
            self._find_states(block, grid, pins)

    def _find_states(self, block: Block, grid: Indices, pins: dict[int, str]) -> None:
        is_pinned = np.isin(grid, list(pins))
        if not is_pinned.any():
            return
        first = following = grid
        if not is_pinned.all():
            # Time is the axis at whose start the largest share is pinned; of equals, the longest.
            shares = {
                axis: (is_pinned.take(0, axis).mean(), length)
                for axis, length in enumerate(block.shape)
                if length > 1
            }
            axis = max(shares, key=shares.__getitem__)
            if not shares[axis][0]:
                return
            first, following = (np.asarray(grid.take(k, axis)) for k in (0, 1))
            self.points.append(block.shape[axis])
        self.state_grids.append(grid)
        for index, position in np.ndenumerate(first):
            if int(position) in pins:
                name = pins[int(position)] or _entry_name(block, index)
                self.states.append(_Signal(name, "state", int(position), int(following[index])))

    def at(self, p: Floats, top: Floats) -> tuple[Floats, Floats, Floats]:
        """The values that equalities give the variables, and their lower and upper bounds."""
        family = self.family
        pinned = np.full_like(family.lower, np.nan)
        lower, upper = family.lower.copy(), family.upper.copy()
        if not self._columns.size:
            return pinned, lower, upper
        if family.borrowed is not None:
            # A row that holds a variable of the top level is no bound, and comes out as NaN.
            position = np.maximum(family.borrowed - FIRST_PARAMETER_SOURCE, -1)
            p = np.hstack([p[:, : self._own], np.append(top, np.nan)[position]])
        at_zero, at_one = (
            np.array(self._rows(np.full((lower.shape[1], len(p)), x), p.T)).T for x in (0.0, 1.0)
        )
        with np.errstate(all="ignore"):
            slopes = at_one - at_zero
            limits = -at_zero / slopes
        limits[~np.isfinite(limits)] = np.nan
        columns, equal = self._columns, self._is_equality
        pinned[:, columns[equal]] = limits[:, equal]
        np.fmax.at(lower.T, columns, np.where(~equal & (slopes < 0), limits, np.nan).T)
        np.fmin.at(upper.T, columns, np.where(~equal & (slopes > 0), limits, np.nan).T)
        return pinned, lower, upper


def _grids(family: Family) -> Iterator[tuple[Block, Indices]]:
    for block, where in block_slices(family.template.variables).items():
        yield block, np.arange(where.start, where.stop).reshape(block.shape, order="F")


def _inputs(
    problem: Problem, family: Family, copied: Mask, points: set[int], role: Role
) -> Iterator[_Signal]:
    """`points` are the lengths of the states' plans, by which the time axis is known."""
    entry = entry_of(problem.names[family.members[0]])
    given = problem.closed_loop.axes if problem.closed_loop else {}
    for block, grid in _grids(family):
        shape, is_plan = block.shape, len(block.shape) in (1, 2)
        columns = problem.offsets[family.members, None] + grid.ravel()
        if not grid.size or copied[columns].any() or (points and not is_plan):
            continue
        ranks = [(n + 1 in points, n in points, n, axis) for axis, n in enumerate(shape)]
        axis = given.get((entry, block.name), max(ranks)[-1] if shape else None)
        first = grid if axis is None else grid.take(0, axis)
        for index, position in np.ndenumerate(first):
            yield _Signal(_entry_name(block, index), role, int(position), int(position))


def _entry_name(block: Block, index: tuple[int, ...]) -> str:
    return f"{block.name}{list(index) if index else ''}"
