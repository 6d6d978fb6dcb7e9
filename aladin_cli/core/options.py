"""Solver options: their meaning, their defaults per algorithm, and how layers of them combine."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from aladin_cli.core.errors import InputError, Location, did_you_mean
from aladin_cli.core.toolbox_options import TOOLBOX_OPTIONS, translate

ALGORITHMS = ("aladin", "aladin-alpha", "bilevel-cg", "bilevel-admm", "admm", "dip", "central")
ALGORITHM_ALIASES = {"bilevel": "bilevel-cg"}

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Growth = Annotated[float, Field(ge=1, allow_inf_nan=False)]
Fraction = Annotated[float, Field(gt=0, le=1)]
Count = Annotated[int, Field(ge=1)]


def _option(default: Any, parts: str, description: str) -> Any:
    """An option read by the named `parts` of a run (see `Options.parts`), or by "all"."""
    return Field(default, description=description, json_schema_extra={"parts": parts})


class Options(BaseModel):
    """Every option of one run. `resolve_options` fills in the algorithm's own defaults."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    algorithm: str = _option("aladin", "all", f"One of {', '.join(ALGORITHMS)}.")
    tolerance: Positive = _option(1e-6, "all", "Largest KKT residual that counts as converged.")
    max_iterations: Annotated[int, Field(ge=0)] = _option(300, "all", "Iteration limit.")
    time_limit: Positive | None = _option(None, "all", "Seconds after which a solve stops.")
    run_all_iterations: bool = _option(
        False, "aladin alpha admm dip", "Go on to max_iterations even when converged."
    )
    workers: Annotated[int, Field(ge=1, le=256)] = _option(
        1, "aladin alpha admm dip", "Processes on this machine."
    )
    split: Literal["auto"] | Count = _option(
        "auto", "all", "Parts into which a model without subproblems is split: auto or a number."
    )
    plot: str | None = _option(None, "all", "File for the iteration plot, as with --plot.")
    scaling: Literal["all", "variables", "none"] = _option(
        "all",
        "aladin alpha admm dip",
        "What is scaled automatically: all includes the objective and every constraint.",
    )
    local_solver: Literal["builtin", "ipopt", "sqpmethod"] = _option(
        "builtin", "aladin alpha admm", "Solver of the subproblems; builtin falls back on IPOPT."
    )
    local_iterations: Count = _option(
        1, "aladin", "Most Newton steps on the local problems between two coordinations."
    )
    coordination: Literal["auto", "full", "schur", "cg", "admm"] = _option(
        "auto",
        "aladin alpha dip",
        "How the coordination QP is solved; auto is full in one process and schur in several.",
    )
    outer: Literal["barrier", "alpha"] = _option(
        "barrier", "bilevel", "Outer method of bi-level ALADIN: that of aladin or of aladin-alpha."
    )
    barrier: Positive = _option(10.0, "aladin dip", "First barrier parameter τ.")
    rho: Positive = _option(100.0, "aladin alpha admm", "First penalty weight ρ.")
    rho_rule: Literal["balanced", "fixed"] = _option(
        "balanced", "admm", "balanced adapts ρ and over-relaxes; fixed is plain ADMM."
    )
    rho_growth: Growth = _option(1.1, "alpha", "Factor on ρ per iteration, with a constant σ.")
    rho_max: Positive = _option(1e8, "alpha", "ρ stops growing once past this.")
    mu: Positive = _option(1e3, "alpha", "First weight μ on the coupling slack; Δ = μ/2.")
    mu_growth: Growth = _option(2.0, "alpha", "Factor on μ per iteration, under the uniform rule.")
    mu_max: Positive = _option(2e6, "alpha", "μ stops growing once past this.")
    mu_rule: Literal["uniform", "per-row"] = _option(
        "uniform", "alpha", "per-row raises μ only in rows whose violation does not shrink."
    )
    mu_row_growth: Growth = _option(10.0, "alpha", "Factor β of the per-row rule.")
    mu_row_decrease: Fraction = _option(0.25, "alpha", "Decrease γ that the per-row rule asks.")
    mu_row_max: Positive = _option(1e7, "alpha", "Cap on μ under the per-row rule.")
    sigma: Positive | dict[str, Any] | list[Any] = _option(
        1.0,
        "alpha",
        "Weights σ in Σ = (ρ/2) diag(σ): a number, a mapping from variable or "
        "subproblem.variable to its weights, or a list with each subproblem's diagonal.",
    )
    sigma_rule: Literal["constant", "dynamic"] = _option(
        "constant", "alpha", "dynamic raises σ where the local step does not shrink."
    )
    active_margin: Positive = _option(1e-6, "alpha", "An inequality this near to 0 is active.")
    regularize: bool = _option(True, "alpha", "Flip the Hessian's negative eigenvalues.")
    eigenvalue_floor: Positive = _option(1e-4, "alpha", "Least eigenvalue δ after flipping.")
    step_size: Fraction = _option(1.0, "alpha", "Share α of the coordination step that is taken.")
    hessian: Literal["exact", "bfgs", "damped-bfgs"] = _option(
        "exact", "alpha", "Hessian in the coordination QP."
    )
    bfgs_start: Literal["identity", "exact"] = _option("identity", "alpha", "First BFGS matrix.")
    nullspace: bool = _option(
        False, "alpha", "Reduce the QP to the nullspace of the active constraints."
    )
    qp_solver: Literal["ldl", "lu", "pinv"] = _option(
        "ldl", "alpha", "Sparse LDLᵀ, dense LU or the pseudoinverse, for a central QP."
    )
    inner_iterations: Count = _option(1000, "inner", "Most inner steps per coordination.")
    inner_stop: Literal["adaptive", "fixed"] = _option(
        "adaptive", "inner", "Stop by the inner residual, or always take inner_iterations steps."
    )
    precondition: bool = _option(
        True, "inner", "Additive Schwarz for d-CG, a matrix penalty for d-ADMM."
    )
    inner_rho: Positive = _option(2e-2, "inner", "Penalty of d-ADMM without preconditioning.")
    inner_warm_start: bool = _option(True, "inner", "Start the inner method from the last λ.")

    @property
    def method(self) -> str:
        """The outer method: aladin, alpha, admm, dip or central."""
        if self.algorithm.startswith("bilevel"):
            return "alpha" if self.outer == "alpha" else "aladin"
        return self.algorithm.removeprefix("aladin-")

    @property
    def decentralized(self) -> bool:
        """Whether an inner method among neighbours solves the coordination QP."""
        return self.coordination in ("cg", "admm")

    @property
    def parts(self) -> set[str]:
        parts = {"all", self.method}
        if self.algorithm.startswith("bilevel"):
            parts.add("bilevel")
        if self.decentralized and self.method not in ("admm", "central"):
            parts.add("inner")
        return parts

    def uses(self, name: str) -> bool:
        return not self.parts.isdisjoint(parts_reading(name))

    def in_use(self) -> dict[str, Any]:
        """The options that this run reads."""
        parts = self.parts
        return {name: value for name, value in self if not parts.isdisjoint(parts_reading(name))}


