"""The reference: IPOPT on the assembled problem, judged by the same stop test as the others."""

from __future__ import annotations

from typing import Any, NoReturn

import casadi as ca
import numpy as np

from aladin_cli.algorithms.method import Iteration, Method, Report, Start
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.stopping import Stop, largest_violations, require_finite, runaway
from aladin_cli.core.result import Status
from aladin_cli.numerics import casadi_solvers
from aladin_cli.numerics.casadi_solvers import Answer, Watcher, as_arrays
from aladin_cli.numerics.functions.symbolic import casadi_matrix, whole_function
from aladin_cli.numerics.linear.factor import norm
from aladin_cli.numerics.starts import UserPoint, cold_point


class Central(Method):
    def __init__(self, share: Share) -> None:
        super().__init__(share)
        model, coupling = self.model, share.problem.coupling
        x = ca.SX.sym("x", model.size)
        parameters, objective, equalities, inequalities, first = [], 0, [], [], 0
        for family in model.functions.families:
            count, size = family.start.shape
            parameters.append(ca.SX.sym("p", family.p.shape[1], count))
            own = ca.reshape(x[first : first + count * size], size, count)
            f, g, h = whole_function(family.template).map(count)(own, parameters[-1])
            objective += ca.sum2(f)
            equalities.append(ca.vec(g))
            inequalities.append(ca.vec(h))
            first += count * size
        rows = casadi_matrix(coupling.matrix[:, self.network.columns]) @ x - coupling.b
        spare = casadi_solvers.spare_variables(
            int(model.free.sum()), model.equalities + coupling.b.size
        )
        self._spare = np.zeros(spare.numel())
        self._nlp = {
            "x": ca.vertcat(x, spare),
            "p": ca.vertcat(*map(ca.vec, parameters)),
            "f": objective + ca.sumsqr(spare),
            "g": ca.densify(ca.vertcat(*equalities, *inequalities, rows)),
        }
        self._watcher = Watcher(self._nlp)
        self._solver = self._make_solver({"tol": self.options.tolerance / 100})

    def _make_solver(self, settings: dict[str, Any], **derivatives: ca.Function) -> ca.Function:
        tolerance = self.options.tolerance
        settings |= {
            "max_iter": self.options.max_iterations + 1,
            "constr_viol_tol": tolerance / 100,
            "bound_relax_factor": min(1e-8, tolerance / 100),
        }
        watcher = {"iteration_callback": self._watcher}
        return casadi_solvers.ipopt(self._nlp, settings, **watcher, **derivatives)

    def describe(self) -> dict[str, str]:
        return {"qp_solver": "MUMPS", "local_solver": "ipopt", "inner_algorithm": "none"}

    def state(self) -> dict[str, Any]:
        return {}

    def run(self, start: Start, report: Report) -> NoReturn:
        share = self.share
        require_finite(share, cold_point(self.model, start.iterate.point.x, 1.0), "at the start")
        iterate, outcome = self._solve(self._solver, start.iterate, report)
        if outcome not in ("Infeasible_Problem_Detected", "Diverging_Iterates"):
            # IPOPT's own test is not scale-free; where it stops short, it gets our scaling.
            settings = {
                "tol": self.options.tolerance * 1e-5,
                "obj_scaling_factor": 1 / share.objective_unit,
                "mu_init": 1e-6,
            }
            second = self._make_solver(settings, **casadi_solvers.derivatives(self._solver))
            iterate, outcome = self._solve(second, iterate, report)
        if outcome == "Infeasible_Problem_Detected":
            cause = f"IPOPT finds no feasible point: {largest_violations(share, iterate)}."
            raise Stop(Status.INFEASIBLE, f"{cause} Check these and the bounds.")
        if outcome == "Diverging_Iterates":
            cause = f"IPOPT's iterates diverge: {runaway(share, iterate.point)}."
            raise Stop(Status.DIVERGED, f"{cause} The problem may be unbounded.")
        cause = f"IPOPT ended with {outcome} at a KKT residual of {self.residuals.largest:.2g}."
        raise Stop(Status.FAILED, f"{cause} 'aladin check' looks for causes.")

    def _solve(self, solver: ca.Function, start: Iterate, report: Report) -> tuple[Iterate, str]:
        model, spare = self.model, self._spare
        previous = [start]
        pending: list[Iterate] = []

        def send(iterate: Iterate, final: bool) -> None:
            step = norm(iterate.point.at.user_x - previous[0].point.at.user_x)
            previous[0] = iterate
            report(Iteration(iterate, coordination_step=step, final=final))

        def see(answer: Answer) -> None:
            # Reported one call late: the first call is the start, and the last is the answer.
            if len(pending) > 1:
                send(pending.pop(), final=False)
            pending.append(self._iterate(answer))

        self._watcher.see, self._watcher.raised = see, None
        lower = np.zeros(self._nlp["g"].numel())
        lower[model.equalities : model.rows] = -np.inf
        with self.share.timers("nlp"):
            answer = solver(
                x0=np.append(start.point.at.user_x, spare),
                p=model.functions.stack("p"),
                lbx=np.append(model.lower, spare - np.inf),
                ubx=np.append(model.upper, spare + np.inf),
                lbg=lower,
                ubg=0.0,
            )
        if self._watcher.raised:
            raise self._watcher.raised
        send(self._iterate(as_arrays(answer)), final=True)
        return previous[0], solver.stats()["return_status"]

    def _iterate(self, answer: Answer) -> Iterate:
        model = self.model
        equalities, inequalities, lam = np.split(answer["lam_g"], [model.equalities, model.rows])
        on_bounds = answer["lam_x"][: model.size]
        point = UserPoint(
            answer["x"][: model.size], equalities, inequalities, -on_bounds, on_bounds
        )
        return self.share.from_user(point, lam)
