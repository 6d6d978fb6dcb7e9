"""Warnings about the subproblems' own objectives, constraints and variables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from aladin_cli.checks.evaluation import Evaluation, evaluate_family
from aladin_cli.checks.finding import WIDE_RANGE, Finding, listed
from aladin_cli.core.problem import (
    Block,
    Family,
    Floats,
    Indices,
    Mask,
    Problem,
    describe_constraint,
    describe_variable,
)

_BOUND_PUSH = 1e-2
"""IPOPT's bound_push, here in the user's units since a check fits no sizes."""
_MOVE_THE_START = "Give a 'start' and bounds within the domain of log, sqrt, norm_2 and division."
_RESCALE = "Choose units that bring it nearer to 1, or give the variables a 'scale'."
_SMOOTH = "The methods need second derivatives: use a smooth form, or a slack with inequalities."
_UNUSED = "Remove them, or look for a mistyped index."

_Fault = tuple[str, str, Mask]
"""A cause, its remedy, and where it occurs: a mask of members × (f, g, h)."""


def function_findings(problem: Problem, families: list[Family], is_own: Mask) -> Iterator[Finding]:
    """One finding per cause, however many subproblems show it."""
    coupled = problem.coupling.matrix.getnnz(axis=0) > 0
    places: dict[tuple[str, str], list[str]] = defaultdict(list)
    start = _start(problem, families)
    for family in families:
        if not is_own[family.members].any():
            continue
        template, own = family.template, _columns(problem, family)
        found = evaluate_family(family, start[own])
        outputs = (Block("the objective", ()), *template.equalities, *template.inequalities)
        for cause, remedy, mask in _faults(found):
            if mask.any():
                what = listed(np.flatnonzero(mask.any(0)), partial(describe_constraint, outputs))
                places[cause, remedy].append(what + _owners(problem, family, mask))

        unused = ~coupled[own] & ~found.used & (family.lower < family.upper)
        if unused.any():
            name = partial(describe_variable, template.variables)
            what = listed(np.flatnonzero(unused.any(0)), name)
            places["unused variables", _UNUSED].append(what + _owners(problem, family, unused))
    for (cause, remedy), texts in places.items():
        yield Finding(f"{cause}: {listed(range(len(texts)), texts.__getitem__)}", remedy)


def _owners(problem: Problem, family: Family, mask: Mask) -> str:
    if problem.unsplit:
        return ""
    return " of " + listed(family.members[mask.any(axis=1)], problem.names.__getitem__)


def _faults(found: Evaluation) -> Iterator[_Fault]:
    for operation in sorted(found.non_smooth):
        yield f"non-smooth because of {operation}", _SMOOTH, found.non_smooth[operation]
    values, norms = found.values, found.gradient_norms
    defined, differentiable = np.isfinite(values), np.isfinite(norms)
    yield "NaN or infinite at the start", _MOVE_THE_START, ~defined
    yield "a NaN or infinite derivative at the start", _MOVE_THE_START, defined & ~differentiable
    steep = differentiable & (norms >= WIDE_RANGE)
    yield f"badly scaled, with a derivative over {WIDE_RANGE:.0e} at the start", _RESCALE, steep
    flat = (norms > 0) & (np.maximum(norms, np.abs(values)) <= 1 / WIDE_RANGE)
    # A negligible objective may be meant, as a regularisation; a negligible constraint is not.
    flat[:, 0] = False
    yield f"badly scaled, with value and derivatives under {1 / WIDE_RANGE:.0e}", _RESCALE, flat


def _columns(problem: Problem, family: Family) -> Indices:
    return problem.offsets[family.members, None] + np.arange(family.start.shape[1])


def _start(problem: Problem, families: list[Family]) -> Floats:
    """The starting point of all variables, with each copy at the value of its original."""
    x, coupling = np.zeros(problem.offsets[-1]), problem.coupling
    for family in families:
        x[_columns(problem, family)] = _interior_start(family)
    if coupling.defines is not None and (rows := np.flatnonzero(coupling.defines >= 0)).size:
        columns = coupling.defines[rows]
        x[columns] -= (coupling.matrix @ x - coupling.b)[rows] / coupling.matrix[rows, columns].A1
    return x


def _interior_start(family: Family) -> Floats:
    """The start moved just inside the bounds, as an interior-point method moves it."""
    width = family.upper - family.lower

    def push(bound: Floats) -> Floats:
        size = np.maximum(1, np.abs(np.where(np.isfinite(bound), bound, 0)))
        return _BOUND_PUSH * np.minimum(size, width)

    return np.clip(
        family.start, family.lower + push(family.lower), family.upper - push(family.upper)
    )
