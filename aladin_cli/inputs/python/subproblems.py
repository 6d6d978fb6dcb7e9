"""Problems built in Python, from CasADi expressions or from callables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import (
    Block,
    Family,
    Problem,
    ReadyFamilies,
    Template,
)
from aladin_cli.inputs.python.alike import joined_families
from aladin_cli.inputs.python.arguments import finite_vector, vector
from aladin_cli.inputs.python.coupling import coupling_rows
from aladin_cli.inputs.python.expansion import scalar_function
from aladin_cli.inputs.python.relations import (
    evaluated,
    refuse_relations,
    relation_rows,
    residuals,
)

_FUNCTIONS = ("objective", "equalities", "inequalities", "constraints")


@dataclass
class Subproblem:
    """Minimise `objective` subject to `equalities` = 0, `inequalities` ≤ 0 and the bounds.

    `constraints` are relations with ==, <= or >=; the other two take those of their own kind too.
    `variables` is a number of variables (named x), a CasADi symbol, or a mapping of names to
    symbols; `parameters` likewise (named p), with their `parameter_values`. The four functions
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
    constraints: Any = ()


def build_problem(
    subproblems: Sequence[Subproblem],
    b: Any = 0.0,
    lambda0: Any = 0.0,
    name: str = "problem",
    coupling: Any = (),
) -> Problem:
    """The problem with the coupling Σ A_i x_i = b, followed by the rows of `coupling`.

    Those are relations in the subproblems' variables and parameters, or a callable that returns
    them from the stacked x of each subproblem.
    """
    if not subproblems:
        raise InputError("a problem needs a subproblem", "Pass a list of Subproblem objects.")
    names = [one.name or f"s{number}" for number, one in enumerate(subproblems)]
    for repeated, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} subproblems are named '{repeated}'", "Rename them.")
    built = [_family(one, number, names[number]) for number, one in enumerate(subproblems)]
    families, variables, parameters = map(list, zip(*built, strict=True))
    matrix = _coupling_matrix(subproblems, families, names)
    rows = matrix.shape[0]
    related = coupling_rows(coupling, variables, parameters, names, rows)
    constants = related.b
    labels: tuple[Block, ...] = (Block("Σ A x = b", (rows,)),)
    if constants.size:
        if not rows and np.size(b) and vector(b, 1, "b").any():
            raise InputError("b is given, but no A", "Write the constant into the relation.")
        labels += (Block("'coupling'", (constants.size,)),)
        matrix = sp.csr_matrix(sp.vstack([matrix, related.matrix]))
    b = np.concatenate([finite_vector(b, rows, "b"), constants])
    lambda0 = finite_vector(lambda0, b.size, "lambda0")
    layouts: dict[tuple[Block, ...], int] = {}
    layout_of = [layouts.setdefault(one.template.variables, len(layouts)) for one in families]
    return Problem(
        name=name,
        names=names,
        layouts=list(layouts),
        layout_of=np.array(layout_of, np.intp),
        coupling=replace(related, matrix=matrix, b=b, lambda0=lambda0, labels=labels),
        source=ReadyFamilies(joined_families(families)),
    )


def _family(subproblem: Subproblem, number: int, name: str) -> tuple[Family, Any, Any]:
    """The family of one subproblem, with its stacked variables and its stacked parameters."""
    x, variables = _symbols(subproblem.variables, "x", ca.SX, name)
    p, parameters = _symbols(subproblem.parameters, "p", type(x), name)
    arguments = (x, p) if p.numel() else (x,)
    outputs = [
        evaluated(getattr(subproblem, key), arguments, f"'{key}' of '{name}'") for key in _FUNCTIONS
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
    function, equalities, inequalities = _standard_form(function, name)
    template = Template(function, variables, parameters, equalities, inequalities)
    family = Family(
        template,
        np.array([number]),
        lower[None],
        upper[None],
        start[None],
        scale[None],
        values[None],
    )
    return family, x, p


def _standard_form(
    written: ca.Function, name: str
) -> tuple[ca.Function, tuple[Block, ...], tuple[Block, ...]]:
    """(x, p) → (f, g, h) without relations, and the names of the rows of g and of h."""
    x, p = written.sx_in()
    objective, *bare, constraints = written.call([x, p], True, False)
    refuse_relations(objective, f"the objective of '{name}'", "Move it to 'constraints'.")
    rows = relation_rows(constraints, x, f"'constraints' of '{name}'")
    columns, blocks = [], []
    for key, column, equal in zip(("equalities", "inequalities"), bare, (True, False), strict=True):
        own = {index: row.residual for index, row in enumerate(rows) if row.is_equality == equal}
        first = residuals(column, x, equal, f"'{key}' of '{name}'")
        columns.append(ca.vertcat(first, *own.values()) if own else first)
        named = (Block(f"'constraints'[{index}]", ()) for index in own)
        blocks.append((Block(f"'{key}'", (column.numel(),)), *named))
    return ca.Function(written.name(), [x, p], [objective, *columns]), blocks[0], blocks[1]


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
