"""All expressions of a file as arrays of tokens in prefix order; any depth, without recursion."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from aladin_cli.core.problem import Floats, Indices
from aladin_cli.inputs.ampl.operators import (
    LISTED,
    LISTED_CODES,
    OPERAND_COUNTS,
    PIECEWISE_LINEAR,
    REFUSED,
    operators,
)
from aladin_cli.inputs.ampl.records import (
    A_NODE,
    A_SEGMENT,
    NO_KEY,
    NODE_FIELDS,
    OPERATOR,
    VARIABLE,
    Keys,
    Records,
    first_of,
    has_key,
)
from aladin_cli.language.limits import MAX_SYMBOLIC_ENTRIES
from aladin_cli.numerics.functions.graph import Graph
from aladin_cli.numerics.patterns import concatenated_ranges

CONSTANT, FREE, DEFINED, _UNKNOWN = range(252, 256)
"""The codes of the leaves, above all operators': a number, a variable and a defined variable."""
_OPERANDS = np.full(_UNKNOWN + 1, -1, np.intp)
_OPERANDS[list(OPERAND_COUNTS)] = list(OPERAND_COUNTS.values())
_OPERANDS[[CONSTANT, FREE, DEFINED]] = 0


@dataclass(frozen=True, eq=False)
class Expressions:
    codes: Keys
    values: Floats
    """A constant, a variable's number, or the count of an operator's operands."""
    awaited: Indices
    """After each token, how many operands its expression still lacks."""
    starts: Indices
    """The first token of each expression."""

    def ends(self, tokens: Indices, awaited: Indices) -> Indices:
        """Just beyond the first token, from each of these on, after which so many are awaited."""
        size = self.codes.size
        return self._leaves.take(self._leaves.searchsorted(awaited * size + tokens)) % size + 1

    def end_of(self, tokens: Indices) -> Indices:
        """Just beyond the subexpressions that begin at these tokens."""
        operands = np.where(self.codes.take(tokens) < CONSTANT, self.values.take(tokens), 0)
        return self.ends(tokens, self.awaited.take(tokens) - operands.astype(np.intp))

    @cached_property
    def _leaves(self) -> Indices:
        """awaited·size + place, in ascending order. Only a leaf can end a subexpression."""
        places = np.flatnonzero(self.codes >= CONSTANT)
        awaited = self.awaited.take(places)
        # Small integers are sorted by radix.
        order = np.argsort(
            awaited.astype(np.min_scalar_type(awaited.max(initial=0))), kind="stable"
        )
        return (awaited.astype(np.intp) * self.codes.size + places).take(order)


class NodeMaker:
    """Puts expressions into a graph."""

    def __init__(self) -> None:
        self.graph, self.defined = Graph(), dict[int, int]()
        """`defined` has the node of each defined variable."""
        self._operators = operators(self.graph)
        self.leaves: Mapping[int, Any] = {
            CONSTANT: self.graph.constant,
            FREE: lambda number: self.graph.variable(int(number)),
            DEFINED: self.defined.__getitem__,
        }

    def nodes(self, codes: Iterable[int], values: Iterable[Any]) -> list[int]:
        """The node of each expression that these tokens make up."""
        leaves, known, found = self.leaves, self._operators, list[int]()
        waiting: list[tuple[int, float, list[int]]] = []
        for code, value in zip(codes, values, strict=True):
            if code < CONSTANT:
                waiting.append((code, value, []))
                continue
            node = leaves[code](value)
            while waiting:
                code, count, operands = waiting[-1]
                operands.append(node)
                if len(operands) < count:
                    break
                kind, make = known[waiting.pop()[0]]
                node = make(operands) if kind == LISTED else make(*operands)
            else:
                found.append(node)
        return found

    def nodes_at(self, expressions: Expressions, starts: Indices, ends: Indices) -> list[int]:
        tokens = concatenated_ranges(starts, ends - starts)
        return self.nodes(expressions.codes[tokens].tolist(), expressions.values[tokens].tolist())


