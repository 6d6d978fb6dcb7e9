"""Steps 3 and 4 of the paper's Algorithm 1: the sensitivities and the coordination QP.

    minimise Σ ½ Δx_iᵀ B_i Δx_i + ∇f_iᵀ Δx_i + λᵀs + (μ/2)‖s‖²
    subject to Σ A_i (x_i + Δx_i) − b = s,   C_i Δx_i = 0

C_i holds the equalities and the active inequalities and bounds. The nullspace method puts
Δx_i = Z_i Δv_i with C_i Z_i = 0 instead.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from aladin_cli.algorithms.coordination import Structure, make_coordinator
from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.stopping import Stop
from aladin_cli.core.problem import Floats, Indices
from aladin_cli.core.result import Status
from aladin_cli.numerics.linear.hessians import bfgs_update, flipped, nullspace
from aladin_cli.numerics.model import Point
from aladin_cli.numerics.newton import REGULARIZATION
from aladin_cli.numerics.patterns import row_of_entries


class ActiveSetQp:
    def __init__(self, share: Share) -> None:
        self._share, self._model, self._options = share, share.model, share.options
        self.coordinator = make_coordinator(share.network, share.options)
        starts = share.model.functions.variable_starts
        self._spans = [slice(*span) for span in pairwise(starts.tolist())]
        self.reset()

    def reset(self) -> None:
        self._last: tuple[Point, list[Floats]] | None = None

    def solve(self, iterate: Iterate, mu: Floats, allowed_error: float) -> tuple[Floats, Floats]:
        """Δx and Δλ."""
        share, options = self._share, self._options
        with share.timers("sensitivities"):
            hessians = self._hessians(iterate.point)
            active, multipliers, owner = self._active_constraints(iterate.point)
            # The multipliers' term changes nothing but keeps the right-hand side small.
            gradient = iterate.point.at.gradient + share.coupling_force(iterate.lam)
            gradient = gradient + active.T @ multipliers
            bases = [sp.identity(span.stop - span.start) for span in self._spans]
            if options.nullspace:
                bases = self._nullspaces(active, owner)
                hessians = [z.T @ hessian @ z for z, hessian in zip(bases, hessians, strict=True)]
                active, owner = active[:0], owner[:0]
        if options.regularize:
            with share.timers("regularization"):
                hessians = [flipped(hessian, options.eigenvalue_floor) for hessian in hessians]
        with share.timers("qp"):
            basis = _block_diagonal(bases)
            self._factor(hessians, active @ basis, owner, share.coupling @ basis, mu)
            rhs = np.concatenate([-basis.T @ gradient, np.zeros(owner.size)])
            solution, lam = self.coordinator.solve(
                rhs, -iterate.row_residual, iterate.lam, allowed_error
            )
        if share.network.any(not np.isfinite(solution.sum() + lam.sum())):
            raise _singular()
        return basis @ solution[: basis.shape[1]], lam

    def _nullspaces(self, active: sp.csr_matrix, owner: Indices) -> list[Floats]:
        order = np.argsort(owner, kind="stable")
        grouped = active[order]
        ends = np.searchsorted(owner[order], np.arange(len(self._spans) + 1)).tolist()
        return [
            nullspace(grouped[first:last, span].toarray())
            for (first, last), span in zip(pairwise(ends), self._spans, strict=True)
        ]

    def _factor(
        self,
        hessians: list[Floats],
        active: sp.csr_matrix,
        row_owner: Indices,
        coupling: sp.csr_matrix,
        mu: Floats,
    ) -> None:
        upper = sp.triu(_block_diagonal(hessians), format="coo")
        variables = upper.shape[0]
        diagonal = np.arange(variables + row_owner.size)
        owner = np.repeat(np.arange(len(hessians)), [len(hessian) for hessian in hessians])
        structure = Structure(
            rows=np.concatenate([upper.row, active.indices, diagonal]),
            columns=np.concatenate([upper.col, variables + row_of_entries(active), diagonal]),
            owner=np.concatenate([owner, row_owner]).astype(np.intp),
            primal=variables,
            coupling=coupling,
        )
        on_diagonal = np.where(diagonal < variables, REGULARIZATION, -REGULARIZATION)
        self.coordinator.analyze(structure)
        # The published method takes the QP's stationary point whether or not that is a minimiser.
        convex = self.coordinator.factor(
            np.concatenate([upper.data, active.data, on_diagonal]), 1 / mu
        )
        if self.coordinator.broke_down or (not convex and self._options.decentralized):
            raise _singular()

    def _active_constraints(self, point: Point) -> tuple[sp.csr_matrix, Floats, Indices]:
        """C, its multipliers and the subproblem of each of its rows."""
        model = self._model
        active = point.at.slacks / model.slack_scale < self._options.active_margin
        bounds = np.flatnonzero(active[: model.bounds])
        rows = np.flatnonzero(np.concatenate([np.ones(model.equalities), active[model.bounds :]]))
        entries = (-model.side[bounds], (np.arange(bounds.size), model.bounded[bounds]))
        on_bounds = sp.csr_matrix(entries, shape=(bounds.size, model.size))
        return (
            sp.vstack([point.at.jacobian[rows], on_bounds], format="csr"),
            np.concatenate([point.row_multipliers[rows], point.z[bounds]]),
            np.concatenate([model.row_owner[rows], model.slack_owner[bounds]]),
        )

    def _hessians(self, point: Point) -> list[Floats]:
        options = self._options
        if options.hessian == "exact":
            return self._exact_hessians(point)
        if self._last is not None:
            last, hessians = self._last
            before = Point(last.at, point.s, point.y, point.z).lagrangian_gradient
            step, change = point.x - last.x, point.lagrangian_gradient - before
            hessians = [
                bfgs_update(hessian, step[span], change[span], options.hessian == "damped-bfgs")
                for hessian, span in zip(hessians, self._spans, strict=True)
            ]
        elif options.bfgs_start == "exact":
            hessians = [flipped(h, options.eigenvalue_floor) for h in self._exact_hessians(point)]
        else:
            hessians = [np.eye(span.stop - span.start) for span in self._spans]
        self._last = (point, hessians)
        return hessians

    def _exact_hessians(self, point: Point) -> list[Floats]:
        upper = self._model.functions.hessian.matrix(point.hessian)
        whole = sp.csr_matrix(upper + sp.triu(upper, 1).T)
        return [whole[span, span].toarray() for span in self._spans]


def _block_diagonal(blocks: list[Floats]) -> sp.csr_matrix:
    return sp.block_diag([sp.coo_matrix((0, 0)), *map(sp.coo_matrix, blocks)], format="csr")


def _singular() -> Stop:
    remedy = "Set regularize: true, or raise eigenvalue_floor."
    return Stop(Status.FAILED, f"The coordination QP has no finite solution. {remedy}")
