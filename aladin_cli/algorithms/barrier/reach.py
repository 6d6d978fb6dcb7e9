"""Whether the first Newton step shows sizes to be far too small.

The fit of the sizes sees one row at a time, and takes a state x⁺ = x + h·u for as small as h·u. The
step sees all rows at once. But it is long, too, where its matrix is nearly singular, so it counts
only where the functions do at its end what their derivatives foretell.
"""

from __future__ import annotations

import numpy as np

from aladin_cli.algorithms.barrier import constants as c
from aladin_cli.algorithms.barrier.direction import Direction
from aladin_cli.algorithms.share import Share
from aladin_cli.core.problem import Floats
from aladin_cli.numerics.model import Evaluation


def far_end(share: Share, direction: Direction) -> Floats | None:
    """In the user's units, where a trustworthy step goes within the bounds; None if that is near.

    A variable stays at its start if any of its rows strays from its linearisation.
    """
    if direction.length <= c.FAR:
        return None
    model, at = share.model, direction.equations.iterate.point.at
    end = Evaluation(model, model.from_user(model.to_user(at.x + direction.step.x)))
    step, jacobian = end.x - at.x, model.functions.jacobian
    errors = np.abs(end.constraints - at.constraints - jacobian.times(at.slopes, step))
    changes = jacobian.times(np.abs(at.slopes), np.abs(step))
    strays = ~(errors < c.FORETOLD * (changes + 1))
    is_held = jacobian.transposed_times(np.abs(at.slopes), strays.astype(float)) > 0
    place = np.where(is_held, share.user_start, end.user_x)
    is_far = np.abs(place - share.user_start) > c.FAR * model.scaling.variables
    far, error, change = share.network.sum(np.count_nonzero(is_far), *_objective_terms(at, end))
    is_common = far > c.FAR_SHARE * share.variable_count
    return place if is_common and abs(error) < c.FORETOLD * (change + 1) else None


def _objective_terms(at: Evaluation, end: Evaluation) -> tuple[float, float]:
    """By how much its quadratic model misses the objective, and the terms of that model."""
    model, step = at.model, end.x - at.x
    hessian, functions = at.hessian(1.0, np.zeros(model.rows)), model.functions
    diagonal = hessian.take(functions.hessian_diagonal)
    quadratic = (functions.hessian.times(hessian, step) - diagonal * step / 2) @ step
    change = model.scaling.objective * (end.user_objective - at.user_objective)
    terms = np.abs(at.gradient) @ np.abs(step) + abs(quadratic)
    return float(change - at.gradient @ step - quadratic), float(terms)
