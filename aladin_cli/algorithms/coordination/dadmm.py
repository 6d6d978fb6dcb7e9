"""d-ADMM: consensus ADMM on the copies of Δλ, with no global sum in its steps.

    v_i = (S_i + P)⁻¹ (s_i − γ_i + P v̄),   v̄ = the mean of the v_i,   γ_i += P (v_i − v̄)

The paper's P is ρI. The matrix penalty has a block for each border, whose holders agree on it from
their S_i, so v̄ stays a plain mean among neighbours.

A few directions converge very slowly whatever P is. So by default each round of ten steps only
proposes a correction, and a Krylov method combines the rounds. The steps may then use |S_i|, which
keeps them stable without changing the QP.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from aladin_cli.algorithms.coordination.decentralized import Decentralized
from aladin_cli.algorithms.coordination.gcr import least_residual
from aladin_cli.algorithms.coordination.neighbours import BlockSum
from aladin_cli.core.problem import Floats
from aladin_cli.numerics.linear.blocks import absolute_blocks, inverse_blocks
from aladin_cli.numerics.vectors import norm

_OVER_RELAXATION = 1.6
"""Boyd et al. (2011, 3.4.3) advise 1.5 to 1.8."""
_ROUND = 10
"""Steps between global sums. Half as many need a quarter more rounds."""
_DISAGREEMENT = 0.01
"""Plain steps may stop when the copies differ by this share of Δλ."""


class DecentralizedAdmm(Decentralized):
    inner_algorithm = "d-ADMM"

    @property
    def convexifies(self) -> bool:
        return not (self.options.precondition and self.options.inner_stop == "adaptive")

    @cached_property
    def _sum_borders(self) -> BlockSum:
        return BlockSum(self.network, self.borders.pairs, self.borders.slots)

    def _prepare(self, blocks: Floats, is_far: bool) -> bool:
        if not self.convexifies:
            if is_far and not self._looks_convex(blocks, self.assembled()):
                return False
            blocks = absolute_blocks(self.pairs, blocks)
        penalty = np.zeros(blocks.size)
        if self.options.precondition:
            borders = self.borders
            on_borders = blocks[borders.places]
            if self.convexifies:
                # Plain steps cannot bear the huge eigenvalues of a subproblem that is flat as a
                # whole. S with the subproblem's other rows held leaves them out.
                inverses = inverse_blocks(self.pairs, blocks)[borders.places]
                on_borders = inverse_blocks(borders.pairs, inverses)
            penalty[borders.places] = self._sum_borders.post(on_borders)() / 2
        else:
            penalty[self.pairs.diagonal] = self.options.inner_rho
        self._penalty = self.pairs.matrix(penalty)
        self._inverses = self.pairs.matrix(inverse_blocks(self.pairs, blocks + penalty))
        return True

    def _steps(self, local_rhs: Floats, start: Floats) -> Iterator[tuple[Floats, Floats]]:
        """v̄ and the v_i after each step."""
        relaxation = _OVER_RELAXATION if self.options.precondition else 1.0
        mean, dual = start, np.zeros(start.size)
        while True:
            self._inner_iterations += 1
            own = self._inverses @ (local_rhs - dual + self._penalty @ mean)
            relaxed = mean + relaxation * (own - mean)
            mean = self.network.mean_rows(relaxed)
            dual += self._penalty @ (relaxed - mean)
            yield mean, own

    def _iterate(self, local_rhs: Floats, start: Floats, allowed: float) -> tuple[Floats, Floats]:
        if self.convexifies:
            return self._plain(local_rhs, start, allowed)
        network, limit = self.network, self.options.inner_iterations
        length = min(_ROUND, limit)

        def one_round(residual: Floats) -> Floats:
            *_, (mean, _) = islice(self._steps(residual / network.holders, 0 * residual), length)
            return mean

        residual = network.sum_rows(local_rhs - self.blocks @ start)
        change = start + least_residual(
            network, self._multiply, one_round, residual, allowed, limit // length
        )
        return change, change

    def _plain(self, local_rhs: Floats, start: Floats, allowed: float) -> tuple[Floats, Floats]:
        network, options = self.network, self.options
        steps = islice(self._steps(local_rhs, start), options.inner_iterations)
        for step, (mean, own) in enumerate(steps, 1):
            if step % _ROUND:
                continue
            if options.inner_stop == "fixed":
                network.check_deadline()
                continue
            residual = network.sum_rows(local_rhs - self.blocks @ own)
            error, disagreement, size = network.max(norm(residual), norm(own - mean), norm(mean))
            if not (error > allowed or disagreement > max(allowed, _DISAGREEMENT * size)):
                break
        return mean, own
