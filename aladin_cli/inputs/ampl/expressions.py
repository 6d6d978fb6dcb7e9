"""Reads expressions, which stand in prefix order, into a graph; any depth, without recursion."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from aladin_cli.inputs.ampl.operators import LISTED, PIECEWISE_LINEAR, REFUSED, operators
from aladin_cli.inputs.ampl.tokens import Tokens
from aladin_cli.language.limits import MAX_SYMBOLIC_ENTRIES
from aladin_cli.numerics.functions.graph import Graph

_Pending = tuple[int, Callable[..., int], Any]
"""An operator that lacks operands: how many it takes, its maker, and those read so far."""
_HAS_LEFT_OPERAND = -1
"""The operand count that marks a binary operator which already has its first operand."""


class ExpressionReader:
    def __init__(self, tokens: Tokens, graph: Graph, variables: int) -> None:
        self.defined: dict[int, int] = {}
        """The node of each defined variable; their numbers follow those of the variables."""
        self._tokens, self._graph, self._variables = tokens, graph, variables
        self._operators = operators(graph)
        self._decoded: dict[bytes, Any] = {}
        self._operations_left = MAX_SYMBOLIC_ENTRIES

    def read(self) -> int:
        """The node of the next expression. Most of the time of a load passes in this loop."""
        decoded, left = self._decoded, self._operations_left
        waiting: list[_Pending] = []
        push, pop = waiting.append, waiting.pop
        for record in self._tokens.nodes:
            item = decoded.get(record)
            if item is None:
                item = decoded[record] = self._decode(record)
            if type(item) is tuple:
                left -= 1
                if left < 0:
                    cause = f"too many operations: the limit is {MAX_SYMBOLIC_ENTRIES:,}"
                    raise self._tokens.error(cause, "")
                push(item if item[0] in (2, 1) else self._with_list(*item))
                continue
            while waiting:
                count, make, earlier = pop()
                if count == 2 and earlier is None:
                    push((_HAS_LEFT_OPERAND, make, item))
                    break
                if count == _HAS_LEFT_OPERAND:
                    item = make(earlier, item)
                elif earlier is None:
                    item = make(item)
                else:
                    earlier.append(item)
                    if len(earlier) < count:
                        push((count, make, earlier))
                        break
                    item = make(earlier)
            else:
                self._operations_left = left
                return item
        raise self._tokens.early_end()

    def variable(self, number: int) -> int:
        if 0 <= number < self._variables:
            return self._graph.variable(number)
        if number not in self.defined:
            raise self._tokens.error(f"v{number} is neither a variable nor defined before its use")
        return self.defined[number]

    def _decode(self, record: bytes) -> Any:
        """A leaf's node, or an operator without operands."""
        key, value = self._tokens.node(record)
        if key == "v":
            return self.variable(value)
        if key != "o":
            number = float(str(value)) if isinstance(value, int) else value  # too long is inf
            if math.isnan(number):
                raise self._tokens.error("a constant is NaN", "Check the model's data.")
            return self._graph.constant(number)
        if value in REFUSED:
            cause = f"the operator '{REFUSED[value]}' (o{value}) is not supported"
            raise self._tokens.error(cause, "aladin solves continuous models: reformulate it.")
        if value not in self._operators:
            raise self._tokens.error(f"there is no operator o{value}")
        count, make = self._operators[value]
        return count, make, None if count in (1, 2) else value

    def _with_list(self, count: int, make: Callable[..., int], code: int) -> _Pending:
        if count != LISTED:
            return count, lambda operands: make(*operands), []
        (count,) = self._tokens.integers(1)
        if count < 1:
            raise self._tokens.error(f"the operator o{code} cannot have {count} operands")
        return 2 * count if code == PIECEWISE_LINEAR else count, make, []
