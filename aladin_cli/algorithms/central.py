"""The reference: IPOPT on the assembled problem, judged by the same stop test as the others."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NoReturn

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.algorithms.divergence import diverged
from aladin_cli.algorithms.method import Iteration, Method, Start
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.stopping import Stop, largest_violations, require_finite
from aladin_cli.core.result import Status
from aladin_cli.core.symbols import casadi_matrix
from aladin_cli.numerics import casadi_solvers
from aladin_cli.numerics.casadi_solvers import Answer, Watcher, as_arrays
from aladin_cli.numerics.functions.symbolic import whole_function
from aladin_cli.numerics.starts import UserPoint, cold_point
from aladin_cli.numerics.vectors import norm

_TOLERANCE_SHARE, _SECOND_SHARE = 1e-2, 1e-5
"""IPOPT's own test is weaker than ours, so it gets this share of the tolerance, and then that."""
_RELAXATION_SHARE = 1e-4
"""IPOPT's relaxation of bounds, as a share of the tolerance; the true bounds judge its point."""
_SECOND_BARRIER = 1e-6
"""The second run starts near a solution."""


class Central(Method):
    def __init__(self, share: Share) -> None:
        super().__init__(share)
        model, network = self.model, self.network
        _, self._first_slot, self._row_of_slot = np.unique(network.slot_row, True, True)
        merge = (np.ones(network.slots), (self._row_of_slot, np.arange(network.slots)))
        matrix = sp.csr_matrix(merge, (self._first_slot.size, network.slots)) @ network.matrix
        x, scale = (ca.SX.sym(name, model.size) for name in ("x", "scale"))
        own_x = scale * x
        parameters, objective, equalities, inequalities, first = [], 0, [], [], 0
        for family in model.functions.families:
            count, size = family.start.shape
            parameters.append(ca.SX.sym("p", family.p.shape[1], count))
            own = ca.reshape(own_x[first : first + count * size], size, count)
            f, g, h = whole_function(family.template).map(count)(own, parameters[-1])
            objective += ca.sum2(f)
            equalities.append(ca.vec(g))
            inequalities.append(ca.vec(h))
            first += count * size
        local = ca.veccat(*equalities, *inequalities)[model.functions.template_rows.tolist(), 0]
        rows = ca.vertcat(local, casadi_matrix(matrix) @ own_x - network.b[self._first_slot])
        factors = ca.SX.sym("factors", 1 + rows.numel())
        free = int(np.count_nonzero(model.free))
        spare = casadi_solvers.spare_variables(free, model.equalities + matrix.shape[0])
        self._spare = np.zeros(spare.numel())
        self._nlp = {
            "x": ca.vertcat(x, spare),
            "p": ca.veccat(*parameters, scale, factors),
            "f": factors[0] * objective + ca.sumsqr(spare),
            "g": ca.densify(factors[1:, 0] * rows),
        }
        self._watcher = Watcher(self._nlp)
        tolerance = self.options.tolerance
        settings = {
            "tol": _TOLERANCE_SHARE * tolerance,
            "bound_relax_factor": _RELAXATION_SHARE * tolerance,
        }
        self._solver = self._make_solver(settings)

    def _make_solver(self, settings: dict[str, Any], **derivatives: ca.Function) -> ca.Function:
        settings |= {
            "max_iter": self.options.max_iterations + 1,
            "constr_viol_tol": settings["tol"],
        }
        return casadi_solvers.ipopt(
            self._nlp, settings, iteration_callback=self._watcher, **derivatives
        )

    @cached_property
    def _second_solver(self) -> ca.Function:
        settings = {
            "tol": _SECOND_SHARE * self.options.tolerance,
            "mu_init": _SECOND_BARRIER,
            "bound_relax_factor": 0,
        }
        settings |= dict.fromkeys(("bound_push", "bound_frac"), _SECOND_BARRIER)
        return self._make_solver(settings, **casadi_solvers.derivatives(self._solver))

    def describe(self) -> dict[str, str]:
        return {"qp_solver": "MUMPS", "local_solver": "ipopt", "inner_algorithm": "none"}

    def state(self) -> dict[str, Any]:
        return {}

    def _iterate_from(self, start: Start) -> NoReturn:
        share, iterate = self.share, start.iterate
        require_finite(share, cold_point(self.model, iterate.point.x, 1.0), "at the start")
        for solver in (lambda: self._solver, lambda: self._second_solver):
            iterate, outcome = self._solve(solver(), iterate)
            if outcome == "Infeasible_Problem_Detected":
                cause = f"IPOPT finds no feasible point: {largest_violations(share, iterate)}."
                raise Stop(Status.INFEASIBLE, f"{cause} Check these and the bounds.")
            if outcome == "Diverging_Iterates":
                raise diverged(share, iterate)
            self.check_scale(iterate)
        cause = f"IPOPT ended with {outcome} at a KKT residual of {self.residuals.largest:.2g}."
        raise Stop(Status.FAILED, f"{cause} 'aladin check' looks for causes.")

    def _solve(self, solver: ca.Function, start: Iterate) -> tuple[Iterate, str]:
        model, spare, scaling = self.model, self._spare, self.model.scaling
        previous = [start]
        pending: list[Iterate] = []

        def send(iterate: Iterate, final: bool) -> None:
            step = norm(iterate.point.at.user_x - previous[0].point.at.user_x)
            previous[0] = iterate
            self.report(Iteration(iterate, coordination_step=step, final=final))

        def see(answer: Answer) -> None:
            # Reported one call late: the first call is the start, and the last is the answer.
            if len(pending) > 1:
                send(pending.pop(), final=False)
            pending.append(self._iterate(answer))

        self._watcher.pass_to(see)
        lower, upper = model.row_limits()
        room = np.where(model.settled[model.rows :], np.inf, 0.0)[self._first_slot]
        self._factors = np.append(model.row_factors, scaling.slots[self._first_slot])
        with self.share.timers("nlp"):
            answer = solver(
                x0=np.append(start.point.at.user_x / scaling.variables, spare),
                p=np.concatenate(
                    [
                        model.functions.finite_parameters(),
                        scaling.variables,
                        [scaling.objective],
                        self._factors,
                    ]
                ),
                lbx=np.append(model.lower / scaling.variables, spare - np.inf),
                ubx=np.append(model.upper / scaling.variables, spare + np.inf),
                lbg=np.append(lower, -room),
                ubg=np.append(upper, room),
            )
        if self._watcher.raised:
            raise self._watcher.raised
        send(self._iterate(as_arrays(answer)), final=True)
        return previous[0], solver.stats()["return_status"]

    def _iterate(self, answer: Answer) -> Iterate:
        model, scaling = self.model, self.model.scaling
        on_rows = answer["lam_g"] * self._factors / scaling.objective
        equalities, inequalities, lam = np.split(on_rows, [model.equalities, model.rows])
        on_bounds = answer["lam_x"][: model.size] / scaling.variables / scaling.objective
        x = answer["x"][: model.size] * scaling.variables
        point = UserPoint(x, equalities, inequalities, -on_bounds, on_bounds)
        return self.share.from_user(point, lam[self._row_of_slot])