PART_NAMES = {
    "all": "all",
    "aladin": "aladin and bi-level ALADIN",
    "alpha": "aladin-alpha (and outer: alpha)",
    "admm": "admm",
    "dip": "dip",
    "bilevel": "bilevel-cg and bilevel-admm",
    "inner": "bi-level ALADIN (and coordination: cg or admm)",
}

DEFAULTS: dict[str, dict[str, Any]] = {
    "alpha": {"local_solver": "ipopt", "scaling": "variables"},
    "admm": {"max_iterations": 10_000},
    "aladin": {"max_iterations": 1000},
    "dip": {"max_iterations": 1000},
    "central": {"max_iterations": 3000},
    "bilevel-cg": {"coordination": "cg", "nullspace": True},
    "bilevel-admm": {"coordination": "admm", "nullspace": True},
}
"""Where an outer method or an algorithm departs from the defaults above."""

_COUNTERPARTS = {("admm", "rho_growth"): "rho_rule", ("alpha", "rho_rule"): "rho_growth"}
"""For an outer method and an option that it does not read, its own option for that purpose."""


@cache
def parts_reading(name: str) -> tuple[str, ...]:
    extra: Any = Options.model_fields[name].json_schema_extra
    return tuple(extra["parts"].split())


@dataclass(frozen=True)
class OptionLayer:
    """Options from one source; `values` may hold a sub-block per algorithm name.

    A `shared` layer serves several algorithms, so an option outside the sub-blocks that the
    chosen one does not read is passed over. Anywhere else such an option is an error.
    """

    values: Mapping[str, Any]
    source: str = "options"
    lines: Mapping[tuple[str, ...], int] = field(default_factory=dict)
    shared: bool = False

    def check(self) -> None:
        """Raises InputError for any unknown option or bad value, in the sub-blocks too."""
        for _ in self._settings():
            pass

    def _settings(self) -> Iterator[_Setting]:
        blocks = {}
        for key, value in self.values.items():
            if ALGORITHM_ALIASES.get(key, key) in ALGORITHMS:
                blocks[key] = value
            else:
                yield from _checked(key, value, self._location(key), None, self.shared)
        for block_name, block in blocks.items():
            if not isinstance(block, Mapping | None):
                cause = f"'{block_name}' must hold that algorithm's options"
                remedy = f"To choose it, write 'algorithm: {block_name}'."
                raise InputError(cause, remedy, self._location(block_name))
            algorithm = canonical_algorithm(block_name)
            for key, value in (block or {}).items():
                location = self._location(block_name, key)
                if key == "algorithm":
                    cause = f"the block '{block_name}' cannot choose the algorithm"
                    raise InputError(cause, "Move this line out of the block.", location)
                yield from _checked(key, value, location, algorithm, False)

    def _location(self, *path: str) -> Location:
        return Location(self.source, self.lines.get(path))


