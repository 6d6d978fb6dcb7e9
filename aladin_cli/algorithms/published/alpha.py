"""ALADIN as published: Algorithm 1 of the ALADIN-α paper, with Σ = (ρ/2) diag(σ), Δ = (μ/2) I."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from aladin_cli.algorithms.coordination import Coordinator
from aladin_cli.algorithms.method import Iteration, Method, Start
from aladin_cli.algorithms.published.alpha_qp import ActiveSetQp
from aladin_cli.algorithms.share import Share
from aladin_cli.algorithms.stall import StallWatch
from aladin_cli.algorithms.stopping import post_finite, require_finite
from aladin_cli.core.problem import Floats
from aladin_cli.numerics.local.proximal import Penalized, ProximalProblem
from aladin_cli.numerics.model import Evaluation
from aladin_cli.numerics.vectors import norm

_SIGMA_DECREASE, _SIGMA_GROWTH = 0.8, 2.0
"""The toolbox's rule: a weight doubles where the local step has not shrunk to this share."""
_STALL_WINDOW = 15
"""The method converges in about so many iterations, if at all."""
_INNER_ACCURACY, _LEAST_VIOLATION = 1e-3, 0.1
"""An inner method may leave this share of the violation plus that of the tolerance."""


class Alpha(Method):
    coordinator: Coordinator

    def __init__(self, share: Share) -> None:
        super().__init__(share)
        self._local_solver = self.make_local_solver(Penalized.variables(self.model))
        self._qp = ActiveSetQp(share)
        self.coordinator = self._qp.coordinator
        self._first_sigma = np.asarray(share.local.sigma)
        self._rho, self._uniform_mu = self.options.rho, self.options.mu

    def state(self) -> dict[str, Any]:
        return {"alpha_rho": self._rho, "alpha_mu": self._uniform_mu}

    def _iterate_from(self, start: Start) -> NoReturn:
        share, options = self.share, self.options
        point, lam = start.iterate.point, start.iterate.lam
        require_finite(share, point, "at the start")
        z = point.x if start.warm else share.start
        self._reset(start.state if start.resumed else {})
        watch, coordination_step = StallWatch(share, _STALL_WINDOW), 0.0
        while True:
            # 1. Parallelisable step.
            problem = ProximalProblem(
                share.coupling_force(lam), self._rho * self._sigma, z, 0.0, 0.0
            )
            with share.timers("nlp"):
                guess = replace(point, at=Evaluation(self.model, z))
                point, solved = self._local_solver.solve(guess, problem, persist=True)
            iterate = share.iterate(point, lam)
            local_step = norm(self.model.scale * (point.x - z))
            # 2. Termination criterion.
            check, require_smooth = (
                watch.post(iterate, solved),
                post_finite(share, point, "at a point reached"),
            )
            self.report(Iteration(iterate, local_step, coordination_step))
            check(self.residuals)
            require_smooth()

            # 3. Sensitivity evaluation, and 4. consensus step.
            violation = min(self.residuals.feasibility + _LEAST_VIOLATION * options.tolerance, 1.0)
            step, lam_step = self._qp.solve(iterate, self._mu, _INNER_ACCURACY * violation)
            # 5. Line search, of fixed length, and the new weights.
            self._update_sigma(np.abs(point.x - z))
            self._update_mu(np.abs(iterate.row_residual))
            z, lam = point.x + options.step_size * step, lam + options.step_size * lam_step
            coordination_step = norm(self.model.scale * step)

    def _reset(self, state: dict[str, Any]) -> None:
        self._rho = state.get("alpha_rho", self.options.rho)
        self._uniform_mu = state.get("alpha_mu", self.options.mu)
        self._sigma, self._mu = self._first_sigma, np.full(self.network.slots, self._uniform_mu)
        self._last_step: Floats | float = np.inf
        self._last_violation: Floats | float = np.inf
        self._qp.reset()

    def _update_sigma(self, local_step: Floats) -> None:
        options = self.options
        if options.sigma_rule == "dynamic":
            slow = local_step > np.maximum(_SIGMA_DECREASE * self._last_step, options.tolerance)
            slow &= self._rho * self._sigma < options.rho_max
            self._sigma = np.where(slow, _SIGMA_GROWTH, 1) * self._sigma
            self._last_step = local_step
        elif self._rho < options.rho_max:
            self._rho *= options.rho_growth

    def _update_mu(self, violation: Floats) -> None:
        options = self.options
        if options.mu_rule == "per-row":
            slow = violation > options.mu_row_decrease * self._last_violation
            slow &= self._mu < options.mu_row_max
            raised = np.minimum(options.mu_row_growth * self._mu, options.mu_row_max)
            self._mu, self._last_violation = np.where(slow, raised, self._mu), violation
        elif self._uniform_mu < options.mu_max:
            self._uniform_mu *= options.mu_growth
            self._mu = np.full(self.network.slots, self._uniform_mu)
