"""A model in the form of CasADi's `nlpsol`: lbx ≤ x ≤ ubx and lbg ≤ g(x, p) ≤ ubg."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError, did_you_mean
from aladin_cli.core.problem import Floats
from aladin_cli.inputs.python.arguments import finite_vector, vector
from aladin_cli.inputs.python.labels import Labels
from aladin_cli.inputs.python.relations import refuse_bools

_KEYS = ("x", "p", "f", "g")
_DEFAULTS = {
    **dict.fromkeys(("lbx", "lbg"), -np.inf),
    **dict.fromkeys(("ubx", "ubg"), np.inf),
    **dict.fromkeys(("x0", "lam_g0", "lam_x0"), 0.0),
    "p": (),
}


def _refuse_symbol(symbol: Any) -> Floats:
    cause = f"the symbol '{symbol.name()}' is not part of the model that was solved"
    raise InputError(cause, "Use only the model's variables and parameters.")


@dataclass(frozen=True)
class Nlp:
    x: Any
    p: Any
    f: Any
    g: Any
    lbg: Any
    ubg: Any
    """The limits `lbg` and `ubg` are numbers, or expressions in p."""
    lbx: Floats
    ubx: Floats
    x0: Floats
    scale: Floats
    p0: Floats
    lam_g0: Floats
    row_labels: Sequence[str]
    variable_labels: Sequence[str] | None = None
    bounds_in_g: bool = False
    """Whether the user had no other place than g for the bounds of a variable."""
    lam_g: Any = None
    """The symbols that stand for the multipliers of g, if the model has any."""
    value_of: Callable[[Any], Floats] = _refuse_symbol
    """The value of a symbol that is not in x, p or `lam_g`."""


def read_dictionary(model: Mapping[str, Any], arguments: Mapping[str, Any]) -> Nlp:
    for key in model:
        if key not in _KEYS:
            hint = "Pass it as a keyword." if key in _DEFAULTS else "The keys are x, p, f and g."
            raise InputError(f"the model's dictionary has the unknown key '{key}'", hint)
    for key in arguments:
        if key not in _DEFAULTS:
            remedy = f"{did_you_mean(key, _DEFAULTS)} It takes {', '.join(_DEFAULTS)} and name."
            raise InputError(f"from_casadi has no keyword '{key}'", remedy.strip())
    x = _symbols(model.get("x"), "x")
    p = model.get("p", [])
    is_empty = p.is_empty() if isinstance(p, ca.SX | ca.MX | ca.DM) else np.size(p) == 0
    p = type(x).sym("p", 0) if is_empty else _symbols(p, "p")
    for key in ("f", "g"):
        refuse_bools(model.get(key), f"'{key}' of the model")
    g = model.get("g", [])
    try:
        g = ca.veccat(ca.DM(0, 1), *(g if isinstance(g, list | tuple) else [g]))
    except NotImplementedError:
        raise InputError("'g' is not an expression", "Give a vector, all SX or all MX.") from None
    if p.numel() and arguments.get("p") is None:
        raise InputError("the parameters 'p' have no values", "Pass them as the keyword p.")
    given = _DEFAULTS | {key: value for key, value in arguments.items() if value is not None}
    size, rows = x.numel(), g.numel()
    finite_vector(given["lam_x0"], size, "lam_x0")
    return Nlp(
        x=x,
        p=p,
        f=model.get("f", 0),
        g=g,
        lbg=ca.DM(vector(given["lbg"], rows, "lbg")),
        ubg=ca.DM(vector(given["ubg"], rows, "ubg")),
        lbx=vector(given["lbx"], size, "lbx"),
        ubx=vector(given["ubx"], size, "ubx"),
        x0=finite_vector(given["x0"], size, "x0"),
        scale=np.full(size, np.nan),
        p0=finite_vector(given["p"], p.numel(), "p"),
        lam_g0=finite_vector(given["lam_g0"], rows, "lam_g0"),
        row_labels=Labels(range(rows), "g[{}]".format),
    )


def _symbols(given: Any, key: str) -> Any:
    if not (isinstance(given, ca.SX | ca.MX) and given.is_valid_input() and given.is_dense()):
        cause = f"'{key}' of the model must be a dense vector of symbols"
        raise InputError(cause, "Make them with casadi.SX.sym or MX.sym, and join with vertcat.")
    return ca.vec(given)
