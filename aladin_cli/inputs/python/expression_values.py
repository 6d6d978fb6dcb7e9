"""The values of a user's own CasADi expressions at a solution."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from types import NoneType
from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Block, Floats
from aladin_cli.inputs.python.arguments import finite_vector, number_vector
from aladin_cli.inputs.python.nlp import Nlp
from aladin_cli.inputs.python.ranges import Ranges


@dataclass(frozen=True, eq=False)
class ExpressionValues:
    nlp: Nlp
    ranges: Ranges

    def __reduce__(self) -> tuple[Any, ...]:
        # Symbols lose their identity in a pickle, so a copy of the problem has no such values.
        return NoneType, ()

    @property
    def parameter_block(self) -> Block:
        return Block("p", (self.nlp.p.numel(),))

    def assign(self, vector: Floats, symbol: Any, value: Any, of_parameters: bool) -> None:
        """Writes the value of a symbol, or of a part of one, into p or x."""
        whole, noun = (self.nlp.p, "parameter") if of_parameters else (self.nlp.x, "variable")
        try:
            slopes = ca.evalf(ca.jacobian(ca.vec(symbol), whole)).sparse().tocsr()
            offsets = ca.evalf(ca.substitute(symbol, whole, type(whole).zeros(whole.shape)))
            is_plain = (np.diff(slopes.indptr) == 1).all() and not offsets.full().any()
        except (RuntimeError, NotImplementedError):
            is_plain = False
        if not is_plain:
            cause = f"'{str(symbol)[:60]}' is no {noun} of the model"
            raise InputError(cause, "Use one that occurs in the objective or a constraint.")
        read = number_vector if of_parameters else finite_vector
        vector[slopes.indices] = read(value, symbol.numel(), f"the {noun}'s value") / slopes.data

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
        if nlp.dual_of_row is not None and multipliers is not None:
            symbols.append(nlp.lam_g)
            duals = np.bincount(nlp.dual_of_row, self.ranges.lam_g(multipliers))
            values.append(duals.astype(float))
        function = ca.Function("value", symbols, [expression], {"allow_free": True})
        if function.has_free():
            others = function.free_mx() if kind is ca.MX else function.free_sx()
            values += map(nlp.value_of, others)
            function = ca.Function("value", [*symbols, *others], [expression])
        array = function.call([ca.DM(value) for value in values])[0].full()
        return array.item() if array.size == 1 else np.squeeze(array)
