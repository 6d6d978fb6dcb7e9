"""d-ADMM: consensus ADMM on the copies of Δλ, with no global sum in its steps.

    v_i = (S_i + P)⁻¹ (s_i − γ_i + P v̄),   v̄ = the mean of the v_i,   γ_i += P (v_i − v̄)

The paper's P is ρI. The matrix penalty has a block for each set of rows with the same holders,
who agree on it from their S_i, so v̄ stays a plain mean among neighbours.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from aladin_cli.algorithms.coordination.decentralized import BlockSum, Decentralized
from aladin_cli.core.problem import Floats, Indices
from aladin_cli.numerics.linear.blocks import inverse_blocks
from aladin_cli.numerics.linear.factor import norm
from aladin_cli.numerics.patterns import BlockPairs

_OVER_RELAXATION = 1.6
_STEPS_PER_TEST = 10


class DecentralizedAdmm(Decentralized):
    inner_algorithm = "d-ADMM"
    convexifies = True

    @cached_property
    def _circles(self) -> tuple[BlockPairs, Indices, BlockSum]:
        """The penalty's blocks, their places among those of S, and their sum over the holders."""
        network = self.network
        order = np.lexsort((network.circle, network.slot_owner))
        new = np.diff(network.slot_owner[order], prepend=-1) != 0
        new[1:] |= network.circle[order][1:] != network.circle[order][:-1]
        circles = BlockPairs(np.cumsum(new) - 1)
        places = self.pairs.position(order[circles.first], order[circles.second])
        return circles, places, BlockSum(network, circles, order)

    def _prepare(self, blocks: Floats) -> bool:
        penalty = np.zeros(blocks.size)
        if self.options.precondition:
            circles, places, assemble = self._circles
            # S on these rows while the subproblem's other rows are held, which leaves out the
            # huge eigenvalues of a subproblem that is flat as a whole.
            held = inverse_blocks(circles, inverse_blocks(self.pairs, blocks)[places])
            penalty[places] = assemble(held) / 2
        else:
            penalty[self.pairs.diagonal] = self.options.inner_rho
        self._penalty = self.pairs.matrix(penalty)
        self._inverses = self.pairs.matrix(inverse_blocks(self.pairs, blocks + penalty))
        return True

    def _iterate(self, local_rhs: Floats, start: Floats, allowed: float) -> tuple[Floats, Floats]:
        network, options = self.network, self.options
        relaxation = _OVER_RELAXATION if options.precondition else 1.0
        mean, own, dual = start, start, np.zeros(start.size)
        for step in range(1, options.inner_iterations + 1):
            self.inner_iterations += 1
            own = self._inverses @ (local_rhs - dual + self._penalty @ mean)
            relaxed = mean + relaxation * (own - mean)
            mean = network.mean_rows(relaxed)
            dual += self._penalty @ (relaxed - mean)
            if step % _STEPS_PER_TEST:
                continue
            if options.inner_stop == "fixed":
                network.check_deadline()
            else:
                residual = network.sum_rows(local_rhs - self.blocks @ own)
                error, disagreement, size = network.max(
                    norm(residual), norm(own - mean), norm(mean)
                )
                if not (error > allowed or disagreement > max(allowed, 0.01 * size)):
                    break
        return mean, own
