"""The option names and values of the MATLAB toolbox ALADIN-α, and what they mean here."""

from __future__ import annotations

from typing import Any

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.machine import usable_cpus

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
    # Off is what happens here, and on is refused below.
    "lamInit": None,
    "plotInner": None,
}

TOOLBOX_REFUSALS: dict[str, tuple[tuple[str | bool, ...], str]] = {
    "Alg": ((), "Set `algorithm` to `aladin-alpha` or `admm`."),
    "eps": ((), "Set `tolerance`, which is the toolbox's `term_eps`."),
    "Del": (
        (),
        "Δ is μ/2 times the identity: set `mu`, and `mu_rule: per-row` to adapt it row by row.",
    ),
    "lamInit": (
        (True,),
        "Give the first multipliers as `lambda0` in the problem, or use `--warm-start`.",
    ),
    "plotInner": (
        (True,),
        "`history.inner_iterations` in the results counts the inner steps; `plot` draws the outer.",
    ),
    "solveQP": (
        ("sparseBs", "ipopt", "quadprog", "MOSEK"),
        "The QP has only equalities, so `qp_solver: ldl` solves it as one sparse linear system.",
    ),
    "rhoUpdate": (
        (True,),
        "For ADMM, `rho_rule: balanced` adapts ρ by a rule of its own; for ALADIN, give a factor.",
    ),
}
"""What has no equal here: the values refused (all, if none is listed) and the counterpart."""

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


def _refuse_unequalled(written: str, value: Any, location: Location) -> None:
    if written not in TOOLBOX_REFUSALS:
        return
    values, counterpart = TOOLBOX_REFUSALS[written]
    if not values or (isinstance(value, str | bool) and value in values):
        setting = f"{written}: {'true' if value is True else value}" if values else written
        cause = f"the toolbox's option '{setting}' is not supported"
        raise InputError(cause, counterpart.replace("`", "'"), location)


def translate(written: str, value: Any, location: Location) -> dict[str, Any]:
    """The options that `written: value` sets. Our own names and values pass through."""
    name = TOOLBOX_OPTIONS.get(written, written)
    if isinstance(value, str):
        value = _SWITCHES.get(value.lower(), value)
    _refuse_unequalled(written, value, location)
    if written == "rhoUpdate" and value is False:
        # A factor in the toolbox's ALADIN, but a switch in its ADMM.
        return {"rho_rule": "fixed"}
    if name is None or written == "parfor":
        if not isinstance(value, bool):
            cause = f"option '{written}' cannot be {value!r}"
            raise InputError(cause, "Write true or false.", location)
        return {name: usable_cpus() if value else 1} if name else {}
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
