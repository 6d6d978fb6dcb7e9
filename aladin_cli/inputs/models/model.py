"""A model as a subproblem: its private variables, and then its shares in the problem file's order.

So the coupling has the same form whether or not a process knows the private ones. A share that is
no variable of the model becomes one, which an equality defines.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.problem import (
    Block,
    Family,
    Floats,
    Indices,
    NamedValues,
    Problem,
    Template,
    block_slices,
    total_size,
)
from aladin_cli.core.symbols import take
from aladin_cli.numerics.functions.structure import constant_function
from aladin_cli.numerics.functions.uses import Values, constant_part


@dataclass(frozen=True, eq=False)
class Model:
    problem: Problem
    """The model as a problem that is not split. Its last equalities give the computed shares."""
    shares: dict[Block, Location]
    """With the places where they are declared."""
    files: tuple[Path, ...]
    """The model's own files, without those of its data."""
    has_objective: bool = True

    @cached_property
    def variables(self) -> tuple[Block, ...]:
        shared = {block.name for block in self.shares}
        return (*(one for one in self.problem.variables(0) if one.name not in shared), *self.shares)

    @cached_property
    def computed(self) -> list[Block]:
        """The shares that are no variables of the model."""
        own = {block.name for block in self.problem.variables(0)}
        return [block for block in self.shares if block.name not in own]

    def family(self, subproblem: int) -> Family:
        (written,) = self.problem.families()
        template, size = written.template, total_size(self.variables)
        count = len(template.equalities) - len(self.computed)
        self._check_shapes(template.equalities[count:] if count >= 0 else ())
        place, defined = self._columns(template.variables), self._columns(self.computed)
        rows = template.function.numel_out(1) - defined.size + np.arange(defined.size)
        named = (Block(f"that defines the share '{one.name}'", one.shape) for one in self.computed)
        settings = np.repeat([-np.inf, np.inf, 0.0, np.nan], size).reshape(4, 1, size)
        settings[:, :, place] = written.lower, written.upper, written.start, written.scale
        settings[2, 0, defined] = _values_at_start(written, rows) if rows.size else []
        return Family(
            replace(
                _rearranged(template, place, size, rows, defined),
                variables=self.variables,
                equalities=(*template.equalities[:count], *named),
                definitions=np.array([rows, defined]),
            ),
            np.array([subproblem]),
            *(settings[0], settings[1], settings[2], settings[3]),
            written.p,
            written.tabulate and partial(_tables, written.tabulate, place),
            written.duals,
            function_scale=written.function_scale,
        )

    def _columns(self, blocks: tuple[Block, ...] | list[Block]) -> Indices:
        where = {block.name: span for block, span in block_slices(self.variables).items()}
        spans = (where[block.name] for block in blocks)
        return np.concatenate([np.arange(0), *(np.arange(one.start, one.stop) for one in spans)])

    def _check_shapes(self, rows: tuple[Block, ...]) -> None:
        for share, found in zip(self.computed, rows, strict=True):
            require_shape(share, found.shape, self.shares[share])


def require_shape(share: Block, shape: tuple[int, ...], location: Location) -> None:
    """An axis of length 1 makes no difference."""
    if [n for n in share.shape if n != 1] != [n for n in shape if n != 1]:
        shapes = f"is shared with shape {list(share.shape)}, but has {list(shape)} in the model"
        raise InputError(f"'{share.name}' {shapes}", "Correct one of them.", location)


def _values_at_start(family: Family, equalities: Indices) -> Floats:
    start = np.clip(family.start, family.lower, family.upper)
    with np.errstate(all="ignore"):
        values = Values(family.template)(start[0], family.p[0])[1 + equalities]
    return np.where(np.isfinite(values), values, 0.0)


def _rearranged(
    template: Template, place: Indices, size: int, rows: Indices, defined: Indices
) -> Template:
    """With variable k at `place[k]` of `size`, and those `defined` subtracted from the `rows`."""
    function = template.function
    terms = tuple(replace(term, columns=place[term.columns]) for term in template.terms)
    if template.linear is None:
        x, p = ca.SX.sym("x", size), ca.SX.sym("p", function.numel_in(1))
        f, g, h = function.call([take(x, place), p], True, False)
        g -= ca.vertcat(ca.SX.zeros(g.numel() - rows.size), take(x, defined))
        return replace(template, function=ca.Function("model", [x, p], [f, g, h]), terms=terms)
    given = template.linear.tocoo()
    entries = np.append(given.row, 1 + rows), np.append(place[given.col], defined)
    values = np.append(given.data, -np.ones(rows.size))
    sizes = size, function.numel_in(1), function.numel_out(1)
    return replace(
        template,
        function=constant_function(constant_part(template), *sizes),
        terms=terms,
        linear=sp.csr_matrix((values, entries), (given.shape[0], size)),
    )


def _tables(
    tabulate: Callable[..., NamedValues],
    place: Indices,
    x: Floats,
    p: Floats,
    multipliers: Floats,
    **_top_level: Any,
) -> NamedValues:
    """The model's tables, which know its variables in its own order."""
    on_rows, lower, upper = np.split(multipliers, [-2 * x.shape[1], -x.shape[1]], axis=1)
    return tabulate(x[:, place], p, np.hstack([on_rows, lower[:, place], upper[:, place]]))
