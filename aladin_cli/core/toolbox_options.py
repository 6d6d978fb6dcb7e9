"""The option names and values of the MATLAB toolbox ALADIN-α, and what they mean here."""

from __future__ import annotations

import os
from typing import Any

from aladin_cli.core.errors import InputError, Location

TOOLBOX_OPTIONS: dict[str, str | None] = {
    "rho0": "rho",
    "rhoUpdate": "rho_growth",
    "rhoMax": "rho_max",
    "mu0": "mu",
    "muUpdate": "mu_growth",
    "muMax": "mu_max",
    "SSig": "sigma",
    "Sig": "sigma_rule",
    "DelUp": "mu_rule",
    "actMargin": "active_margin",
    "reg": "regularize",
    "regParam": "eigenvalue_floor",
    "stepSize": "step_size",
    "maxiter": "max_iterations",
    "term_eps": "tolerance",
    "solveQP": "qp_solver",
    "locSol": "local_solver",
    "Hess": "hessian",
    "BFGSinit": "bfgs_start",
    "slack": "nullspace",
    "innerAlg": "coordination",
    "innerIter": "inner_iterations",
    "rhoADM": "inner_rho",
    "warmStart": "inner_warm_start",
    "parfor": "workers",
    # Communication is always counted, and a solver always keeps its set-up.
    "commCount": None,
    "reuse": None,
}

TOOLBOX_VALUES: dict[str, dict[str | bool, Any]] = {
    "sigma": {"default": 1.0},
    "sigma_rule": {"const": "constant", "dyn": "dynamic"},
    "mu_rule": {True: "per-row", False: "uniform"},
    "qp_solver": {"MA57": "ldl", "linsolve": "lu"},
    "hessian": {"standard": "exact", "BFGS": "bfgs", "DBFGS": "damped-bfgs"},
    "bfgs_start": {"ident": "identity"},
    "nullspace": {"standard": False, "redSpace": True},
    "coordination": {"none": "auto", "D-CG": "cg", "D-ADMM": "admm"},
    "scaling": {True: "all", False: "none"},
    "plot": {True: "iterations.png", False: None},
}

# The toolbox spells its switches as text; YAML 1.1 users write the other four.
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def translate(written: str, value: Any, location: Location) -> dict[str, Any]:
    """The options that `written: value` sets. Our own names and values pass through."""
    name = TOOLBOX_OPTIONS.get(written, written)
    if isinstance(value, str):
        value = _SWITCHES.get(value.lower(), value)
    if name is None or written == "parfor":
        if not isinstance(value, bool):
            cause = f"option '{written}' cannot be {value!r}"
            raise InputError(cause, "Write true or false.", location)
        return {name: (os.cpu_count() or 1) if value else 1} if name else {}
    if isinstance(value, str | bool):
        value = TOOLBOX_VALUES.get(name, {}).get(value, value)
    if written == "actMargin" and isinstance(value, float):
        value = abs(value)
    if written == "term_eps":
        return {"run_all_iterations": value == 0} | ({} if value == 0 else {name: value})
    if written == "rhoADM":
        return {name: value, "precondition": False}
    if written == "innerIter":
        return {name: value, "inner_stop": "fixed"}
    return {name: value}
