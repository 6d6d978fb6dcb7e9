"""Reads a CasADi `Opti`, and leaves it as it is."""

from __future__ import annotations

from functools import partial
from pathlib import PurePath
from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Block, Floats, Indices, describe_constraint, total_size
from aladin_cli.inputs.python.arguments import finite_vector
from aladin_cli.inputs.python.labels import Labels
from aladin_cli.inputs.python.nlp import Nlp, Settings


def read_opti(original: ca.Opti) -> Nlp:
    opti = original.advanced  # a copy, which later changes to the original do not reach
    metas = list(map(opti.get_meta_con, opti.constraints()))
    for number, meta in enumerate(metas, 1):
        if meta.type == ca.OPTI_PSD:
            cause = f"constraint {number}{_place(meta)} is semidefinite, which is not supported"
            raise InputError(cause, "Write the matrix as L @ L.T, or compare its vec(...).")
    opti.bake()
    variables = opti.active_symvar(ca.OPTI_VAR)
    for symbol in variables:
        if opti.get_meta(symbol).domain != ca.OPTI_DOMAIN_REAL:
            cause = f"{_describe(opti, symbol)} is integer, which is not supported"
            raise InputError(cause, "Relax it to a real variable, or fix its value.")
    # A constraint that is given twice has one record, so its own start cannot be trusted.
    rows = [_block(f"constraint {k}{_place(one)}", one.canon) for k, one in enumerate(metas, 1)]
    size, initial = opti.nx, opti.initial()
    scale = np.abs(opti.x_linear_scale.full().ravel())
    lam_g, dual_of_row = _duals(metas)
    first_duals = finite_vector(opti.value(lam_g, initial), lam_g.numel(), "the initial lam_g")
    return Nlp(
        x=opti.x,
        p=opti.p,
        f=opti.f,
        g=opti.g,
        lbg=opti.lbg,
        ubg=opti.ubg,
        lbx=np.full(size, -np.inf),
        ubx=np.full(size, np.inf),
        x0=finite_vector(opti.value(opti.x, initial), size, "the initial value"),
        # Opti does not tell a scale of 1 from none.
        scale=np.where((scale == 1) | (scale == 0), np.nan, scale),
        p0=_parameter_values(opti),
        lam_g0=(first_duals / np.bincount(dual_of_row))[dual_of_row],
        row_labels=_labels(rows),
        variable_labels=_labels([_block(_describe(opti, one), one) for one in variables]),
        bounds_in_g=True,
        lam_g=lam_g,
        value_of=partial(_value_of, opti),
        dual_of_row=dual_of_row,
        present=partial(_settings, original, opti.x, opti.p),
        has_changed=partial(_differs, original, _structure(opti)),
    )


def _duals(metas: list[Any]) -> tuple[ca.MX, Indices]:
    """The distinct symbols of the multipliers, and each row's place among them."""
    symbols, firsts, places, count = [ca.MX(0, 1)], dict[int, int](), [np.arange(0)], 0
    for symbol in (meta.dual_canon for meta in metas):
        if firsts.setdefault(hash(symbol), count) == count and symbol.nnz():
            symbols.append(symbol)
            count += symbol.nnz()
        places.append(firsts[hash(symbol)] + np.arange(symbol.nnz()))
    return ca.veccat(*symbols), np.concatenate(places)


def _settings(opti: ca.Opti, x: ca.MX, p: ca.MX) -> Settings:
    # A subclass may have given `value` another meaning.
    values = ca.Opti.value(opti, ca.vertcat(x, p), opti.initial())
    return Settings(*np.split(np.ravel(values), [x.numel()]))


def _structure(opti: ca.OptiAdvanced) -> list[ca.MX]:
    return [opti.objective(), *opti.constraints()]


def _differs(opti: ca.Opti, structure: list[ca.MX]) -> bool:
    return [*map(hash, _structure(opti.advanced))] != [*map(hash, structure)]


def _parameter_values(opti: ca.OptiAdvanced) -> Floats:
    try:
        return finite_vector(opti.value(opti.p), opti.np, "the parameters' value")
    except RuntimeError:
        for symbol in opti.active_symvar(ca.OPTI_PAR):
            _value_of(opti, symbol)
        raise


def _value_of(opti: ca.OptiAdvanced, symbol: ca.MX) -> Floats:
    """The value of a symbol that was not solved for, which only a parameter has."""
    try:
        kind = opti.get_meta(symbol).type
    except RuntimeError:
        cause = f"the symbol '{symbol.name()}' is not part of the model that was solved"
        raise InputError(cause, "Use the symbols that the Opti had when it was read.") from None
    if kind != ca.OPTI_PAR:
        cause = f"{_describe(opti, symbol)} is in neither the objective nor a constraint"
        raise InputError(cause, "It was not solved for, and so has no value.")
    try:
        return opti.value(symbol)
    except RuntimeError:
        cause = f"{_describe(opti, symbol)} has no value"
        raise InputError(cause, "Give it a finite one with opti.set_value.") from None


def _place(meta: Any) -> str:
    frames = meta.extra.get("stacktrace") or [{}]
    frame = frames[0] if isinstance(frames, list) else frames
    return f" ({PurePath(frame['file']).name}:{frame['line']})" if "file" in frame else ""


def _describe(opti: ca.OptiAdvanced, symbol: ca.MX) -> str:
    meta = opti.get_meta(symbol)
    kind = {ca.OPTI_VAR: "variable", ca.OPTI_PAR: "parameter"}.get(meta.type, "multiplier")
    return f"{kind} {symbol.name()}{_place(meta)}"


def _block(name: str, matrix: ca.MX) -> Block:
    is_grid = matrix.is_dense() and not matrix.is_vector()
    return Block(name, matrix.shape if is_grid else (matrix.nnz(),))


def _labels(blocks: list[Block]) -> Labels:
    return Labels(range(total_size(blocks)), partial(describe_constraint, blocks))
