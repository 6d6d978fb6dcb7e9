"""IPOPT or CasADi's SQP method as the local solver, one subproblem at a time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.deadline import Deadline, OutOfTime
from aladin_cli.core.problem import Floats, Indices, Mask, Template
from aladin_cli.numerics import casadi_solvers
from aladin_cli.numerics.functions.symbolic import whole_function
from aladin_cli.numerics.local.proximal import LocalSolver, Penalized, ProximalProblem
from aladin_cli.numerics.model import Evaluation, Model, Point

_EXACT_TOLERANCE, _IPOPT_TOLERANCE = 1e-10, 1e-8
"""The published method needs exact local solutions; with a barrier, IPOPT's default may do."""
_BARRIER_SHARE = 0.1
"""If it is below this share of τ, so that s·z is near τ."""
_ITERATIONS, _PERSISTENT_ITERATIONS = 30, 500
"""A trial point is given up early, since the Newton step can stand in for it."""
_NO_PUSH = 1e-14
"""IPOPT refuses 0, and a warm start is interior already."""
_WARM_START = {"warm_start_init_point": "yes"} | {
    f"warm_start_{push}": _NO_PUSH
    for push in (
        "bound_push",
        "bound_frac",
        "slack_bound_push",
        "slack_bound_frac",
        "mult_bound_push",
    )
}


class _LocalNlp:
    """The scaled local problem of one template and one pattern of P, and its solver objects."""

    def __init__(
        self, template: Template, kept: Indices, pattern: sp.csr_matrix, free_variables: int
    ) -> None:
        function = whole_function(template)
        size, equalities = function.numel_in(0), int((kept < function.numel_out(1)).sum())
        rows, penalties = kept.size, pattern.shape[0]
        sizes = [function.numel_in(1), size, size, 1, rows, size, penalties, penalties]
        inputs = [ca.SX.sym("p", length) for length in [*sizes, pattern.nnz]]
        p, fixed, scale, on_objective, on_rows, linear, weights, target, entries = inputs
        x = ca.SX.sym("x", size)
        f, g, h = function(fixed + scale * x, p)
        by_rows = ca.Sparsity(size, penalties, pattern.indptr.tolist(), pattern.indices.tolist())
        deviation = ca.SX(by_rows, entries).T @ x - target
        spare = casadi_solvers.spare_variables(free_variables, equalities)
        added = ca.dot(linear, x) + ca.dot(weights, deviation**2) / 2 + ca.sumsqr(spare)
        self.spare = spare.numel()
        self._nlp = {
            "x": ca.vertcat(x, spare),
            "p": ca.vertcat(*inputs),
            "f": on_objective * f + added,
            "g": ca.densify(on_rows * ca.veccat(g, h)[kept.tolist(), 0]),
        }
        self._derivatives: dict[str, ca.Function] = {}
        self._solvers: dict[tuple[float, bool, bool], ca.Function] = {}

    def solver(self, name: str, barrier: float, persist: bool, deadline: Deadline) -> ca.Function:
        """Options are fixed per solver object, so each τ has its own; they share derivatives."""
        key = (barrier, persist, deadline.is_set)
        if key not in self._solvers:
            self._solvers = {k: solver for k, solver in self._solvers.items() if k[0] == barrier}
            watched = {"iteration_callback": self._watcher} if deadline.is_set else {}
            self._solvers[key] = (
                self._ipopt(barrier, persist, watched)
                if name == "ipopt"
                else casadi_solvers.sqpmethod(self._nlp, _EXACT_TOLERANCE * 10, **watched)
            )
        if deadline.is_set:
            self._watcher.pass_to(partial(_stop_after, deadline))
        return self._solvers[key]

    @cached_property
    def _watcher(self) -> casadi_solvers.Watcher:
        return casadi_solvers.Watcher(self._nlp)

    def _ipopt(self, barrier: float, persist: bool, watched: dict[str, Any]) -> ca.Function:
        settings: dict[str, Any] = {
            "max_iter": _PERSISTENT_ITERATIONS if persist else _ITERATIONS,
            "bound_relax_factor": 0,
            "tol": _EXACT_TOLERANCE,
        }
        if barrier:
            settings |= _WARM_START | {
                "tol": min(_IPOPT_TOLERANCE, max(_BARRIER_SHARE * barrier, _EXACT_TOLERANCE)),
                "mu_init": barrier,
                "mu_target": barrier,
                "nlp_scaling_method": "none",
                "kappa_d": 0,
            }
        solver = casadi_solvers.ipopt(self._nlp, settings, **self._derivatives, **watched)
        self._derivatives = casadi_solvers.derivatives(solver)
        return solver


def _stop_after(deadline: Deadline, _: casadi_solvers.Answer) -> None:
    if deadline.passed:
        raise OutOfTime


@dataclass(frozen=True)
class _Places:
    """Where one subproblem's entries lie in the stacked vectors."""

    variables: slice
    rows: Indices
    penalties: slice
    matrix: sp.csr_matrix
    nlp: _LocalNlp


