"""Tells when iterates have left for infinity."""

from __future__ import annotations

import numpy as np

from aladin_cli.algorithms.share import Iterate, Share
from aladin_cli.algorithms.stopping import Stop, variable_name
from aladin_cli.core.problem import Floats
from aladin_cli.core.result import Status
from aladin_cli.numerics.vectors import norm

LOST = 1e20
"""How many first sizes away a variable has diverged, as IPOPT's diverging_iterates_tol."""


def _distances(share: Share, iterate: Iterate) -> Floats:
    return np.abs(iterate.point.at.user_x - share.user_start) / share.first_sizes


def own_distance(share: Share, iterate: Iterate) -> float:
    """The farthest that a variable of this process is from its start."""
    return norm(_distances(share, iterate))


def diverged(share: Share, iterate: Iterate) -> Stop:
    """Names the variable that has gone farthest."""
    distances, own = _distances(share, iterate), (-1.0, "")
    if distances.size:
        position = int(np.argmax(distances))
        value = iterate.point.at.user_x[position]
        own = distances[position], f"{variable_name(share, position)} reached {value:.3g}"
    farthest = share.network.worst(*own, "a variable of {} has gone farthest")
    cause = f"The iterates diverge: {farthest}."
    remedy = "The problem may be unbounded; check the objective's sign and add bounds."
    return Stop(Status.DIVERGED, f"{cause} {remedy}")
