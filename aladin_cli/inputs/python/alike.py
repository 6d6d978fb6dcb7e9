"""Joins subproblems that differ only in constants, so that they are differentiated once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import chain

import casadi as ca
import numpy as np

from aladin_cli.core.problem import Family, Mask, Template
from aladin_cli.core.symbols import join
from aladin_cli.numerics.functions.graph import CONSTANT, PARAMETER, VARIABLE, Graph

_Member = tuple[Family, list[float]]
"""A family of one subproblem, and its constants in the order of its instructions."""


def joined_families(singles: Sequence[Family]) -> list[Family]:
    """The families of alike subproblems. The constants that differ follow the parameters in p."""
    sizes = [_sizes(family.template) for family in singles]
    counts, groups = Counter(sizes), dict[Hashable, list[_Member]]()
    for family, size in zip(singles, sizes, strict=True):
        # A subproblem with sizes of its own is spared the walk over its instructions.
        pattern, constants = _pattern(family.template.function) if counts[size] > 1 else ((), [])
        groups.setdefault((size, pattern), []).append((family, constants))
    return list(map(_joined, groups.values()))


def _sizes(template: Template) -> Hashable:
    blocks = (template.variables, template.parameters, template.equalities, template.inequalities)
    return blocks, template.function.n_instructions()


def _pattern(function: ca.Function) -> tuple[Hashable, list[float]]:
    """A function's instructions without the values of its constants, and those values."""
    indices = range(function.n_instructions())
    operations = np.fromiter(map(function.instruction_id, indices), np.intp)
    sources = tuple(chain.from_iterable(map(function.instruction_input, indices)))
    targets = tuple(chain.from_iterable(map(function.instruction_output, indices)))
    calls, places = (np.flatnonzero(operations == op).tolist() for op in (ca.OP_CALL, ca.OP_CONST))
    expressions = function.instructions_sx() if calls else []
    callees = tuple(hash(expressions[index].which_function()) for index in calls)
    constants = list(map(function.instruction_constant, places))
    return (operations.tobytes(), sources, targets, callees), constants


def _joined(members: list[_Member]) -> Family:
    families, constants = [one for one, _ in members], np.array([own for _, own in members])
    template, differ = families[0].template, (constants != constants[0]).any(axis=0)
    if differ.any():
        template = replace(template, function=_with_inputs_for(template.function, differ))
    numbers, lower, upper, start, scale, p = (
        np.concatenate([getattr(one, field) for one in families])
        for field in ("members", "lower", "upper", "start", "scale", "p")
    )
    p = np.hstack([p, constants[:, differ]])
    return Family(template, numbers, lower, upper, start, scale, p)


def _with_inputs_for(function: ca.Function, chosen: Mask) -> ca.Function:
    """The function with the chosen ones of its constants as further entries of p."""
    graph, (x, given) = Graph(), function.sx_in()
    p = ca.vertcat(given, ca.SX.sym("c", int(chosen.sum())))
    positions = np.where(chosen, given.numel() + chosen.cumsum() - 1, -1)
    outputs = graph.add_function(function, positions.tolist())
    inputs, built = {VARIABLE: x.nonzeros(), PARAMETER: p.nonzeros()}, list[ca.SX]()
    for operation, *operands in graph.nodes:
        if operation == CONSTANT:
            built.append(ca.SX(operands[0]))
        elif operation in inputs:
            built.append(inputs[operation][operands[0]])
        else:
            built.append(graph.expression(operation, [built[node] for node in operands]))
    ends = np.cumsum([0, *map(function.numel_out, range(function.n_out()))]).tolist()
    results = ca.vertsplit(join([built[node] for node in outputs]), ends)
    return ca.Function(function.name(), [x, p], results)