def read_expressions(
    records: Records, firsts: Indices, ends: Indices, defined_from: Floats, variables: int
) -> Expressions:
    """Each of these spans of records must be one expression. A variable may be used from the record
    `defined_from` on, which ends with an infinity for all that do not exist."""
    records.expect(firsts, firsts < ends, A_NODE)
    is_token = np.zeros(records.keys.size, np.int8)
    is_token[firsts], is_token[ends] = 1, -1
    is_token = np.cumsum(is_token, dtype=np.int8).view(bool)
    lists = np.flatnonzero(is_token & (records.keys == NO_KEY)) - 1
    lists = lists[(records.keys[lists] == OPERATOR) & np.isin(records.field(lists), LISTED_CODES)]
    is_token[lists + 1] = False
    own = np.flatnonzero(is_token)
    keys, values = records.keys.take(own), records.field(own)
    records.expect(own, has_key(keys, "".join(NODE_FIELDS)) & (records.counts[own] == 1), A_NODE)
    for place in first_of(np.isnan(values)):
        raise records.error(own[place], "a constant is NaN", "Check the model's data.")
    codes = np.full(own.size, CONSTANT, np.uint8)
    places = np.flatnonzero(keys == VARIABLE)
    codes[places] = _variable_codes(records, own[places], values[places], defined_from, variables)
    places = np.flatnonzero(keys == OPERATOR)
    codes[places], operands = _operators(records, own[places], values[places])
    values[places] = operands
    awaited = np.full(own.size, -1, np.intp)
    awaited[places] = operands - 1
    starts = own.searchsorted(firsts)
    awaited[starts] += 1
    np.cumsum(awaited, out=awaited)
    # Every expression is complete at its last token, and no sooner.
    is_last = np.zeros(own.size, bool)
    is_last[starts - 1] = True
    for place in first_of((awaited == 0) != is_last):
        following = own[place] + 1 + (own[place] in lists)
        raise records.unexpected(following, A_NODE if is_last[place] else A_SEGMENT)
    return Expressions(codes, values, awaited, starts)


def _variable_codes(
    records: Records, own: Indices, numbers: Floats, defined_from: Floats, variables: int
) -> Keys:
    codes = np.full(own.size, FREE, np.uint8)
    records.expect(own, numbers == np.rint(numbers), A_NODE)
    others = np.flatnonzero((numbers < 0) | (numbers >= variables))
    require_defined(records, own[others], numbers[others], defined_from)
    codes[others] = DEFINED
    return codes


def require_defined(records: Records, own: Indices, numbers: Floats, defined_from: Floats) -> None:
    known = np.clip(numbers, -1, defined_from.size - 1).astype(np.intp)
    for place in first_of(own < defined_from[known]):
        cause = f"v{numbers[place]:.0f} is neither a variable nor defined before its use"
        raise records.error(own[place], cause)


def _operators(records: Records, own: Indices, written: Floats) -> tuple[Keys, Indices]:
    """The code of each, and the count of its operands."""
    if own.size > MAX_SYMBOLIC_ENTRIES:
        cause = f"too many operations: the limit is {MAX_SYMBOLIC_ENTRIES:,}"
        raise records.error(own[MAX_SYMBOLIC_ENTRIES], cause, "")
    codes = np.clip(written, 0, CONSTANT - 1).astype(np.uint8)
    operands = _OPERANDS.take(codes)
    for place in first_of((operands < 0) | (codes != written)):
        code = written[place]
        if code in REFUSED:
            cause = f"the operator '{REFUSED[int(code)]}' (o{code:g}) is not supported"
            raise records.error(
                own[place], cause, "aladin solves continuous models: reformulate it."
            )
        raise records.error(own[place], f"there is no operator o{code:g}")
    lists = np.flatnonzero(operands == LISTED)
    counted = own[lists] + 1
    records.expect(counted, records.keys[counted] == NO_KEY, "a whole number")
    counts = records.integers(counted, 0, "a whole number")
    for place in first_of((counts < 1) | (counts > records.keys.size)):
        cause = f"the operator o{codes[lists[place]]} cannot have {counts[place]:.0f} operands"
        raise records.error(counted[place], cause)
    operands[lists] = counts * np.where(codes[lists] == PIECEWISE_LINEAR, 2, 1)
    return codes, operands