class CasadiLocalSolver:
    def __init__(
        self, model: Model, penalized: Penalized, deadline: Deadline, name: str = "ipopt"
    ) -> None:
        self._deadline = deadline
        self._model, self._penalized, self._name = model, penalized, name
        self._penalty_starts = np.searchsorted(penalized.owner, np.arange(model.count + 1))
        widths = np.array([family.p.shape[1] for family in model.functions.families], np.intp)
        self._parameter_starts = np.append(0, np.cumsum(widths[model.functions.family_of]))
        self._nlps: dict[tuple[Any, ...], _LocalNlp] = {}
        self._places: dict[int, _Places] = {}

    def solve(self, start: Point, problem: ProximalProblem, persist: bool) -> tuple[Point, Mask]:
        return self.solve_rest(start, problem, persist, np.zeros(self._model.count, bool))

    def solve_rest(
        self, start: Point, problem: ProximalProblem, persist: bool, solved: Mask
    ) -> tuple[Point, Mask]:
        """Solves those not yet `solved`. Under a barrier one failure decides, so it stops there."""
        model, bounds = self._model, self._model.bounds
        limits = np.where(model.free, [[-np.inf], [np.inf]], 0.0)
        limits[(model.side < 0).astype(int), model.bounded] = model.limits
        row_lower, row_upper = model.row_limits()
        x, on_rows = start.x.copy(), start.row_multipliers.copy()
        on_bounds = -model.on_variables(model.side * start.z[:bounds])
        p, factors = model.functions.finite_parameters(), model.row_factors
        solved, changed = solved.copy(), np.zeros(model.count, bool)
        for index in np.flatnonzero(~solved).tolist():
            if self._deadline.passed:
                break
            places = self._places_of(index)
            own, rows, spare = places.variables, places.rows, np.zeros(places.nlp.spare)
            solver = places.nlp.solver(self._name, problem.barrier, persist, self._deadline)
            answer = solver(
                x0=np.append(x[own], spare),
                p=self._inputs(index, problem, p, factors),
                lbx=np.append(limits[0, own], spare - np.inf),
                ubx=np.append(limits[1, own], spare + np.inf),
                lbg=row_lower[rows],
                ubg=row_upper[rows],
                lam_x0=np.append(on_bounds[own], spare),
                lam_g0=on_rows[rows],
            )
            solved[index] = _succeeded(solver.stats())
            if solved[index]:
                changed[index] = True
                x[own] = answer["x"].full().ravel()[: x[own].size]
                on_bounds[own] = answer["lam_x"].full().ravel()[: x[own].size]
                on_rows[rows] = answer["lam_g"].full().ravel()
            elif problem.barrier:
                break
        at = Evaluation(model, x)
        s, z = self._slacks_and_multipliers(at, on_bounds, on_rows, problem.barrier)
        fresh = changed[model.slack_owner]
        s, z = np.where(fresh, s, start.s), np.where(fresh, z, start.z)
        return Point(at, s, on_rows[: model.equalities], z), solved

    def _slacks_and_multipliers(
        self, at: Evaluation, on_bounds: Floats, on_rows: Floats, barrier: float
    ) -> tuple[Floats, Floats]:
        """CasADi gives one multiplier for both bounds of a variable; this parts them."""
        model = self._model
        net = np.concatenate([-model.side * on_bounds[model.bounded], on_rows[model.equalities :]])
        s, z = np.maximum(at.slacks, 0.0), np.maximum(net, 0.0)
        if not barrier:
            return s, z
        # s·z = τ gives the smaller of the two, which rounding leaves inexact, from the larger.
        active = z > s
        inactive_z = np.where(active, 0.0, barrier / np.maximum(s, np.finfo(float).tiny))
        z[: model.bounds] += model.on_variables(inactive_z[: model.bounds])[model.bounded]
        return np.where(active, barrier / z, s), np.where(active, z, inactive_z)

    def _inputs(self, index: int, problem: ProximalProblem, p: Floats, factors: Floats) -> Floats:
        model, places = self._model, self._places[index]
        return np.concatenate(
            [
                p[slice(*self._parameter_starts[index : index + 2])],
                model.fixed[places.variables],
                model.scale[places.variables],
                [model.scaling.objective],
                factors[places.rows],
                problem.linear[places.variables],
                problem.weights[places.penalties],
                problem.target[places.penalties],
                places.matrix.data,
            ]
        )

    def _places_of(self, index: int) -> _Places:
        if index not in self._places:
            functions = self._model.functions
            variables = slice(*functions.variable_starts[index : index + 2])
            penalties = slice(*self._penalty_starts[index : index + 2])
            matrix = self._penalized.matrix[penalties, variables].sorted_indices()
            template = functions.families[functions.family_of[index]].template
            free = int(self._model.free[variables].sum())
            kept = functions.template_rows_of(index)
            key = (
                template,
                free,
                kept.tobytes(),
                matrix.indptr.tobytes(),
                matrix.indices.tobytes(),
            )
            if key not in self._nlps:
                self._nlps[key] = _LocalNlp(template, kept, matrix, free)
            rows = functions.rows_of(index)
            self._places[index] = _Places(variables, rows, penalties, matrix, self._nlps[key])
        return self._places[index]


def _succeeded(statistics: dict[str, Any]) -> bool:
    at_rounding_level = statistics["return_status"] == "Search_Direction_Becomes_Too_Small"
    return statistics["success"] or at_rounding_level


class WithFallback:
    """Hands the subproblems on which a first solver stalls to IPOPT."""

    def __init__(self, first: LocalSolver, fallback: CasadiLocalSolver) -> None:
        self._first, self._fallback = first, fallback

    def solve(self, start: Point, problem: ProximalProblem, persist: bool) -> tuple[Point, Mask]:
        point, solved = self._first.solve(start, problem, persist)
        if solved.all() or not persist:
            return point, solved
        return self._fallback.solve_rest(point, problem, persist, solved)
