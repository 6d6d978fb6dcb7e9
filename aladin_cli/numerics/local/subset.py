"""Some subproblems of a model as a model of their own, for when few are left to solve."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aladin_cli.core.problem import Mask
from aladin_cli.numerics.local.proximal import Penalized, ProximalProblem
from aladin_cli.numerics.model import Evaluation, Model, Point


class Subset:
    def __init__(self, model: Model, penalized: Penalized, chosen: Mask) -> None:
        self._variables = variables = np.flatnonzero(chosen[model.variable_owner])
        self._slacks = np.flatnonzero(chosen[model.slack_owner])
        self._penalties = np.flatnonzero(chosen[penalized.owner])
        rows, scaling = np.flatnonzero(chosen[model.row_owner]), model.scaling
        self._equalities = rows[rows < model.equalities]
        functions = model.functions.restricted(np.flatnonzero(chosen))
        self.model = Model(
            functions, model.lower[variables], model.upper[variables], model.settled[rows]
        )
        self.model.rescale(
            replace(scaling, variables=scaling.variables[variables], rows=scaling.rows[rows])
        )
        self.penalized = Penalized(
            penalized.matrix[self._penalties][:, variables],
            (np.cumsum(chosen) - 1)[penalized.owner[self._penalties]],
        )

    def point(self, whole: Point) -> Point:
        at = Evaluation(self.model, whole.x[self._variables])
        return Point(at, whole.s[self._slacks], whole.y[self._equalities], whole.z[self._slacks])

    def problem(self, whole: ProximalProblem) -> ProximalProblem:
        return replace(
            whole,
            linear=whole.linear[self._variables],
            weights=whole.weights[self._penalties],
            target=whole.target[self._penalties],
        )

    def put_back(self, part: Point, whole: Point) -> Point:
        x, s, y, z = whole.x.copy(), whole.s.copy(), whole.y.copy(), whole.z.copy()
        x[self._variables], y[self._equalities] = part.x, part.y
        s[self._slacks], z[self._slacks] = part.s, part.z
        return Point(Evaluation(whole.at.model, x), s, y, z)
