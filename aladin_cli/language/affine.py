"""Values whose expressions are built only if they are needed.

A subproblem of whole vectors is often affine in its variables and in terms. Following that with
NumPy is many times quicker than building scalar expressions and differentiating them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import casadi as ca
import numpy as np

from aladin_cli.language.forms import Form
from aladin_cli.language.values import Entries, Shape, Space, Symbolic, Value

_MAX_DEPTH = 40
"""The longest chain of operations on forms: building its expressions must not exhaust the stack."""
_STEP_WORK = 10_000
"""The cost of one operation, in summands, so that loops over scalars soon end the attempt."""


class Affine(Symbolic):
    def __init__(
        self, form: Form, build: Callable[[], ca.SX], shape: Shape, space: Space, depth: int = 0
    ) -> None:
        self.form, self._build, self.depth = form, build, depth
        self.shape, self.size, self.space = shape, math.prod(shape), space

    @cached_property
    def column(self) -> ca.SX:
        return self._build()


def form_of(value: Value) -> Form | None:
    if isinstance(value, Affine):
        return value.form
    if isinstance(value, Entries) and isinstance(positions := value.positions, np.ndarray):
        return Form.of_sources(positions.astype(np.intp)) if value.space.is_own(positions) else None
    if isinstance(value, np.ndarray) and np.isfinite(value).all():
        return Form.of_constant(value)
    return None


def derived(
    space: Space,
    operands: Sequence[Value],
    shape: Shape,
    build: Callable[[], ca.SX],
    rule: Callable[..., Form | None],
) -> Symbolic:
    """The result of an operation, by its `rule` on forms where that applies and else by `build`."""
    if space.affine_work > 0:
        space.affine_work -= _STEP_WORK
        depth = 1 + max(one.depth if isinstance(one, Affine) else 0 for one in operands)
        forms = [form_of(one) for one in operands] if depth <= _MAX_DEPTH else [None]
        if all(forms) and (form := rule(*forms)):
            space.affine_work -= form.rows.size
            return Affine(form, build, shape, space, depth)
    return Symbolic(build(), shape, space)
