"""The built-in local solver: Newton's method on all subproblems of a process at once.

They form one block-diagonal system, so a step costs one factorisation however many they are.
Each keeps its own shift δ, step lengths and filter, and stops when it is solved.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from itertools import count

import numpy as np

from aladin_cli.core.deadline import Deadline
from aladin_cli.core.problem import Floats, Mask
from aladin_cli.numerics.filter import Filter, Merit
from aladin_cli.numerics.linear.factor import SymmetricFactor
from aladin_cli.numerics.linear.inertia import Shifts
from aladin_cli.numerics.linear.refinement import STEP_ACCURACY
from aladin_cli.numerics.local.proximal import Penalized, ProximalProblem
from aladin_cli.numerics.local.subset import Subset
from aladin_cli.numerics.model import Model, Point
from aladin_cli.numerics.newton import REGULARIZATION, NewtonSystem, Step, advance, step_limits
from aladin_cli.numerics.patterns import BlockPairs, row_of_entries
from aladin_cli.numerics.products import times, transposed_times
from aladin_cli.numerics.vectors import are_finite

_MOST_STEPS = 100
"""The steps of a persistent solve. Any other takes one."""
_QUICK_STEPS = 5
"""Newton's method needs no more from a warm start, unless it has met rounding."""
_BACKTRACKS = 12
"""Each costs an evaluation of all subproblems, and the outer method has other remedies."""
_MANY, _FEW = 1000, 0.1
"""Among so many subproblems, setting up so small a share anew costs less than a step of all."""
_MOST_AT_ONCE = 20_000
"""The most subproblems that step at once, as the factors of all would double the memory."""
_NEARLY_SOLVED = 100.0
"""What stalls or crawls within this multiple of the tolerance is left to the outer method."""
_TIGHT = 1e-4
"""The tolerance below which rounding can be what makes a solve slow."""
_ROUNDING = 100 * np.finfo(float).eps
_LARGE_ADDED_GRADIENT = 100.0
"""The added gradient above which the dual error is relative to it (Wächter and Biegler's s_max)."""
_OFF_CENTER = 0.9
"""s·z may miss τ by this share; any more, and a multiplier of 0 would pass."""
_DUAL_AT_REST = 0.5
"""A multiplier that changes by more than this share is still finding its active set."""


class _Matrix:
    """The Newton matrix with the penalty's Pᵀ diag(weights) P."""

    def __init__(self, system: NewtonSystem, penalized: Penalized) -> None:
        matrix, model, (rows, columns) = penalized.matrix, system.model, system.pattern()
        # Its upper triangle has a term for each pair of entries in a row.
        pairs = BlockPairs(row_of_entries(matrix))
        first, second = pairs.first[pairs.upper], pairs.second[pairs.upper]
        self._penalty_row = pairs.group[first]
        self._penalty_factor = matrix.data[first] * matrix.data[second]
        self.factors = SymmetricFactor(
            np.concatenate([rows, matrix.indices[first]]),
            np.concatenate([columns, matrix.indices[second]]),
            system.size,
        )
        self.owner = system.owner()
        self._row_counts = np.bincount(model.row_owner, minlength=model.count)

    def factor(self, values: Floats, weights: Floats) -> Mask:
        """Gives the subproblems that are not convex."""
        penalty = self._penalty_factor * weights.take(self._penalty_row)
        self.factors.factor(np.concatenate([values, penalty]))
        return self.factors.nonconvex_blocks(self.owner, self._row_counts)


