"""The values of a user's own CasADi expressions at a solution."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from types import NoneType
from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Floats
from aladin_cli.inputs.python.nlp import Nlp
from aladin_cli.inputs.python.ranges import Ranges


@dataclass(frozen=True, eq=False)
class ExpressionValues:
    nlp: Nlp
    ranges: Ranges

    def __reduce__(self) -> tuple[Any, ...]:
        # Symbols lose their identity in a pickle, so a copy of the problem has no such values.
        return NoneType, ()

    def __call__(
        self, expression: Any, x: Floats, p: Floats, multipliers: Mapping[str, Floats] | None = None
    ) -> float | Floats:
        """A float for a scalar, one axis for a row or column, and else two."""
        nlp, kind = self.nlp, type(self.nlp.x)
        try:
            expression = kind(expression)
        except (NotImplementedError, TypeError, RuntimeError):
            cause = f"a value of type {type(expression).__name__} is no expression of the model"
            raise InputError(cause, f"Give one {kind.__name__} expression.") from None
        symbols, values = [nlp.x, nlp.p], [x, p]
        if nlp.lam_g is not None and multipliers is not None:
            symbols.append(nlp.lam_g)
            values.append(self.ranges.lam_g(multipliers))
        function = ca.Function("value", symbols, [expression], {"allow_free": True})
        if function.has_free():
            others = function.free_mx() if kind is ca.MX else function.free_sx()
            values += map(nlp.value_of, others)
            function = ca.Function("value", [*symbols, *others], [expression])
        array = function.call([ca.DM(value) for value in values])[0].full()
        return array.item() if array.size == 1 else np.squeeze(array)
