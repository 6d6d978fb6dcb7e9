"""A model in the form of CasADi's `nlpsol`: lbx ≤ x ≤ ubx and lbg ≤ g(x, p) ≤ ubg."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError, did_you_mean
from aladin_cli.core.problem import Floats, Indices
from aladin_cli.inputs.python.arguments import finite_vector, number_vector, unwrapped, vector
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


class Settings(NamedTuple):
    x: Floats
    p: Floats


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
    dual_of_row: Indices | None = None
    """Each row's place in `lam_g`. A constraint that is given twice has one symbol."""
    present: Callable[[], Settings | None] = lambda: None
    """What is set now on the `Opti` that this was read from."""
    has_changed: Callable[[], bool] = lambda: False
    """Whether that has got another objective or other constraints."""


def read_dictionary(model: Mapping[str, Any], arguments: Mapping[str, Any]) -> Nlp:
    for key in model:
        if key not in _KEYS:
            hint = "Pass it as a keyword." if key in _DEFAULTS else "The keys are x, p, f and g."
            raise InputError(f"the model's dictionary has the unknown key '{key}'", hint)
    for key in arguments:
        if key not in _DEFAULTS:
            remedy = f"{did_you_mean(key, _DEFAULTS)} It takes {', '.join(_DEFAULTS)} and name."
            raise InputError(f"from_casadi has no keyword '{key}'", remedy.strip())
    model = {key: unwrapped(value) for key, value in model.items()}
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
    given = _numbers(arguments, x.numel(), p.numel(), g.numel())
    return Nlp(
        x=x,
        p=p,
        f=model.get("f", 0),
        g=g,
        lbg=ca.DM(given["lbg"]),
        ubg=ca.DM(given["ubg"]),
        lbx=given["lbx"],
        ubx=given["ubx"],
        x0=given["x0"],
        scale=np.full(x.numel(), np.nan),
        p0=given["p"],
        lam_g0=given["lam_g0"],
        row_labels=Labels(range(g.numel()), "g[{}]".format),
    )


def read_numbers(nlp: Nlp, arguments: Mapping[str, Any]) -> dict[str, Floats]:
    """The inputs of a call, with their defaults."""
    return _numbers(arguments, nlp.x.numel(), nlp.p.numel(), nlp.g.numel())


def _numbers(
    arguments: Mapping[str, Any], size: int, parameters: int, rows: int
) -> dict[str, Floats]:
    found = {}
    for key, default in _DEFAULTS.items():
        value = unwrapped(arguments.get(key))
        is_missing = value is None or (isinstance(value, ca.DM | list) and not np.size(value))
        read = {"p": number_vector}.get(key, finite_vector if key.endswith("0") else vector)
        count = parameters if key == "p" else rows if "g" in key else size
        found[key] = read(default if is_missing else value, count, key)
    return found


def _symbols(given: Any, key: str) -> Any:
    if not (isinstance(given, ca.SX | ca.MX) and given.is_valid_input() and given.is_dense()):
        cause = f"'{key}' of the model must be a dense vector of symbols"
        raise InputError(cause, "Make them with casadi.SX.sym or MX.sym, and join with vertcat.")
    return ca.vec(given)
