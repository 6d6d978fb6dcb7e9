"""Problems built in Python, from CasADi expressions or from callables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import (
    Block,
    Coupling,
    Family,
    Problem,
    ReadyFamilies,
    Template,
)
from aladin_cli.inputs.python.alike import joined_families
from aladin_cli.inputs.python.arguments import finite_vector, vector
from aladin_cli.inputs.python.expansion import scalar_function


@dataclass
class Subproblem:
    """Minimise `objective` subject to `equalities` = 0, `inequalities` ≤ 0 and the bounds.

    `variables` is a number of variables (named x), a CasADi symbol, or a mapping of names to
    symbols; `parameters` likewise (named p), with their `parameter_values`. The three functions
    are expressions in those symbols, or callables of the stacked x (and p, if there are
    parameters) that use CasADi's operations. Vectors follow the symbols in order, matrices
    column by column. `A` is the subproblem's part of the coupling, dense or sparse.
    """

    variables: Any
    _: KW_ONLY
    name: str | None = None
    objective: Any = 0
    equalities: Any = ()
    inequalities: Any = ()
    lower: Any = -np.inf
    upper: Any = np.inf
    start: Any = 0.0
    scale: Any = None
    parameters: Any = 0
    parameter_values: Any = field(default_factory=list)
    A: Any = None


def build_problem(
    subproblems: Sequence[Subproblem], b: Any = 0.0, lambda0: Any = 0.0, name: str = "problem"
) -> Problem:
    """The problem with the coupling Σ A_i x_i = b."""
    if not subproblems:
        raise InputError("a problem needs a subproblem", "Pass a list of Subproblem objects.")
    names = [one.name or f"s{number}" for number, one in enumerate(subproblems)]
    for repeated, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} subproblems are named '{repeated}'", "Rename them.")
    families = [_family(one, number, names[number]) for number, one in enumerate(subproblems)]
    matrix = _coupling_matrix(subproblems, families, names)
    rows = matrix.shape[0]
    b, lambda0 = finite_vector(b, rows, "b"), finite_vector(lambda0, rows, "lambda0")
    layouts: dict[tuple[Block, ...], int] = {}
    layout_of = [layouts.setdefault(one.template.variables, len(layouts)) for one in families]
    return Problem(
        name=name,
        names=names,
        layouts=list(layouts),
        layout_of=np.array(layout_of, np.intp),
        coupling=Coupling(matrix, b, lambda0, (Block("Σ A x = b", (rows,)),)),
        source=ReadyFamilies(joined_families(families)),
    )


def _family(subproblem: Subproblem, number: int, name: str) -> Family:
    x, variables = _symbols(subproblem.variables, "x", ca.SX, name)
    p, parameters = _symbols(subproblem.parameters, "p", type(x), name)
    arguments = (x, p) if p.numel() else (x,)
    outputs = [
        given(*arguments) if callable(given) else given
        for given in (subproblem.objective, subproblem.equalities, subproblem.inequalities)
    ]
    function = scalar_function([x, p], outputs, f"'{name}'")
    if function.numel_out(0) != 1:
        cause = f"the objective of '{name}' has {function.numel_out(0)} entries"
        raise InputError(cause, "Reduce it to one, for example with casadi.sum1.")
    size = x.numel()
    lower, upper = (
        vector(getattr(subproblem, side), size, f"{side} of '{name}'")
        for side in ("lower", "upper")
    )
    if not np.all((lower <= upper) & (lower < np.inf) & (upper > -np.inf)):
        raise InputError(f"the bounds of '{name}' leave no value", "Keep lower ≤ upper.")
    scale = np.full(size, np.nan)
    if subproblem.scale is not None:
        scale = finite_vector(subproblem.scale, size, f"scale of '{name}'")
        if (scale <= 0).any():
            raise InputError(f"the scale of '{name}' must be positive", "Give typical sizes.")
    start = finite_vector(subproblem.start, size, f"start of '{name}'")
    values = finite_vector(subproblem.parameter_values, p.numel(), f"parameter_values of '{name}'")
    equalities = (Block("'equalities'", (function.numel_out(1),)),)
    inequalities = (Block("'inequalities'", (function.numel_out(2),)),)
    template = Template(function, variables, parameters, equalities, inequalities)
    return Family(
        template,
        np.array([number]),
        lower[None],
        upper[None],
        start[None],
        scale[None],
        values[None],
    )


def _symbols(given: Any, default: str, kind: Any, owner: str) -> tuple[Any, tuple[Block, ...]]:
    """The symbols stacked in one column, and their names and shapes."""
    if isinstance(given, int | np.integer) and given >= 0:
        return kind.sym(default, int(given)), (Block(default, (int(given),)),) if given else ()
    named = given if isinstance(given, Mapping) else {default: given}
    if not all(isinstance(one, ca.SX | ca.MX) and one.is_valid_input() for one in named.values()):
        cause = f"the variables and parameters of '{owner}' must be symbols"
        raise InputError(cause, "Give a count, a casadi.SX.sym, or a mapping of names to symbols.")
    blocks = tuple(
        Block(name, one.shape[:1] if one.is_column() else one.shape) for name, one in named.items()
    )
    return ca.veccat(*named.values()), blocks


def _coupling_matrix(
    subproblems: Sequence[Subproblem], families: list[Family], names: list[str]
) -> sp.csr_matrix:
    given = {
        number: sp.csc_matrix(one.A if sp.issparse(one.A) else np.atleast_2d(one.A), dtype=float)
        for number, one in enumerate(subproblems)
        if one.A is not None
    }
    rows = max((matrix.shape[0] for matrix in given.values()), default=0)
    parts = []
    for number, family in enumerate(families):
        shape = (rows, family.start.size)
        part = given[number] if number in given else sp.csc_matrix(shape)
        if part.shape != shape or not np.isfinite(part.data).all():
            cause = f"A of '{names[number]}' must be finite and of shape {shape}, not {part.shape}"
            raise InputError(cause, "It has a row per coupling row and a column per variable.")
        parts.append(part)
    matrix = sp.csr_matrix(sp.hstack(parts))
    matrix.eliminate_zeros()
    return matrix