@dataclass(frozen=True)
class _Setting:
    name: str
    value: Any
    written: str
    location: Location
    only_for: str | None
    optional: bool


def canonical_algorithm(name: str, location: Location | None = None) -> str:
    name = ALGORITHM_ALIASES.get(name, name)
    if name not in ALGORITHMS:
        remedy = f"{did_you_mean(name, ALGORITHMS)} The algorithms are {', '.join(ALGORITHMS)}."
        raise InputError(f"unknown algorithm '{name}'", remedy.strip(), location)
    return name


def _checked(
    written: str, given: Any, location: Location, only_for: str | None, optional: bool
) -> Iterator[_Setting]:
    """The valid settings that one written option stands for."""
    for name, value in translate(written, given, location).items():
        if name not in Options.model_fields:
            known = [*Options.model_fields, *TOOLBOX_OPTIONS, *ALGORITHMS]
            remedy = f"{did_you_mean(str(name), known)} 'aladin options' lists them all."
            raise InputError(f"unknown option '{name}'", remedy.strip(), location)
        definition = Options.model_fields[name]
        is_count = definition.annotation is int or name == "split"
        if is_count and isinstance(value, float) and value.is_integer():
            value = int(value)
        try:
            value = getattr(Options.model_validate({name: value}), name)
        except ValidationError as error:
            reason = error.errors()[0]["msg"].replace("Input should", "it should")
            if name == "split":  # pydantic has a reason for each side of the union
                reason = "it should be auto or a whole number of parts, at least 1"
            cause = f"option '{written}' cannot be {given!r}: {reason}"
            if given is None:
                cause = f"option '{written}' has no value"
            elif isinstance(given, str) and re.fullmatch(r"[-+.\deE]+", given):
                cause += ", without quotes"
            raise InputError(cause, definition.description or "", location) from None
        if name == "algorithm":
            value = canonical_algorithm(value, location)
        yield _Setting(name, value, written, location, only_for, optional)


def resolve_options(layers: Iterable[OptionLayer | None]) -> Options:
    """The algorithm's defaults overlaid with the layers, of which the later wins."""
    settings = [setting for layer in layers if layer for setting in layer._settings()]
    algorithm = next((s.value for s in reversed(settings) if s.name == "algorithm"), "aladin")
    chosen = {s.name: s for s in settings if s.only_for in (None, algorithm)}
    values = {name: setting.value for name, setting in chosen.items()}
    values = DEFAULTS.get(algorithm, {}) | values
    method = Options(**values).method
    requested = Options(**DEFAULTS.get(method, {}) | values)
    for name, setting in chosen.items():
        if requested.uses(name):
            continue
        if not setting.optional and setting.value != Options.model_fields[name].default:
            readers = "; ".join(PART_NAMES[part] for part in parts_reading(name))
            cause = f"option '{setting.written}' has no effect on {algorithm}"
            remedy = f"It belongs to: {readers}."
            if counterpart := _COUNTERPARTS.get((method, name)):
                remedy += f" Its counterpart here is '{counterpart}'."
            raise InputError(cause, remedy, setting.location)
        del values[name]
    options = Options(**DEFAULTS.get(method, {}) | values)
    for name, reason in _conflicts(options):
        cause = f"{name}: {getattr(options, name)} cannot be used here"
        raise InputError(cause, reason, chosen[name].location if name in chosen else None)
    return options


def _conflicts(options: Options) -> Iterator[tuple[str, str]]:
    """Each option that contradicts another, with the reason."""
    inner = DEFAULTS.get(options.algorithm, {}).get("coordination")
    if inner and options.coordination != inner:
        yield "coordination", f"{options.algorithm} is defined by coordination: {inner}."
    if options.method == "alpha" and options.local_solver == "builtin":
        yield "local_solver", "The published method needs exact active sets: use ipopt."
    if options.method == "aladin" and options.local_solver == "sqpmethod":
        yield "local_solver", "sqpmethod cannot solve barrier subproblems: use builtin or ipopt."
    if options.decentralized and options.qp_solver != "ldl":
        yield "qp_solver", "A decentralized inner method leaves no central QP to solve."
    if options.method == "dip" and options.coordination == "admm":
        yield "coordination", "dip needs more exact steps than d-ADMM gives: use cg."
    if options.precondition and options.inner_rho != Options.model_fields["inner_rho"].default:
        yield "inner_rho", "It is the penalty of plain d-ADMM: set precondition to false."
    if options.hessian == "exact" and options.bfgs_start != "identity":
        yield "bfgs_start", "It starts a BFGS matrix: set hessian to bfgs or damped-bfgs."
