"""Joins subproblems that differ only in constants, so that they are differentiated once."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace

import casadi as ca
import numpy as np

from aladin_cli.core.problem import Family

_CONSTANT = re.compile(r" = [-+]?(?:[0-9.][-+0-9.e]*|inf|nan);")


def joined_families(singles: Iterable[Family]) -> list[Family]:
    """From families of one member each. The constants that differ follow the parameters in p."""
    families: list[Family] = []
    for sized_alike in _grouped(singles, _sizes):
        for group in _grouped(sized_alike, _listing) if sized_alike[1:] else [sized_alike]:
            families += _joined(group) if group[1:] else group
    return sorted(families, key=lambda family: family.members[0])


def _grouped(families: Iterable[Family], key: Callable[[Family], Hashable]) -> list[list[Family]]:
    groups: dict[Hashable, list[Family]] = {}
    for family in families:
        groups.setdefault(key(family), []).append(family)
    return list(groups.values())


def _sizes(family: Family) -> Hashable:
    template = family.template
    blocks = (template.variables, template.parameters, template.equalities, template.inequalities)
    return blocks, template.function.n_instructions()


def _listing(family: Family) -> str:
    """The instructions without their constants. As text they take one call, not three each."""
    return _CONSTANT.sub(" = constant;", family.template.function.str(True))


def _joined(group: list[Family]) -> Iterator[Family]:
    """Of members with one listing, which shows only the names of the functions that it calls."""
    first = group[0].template.function
    operations = np.array([first.instruction_id(k) for k in range(first.n_instructions())])
    calls, places = (np.flatnonzero(operations == op).tolist() for op in (ca.OP_CALL, ca.OP_CONST))

    def callees(family: Family) -> Hashable:
        expressions = family.template.function.instructions_sx() if calls else []
        return tuple(hash(expressions[index].which_function()) for index in calls)

    for members in _grouped(group, callees):
        template = members[0].template
        constants = np.array(
            [list(map(one.template.function.instruction_constant, places)) for one in members]
        )
        differ = (constants != constants[0]).any(axis=0)
        if differ.any():
            opened = _with_inputs_for(template.function, np.array(places)[differ].tolist())
            template = replace(template, function=opened)
        numbers, lower, upper, start, scale, p = (
            np.concatenate([getattr(one, field) for one in members])
            for field in ("members", "lower", "upper", "start", "scale", "p")
        )
        p = np.hstack([p, constants[:, differ]])
        yield Family(template, numbers, lower, upper, start, scale, p)


def _with_inputs_for(function: ca.Function, constants: list[int]) -> ca.Function:
    """The function with the constants of these instructions as further entries of p."""
    x, given = ca.SX.sym("x", function.numel_in(0)), function.numel_in(1)
    p = ca.SX.sym("p", given + len(constants))
    inputs = [x.nonzeros(), p.nonzeros()]
    opened = dict(zip(constants, inputs[1][given:], strict=True))
    outputs = [ca.SX.zeros(function.numel_out(index)) for index in range(function.n_out())]
    expressions, registers = function.instructions_sx(), dict[int, ca.SX]()
    for index in range(function.n_instructions()):
        operation = function.instruction_id(index)
        sources, targets = function.instruction_input(index), function.instruction_output(index)
        if operation == ca.OP_OUTPUT:
            outputs[targets[0]][targets[1]] = registers[sources[0]]
            continue
        if operation == ca.OP_INPUT:
            results = [inputs[sources[0]][sources[1]]]
        elif operation == ca.OP_CONST:
            results = [opened.get(index, expressions[index])]
        elif operation == ca.OP_CALL:
            results = _call(expressions[index].which_function(), [registers[k] for k in sources])
        else:
            apply = ca.SX.unary if len(sources) == 1 else ca.SX.binary
            results = [apply(operation, *(registers[source] for source in sources))]
        registers.update(zip(targets, results, strict=True))
    return ca.Function(function.name(), [x, p], outputs)


def _call(function: ca.Function, nonzeros: list[ca.SX]) -> list[ca.SX]:
    ends = np.cumsum([0, *map(function.nnz_in, range(function.n_in()))]).tolist()
    parts = ca.vertsplit(ca.vertcat(ca.SX(0, 1), *nonzeros), ends)
    arguments = [ca.SX(function.sparsity_in(index), part) for index, part in enumerate(parts)]
    return [entry for part in function.call(arguments, False, True) for entry in part.nonzeros()]