class NewtonLocalSolver:
    def __init__(self, model: Model, penalized: Penalized, deadline: Deadline) -> None:
        self._model, self._penalized, self._deadline = model, penalized, deadline
        self._system = NewtonSystem(model)

    @cached_property
    def _matrix(self) -> _Matrix:
        """The matrix of all subproblems, made on first use: very many may never step at once."""
        return _Matrix(self._system, self._penalized)

    def solve(self, start: Point, problem: ProximalProblem, persist: bool) -> tuple[Point, Mask]:
        return (
            self._solve(start, problem, _MOST_STEPS) if persist else self._one_step(start, problem)
        )

    def _one_step(self, start: Point, problem: ProximalProblem) -> tuple[Point, Mask]:
        """One Newton step. Only subproblems that were solved at the start count as solved."""
        added_gradient = self._added_gradient(start, problem)
        unsolved = self._unsolved(start, added_gradient, problem, 1.0)
        point, solved = start, ~unsolved
        if solved.all():
            return point, solved
        if solved.size > _MOST_AT_ONCE:
            turn = (np.cumsum(unsolved) - 1) // _MOST_AT_ONCE
            for own in range(turn[-1] + 1):
                chosen = unsolved & (turn == own)
                point, _ = self._apart(point, problem, chosen, NewtonLocalSolver._one_step)
        elif self._are_few(unsolved):
            point, _ = self._apart(start, problem, unsolved, NewtonLocalSolver._one_step)
        elif step := self._newton_step(start, added_gradient, problem, None, unsolved):
            line_filter = Filter(self._violations(start), problem.tolerance)
            point, _ = self._search(start, added_gradient, step, problem, line_filter, unsolved)
        return point, solved

    def _solve(self, start: Point, problem: ProximalProblem, most_steps: int) -> tuple[Point, Mask]:
        model, point = self._model, start
        shifts = Shifts(model.count)
        line_filter = Filter(self._violations(start), problem.tolerance)
        stalled, at_rest = np.zeros(model.count, bool), np.zeros(model.count, bool)
        for taken in count():
            added_gradient = self._added_gradient(point, problem)
            unsolved = self._unsolved(point, added_gradient, problem, 1.0) & ~at_rest
            if not unsolved.any():
                return point, ~unsolved
            working = unsolved & ~stalled
            slow = taken >= _QUICK_STEPS and problem.tolerance < _TIGHT
            slow = slow and not self._far(point, added_gradient, problem, unsolved).any()
            if not working.any() or taken == most_steps or slow or self._deadline.passed:
                break
            if self._are_few(unsolved):
                rest = partial(NewtonLocalSolver._solve, most_steps=most_steps - taken)
                return self._apart(point, problem, unsolved, rest)
            step = self._newton_step(point, added_gradient, problem, shifts, working)
            if step is None:
                break
            at_rest |= working & self._negligible(point, step, problem)
            point, rejected = self._search(
                point, added_gradient, step, problem, line_filter, working
            )
            stalled |= rejected
        return point, ~self._far(point, added_gradient, problem, unsolved)

    def _are_few(self, unsolved: Mask) -> bool:
        return unsolved.size >= _MANY and int(np.count_nonzero(unsolved)) <= _FEW * unsolved.size

    def _apart(
        self,
        point: Point,
        problem: ProximalProblem,
        unsolved: Mask,
        solve: Callable[[NewtonLocalSolver, Point, ProximalProblem], tuple[Point, Mask]],
    ) -> tuple[Point, Mask]:
        """Goes on with the stragglers alone, so that they do not cost steps of the whole batch."""
        subset = Subset(self._model, self._penalized, unsolved)
        solver = NewtonLocalSolver(subset.model, subset.penalized, self._deadline)
        solved = ~unsolved
        part, solved[unsolved] = solve(solver, subset.point(point), subset.problem(problem))
        return subset.put_back(part, point), solved

    def _added_gradient(self, point: Point, problem: ProximalProblem) -> Floats:
        """The gradient of the terms added to f."""
        matrix = self._penalized.matrix
        deviation = times(matrix, point.x, onto=-problem.target)
        return transposed_times(matrix, problem.weights * deviation, onto=problem.linear.copy())

    def _violations(self, point: Point) -> Floats:
        return self._model.totals(self._model.row_owner, np.abs(point.residual))

    def _merit(self, point: Point, origin: Point, problem: ProximalProblem) -> Merit:
        model, penalized = self._model, self._penalized
        deviation = times(penalized.matrix, point.x, onto=-problem.target)
        # Measured from the origin, since linearᵀx itself can be large enough to hide a decrease.
        linear = model.totals(model.variable_owner, problem.linear * (point.x - origin.x))
        penalty = model.totals(penalized.owner, 0.5 * problem.weights * deviation**2)
        logarithms = model.totals(model.slack_owner, np.log(point.s) - model.damping * point.s)
        objective = point.at.objectives - problem.barrier * logarithms + penalty
        return Merit(self._violations(point), objective + linear)

    def _unsolved(
        self, point: Point, added_gradient: Floats, problem: ProximalProblem, slack: float
    ) -> Mask:
        model, tolerance = self._model, slack * problem.tolerance
        unsolved = ~np.isfinite(point.at.objectives)
        dual_tolerance = tolerance * np.maximum(1.0, np.abs(added_gradient) / _LARGE_ADDED_GRADIENT)
        for owner, error, allowed in (
            (
                model.variable_owner,
                point.lagrangian_gradient + added_gradient + problem.barrier * point.damping_force,
                dual_tolerance,
            ),
            (model.row_owner, point.residual, tolerance),
            (
                model.slack_owner,
                point.products - problem.barrier,
                _OFF_CENTER * max(tolerance, slack * problem.barrier),
            ),
        ):
            unsolved[owner[~(np.abs(error) <= allowed)]] = True
        return unsolved

    def _far(
        self, point: Point, added_gradient: Floats, problem: ProximalProblem, unsolved: Mask
    ) -> Mask:
        return unsolved & self._unsolved(point, added_gradient, problem, _NEARLY_SOLVED)

    def _negligible(self, point: Point, step: Step, problem: ProximalProblem) -> Mask:
        """Where the step is lost in rounding, so that no better solution is to be had."""
        model = self._model
        negligible = np.ones(model.count, bool)
        moves = np.abs(step.x) > _ROUNDING * (1 + np.abs(point.x))
        negligible[model.variable_owner[moves]] = False
        negligible[model.slack_owner[np.abs(step.z) > _DUAL_AT_REST * point.z]] = False
        violated = np.abs(point.residual) > max(problem.tolerance, REGULARIZATION)
        negligible[model.row_owner[violated]] = False
        return negligible

    def _newton_step(
        self,
        point: Point,
        added_gradient: Floats,
        problem: ProximalProblem,
        shifts: Shifts | None,
        working: Mask,
    ) -> Step | None:
        """The local Newton steps. Without `shifts`, a non-convex subproblem stays where it is."""
        model, system, matrix = self._model, self._system, self._matrix
        gradient = (
            point.lagrangian_gradient + added_gradient + problem.barrier * point.damping_force
        )
        complementarity_rhs = problem.barrier - point.products
        rhs = system.rhs(point, gradient, point.residual, complementarity_rhs)
        if not (are_finite(point.hessian) and are_finite(rhs)):
            return None
        if shifts:
            shifts.restart()
        while True:
            shift = shifts.values.take(model.variable_owner) if shifts else 0.0
            values = system.values(point, point.hessian, shift + REGULARIZATION, REGULARIZATION)
            wrong = matrix.factor(values, problem.weights)
            if not (shifts and wrong.any()):
                break
            if not shifts.increase(wrong):
                return None
        moving = working & ~wrong
        if not moving.all():
            rhs[~moving.take(matrix.owner)] = 0.0
        return system.step(point, matrix.factors.solve(rhs, STEP_ACCURACY), complementarity_rhs)

    def _search(
        self,
        point: Point,
        added_gradient: Floats,
        step: Step,
        problem: ProximalProblem,
        line_filter: Filter,
        working: Mask,
    ) -> tuple[Point, Mask]:
        """Backtracks in each subproblem. Returns the new point, and where no step was accepted."""
        model, barrier = self._model, problem.barrier
        if not are_finite(step.x):
            return point, working
        primal = working * step_limits(model, point.s, step.s, barrier)
        dual = working * step_limits(model, point.z, step.z, barrier)
        now = self._merit(point, point, problem)
        slope = model.totals(model.variable_owner, (point.at.gradient + added_gradient) * step.x)
        slope -= barrier * model.totals(model.slack_owner, (1 / point.s - model.damping) * step.s)
        for _ in range(_BACKTRACKS):
            trial = advance(point, step, primal, dual, barrier)
            accepted = line_filter.accepts(now, self._merit(trial, point, problem), slope, primal)
            rejected = working & ~accepted
            if not rejected.any():
                return trial, rejected
            primal[rejected] /= 2
        return advance(point, step, primal * ~rejected, dual * ~rejected, barrier), rejected
