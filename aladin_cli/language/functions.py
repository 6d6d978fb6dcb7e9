"""The functions that a problem file defines."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress
from operator import not_

import casadi as ca

from aladin_cli.core.errors import InputError, did_you_mean
from aladin_cli.core.symbols import join
from aladin_cli.language import syntax
from aladin_cli.language.evaluator import Items
from aladin_cli.language.limits import MAX_CALL_DEPTH
from aladin_cli.language.scope import Binding, Definition, Function, Scope
from aladin_cli.language.syntax import Node
from aladin_cli.language.terms import TermSpace
from aladin_cli.language.values import Entries, Object, Space, Symbolic, Value, as_value


@dataclass(frozen=True)
class Formula(Definition):
    """A definition that is one expression, or else a written number or list without a tree."""

    tree: Node | None = None


@dataclass(eq=False)
class UserFunction(Function):
    name: str
    parameters: Sequence[str]
    lets: Mapping[str, Formula]
    result: Formula
    outer: Scope
    """The file's data and functions: all that the body sees besides its arguments."""
    _elementwise: bool | None = field(default=None, init=False)
    _calls: int | None = field(default=None, init=False)
    _kernels: dict[tuple[bool, ...], ca.Function | None] = field(default_factory=dict, init=False)

    def call(
        self, arguments: list[Value | Object], keywords: dict[str, Value | Object], caller: Scope
    ) -> Value:
        bound = self._bind(arguments, keywords)
        entries = next((value for value in bound if isinstance(value, Entries)), None)
        space = entries.space if entries and not caller.batched else None
        if isinstance(space, TermSpace) and (term := space.call_as_term(self._kernel, bound)):
            return term
        return self._apply(bound, caller)

    def _apply(self, arguments: Sequence[Value | Object], caller: Scope) -> Value:
        named: dict[str, Binding] = dict(zip(self.parameters, arguments, strict=True))
        scope = self.outer.child(named, caller.batched, caller.repeats).child(self.lets)
        with scope.budget.calling(self.name, self._certain_calls(MAX_CALL_DEPTH)):
            scope.evaluate_all()
            return as_value(self.result.evaluate(scope))

    def _certain_calls(self, levels: int) -> int:
        """The calls of user functions that every call of this one leads to, so many levels down."""
        if self._calls is not None or not levels:
            return self._calls or 0
        self._calls = 0  # what a recursive call finds
        nodes, count = [formula.tree for formula in (*self.lets.values(), self.result)], 0
        while nodes:
            match node := nodes.pop():
                case syntax.Unary():
                    nodes.append(node.operand)
                case syntax.Operation():
                    nodes += node.operands
                case syntax.Call(function=syntax.Name(name=name)) if not self._is_local(name):
                    callee = self.outer.find(name)
                    if isinstance(callee, UserFunction):
                        count += 1 + callee._certain_calls(levels - 1)
                        nodes += node.arguments
        self._calls = count
        return count

    def is_elementwise(self) -> bool:
        if self._elementwise is None:
            self._elementwise = False  # what a recursive call finds
            trees = (formula.tree for formula in (*self.lets.values(), self.result))
            self._elementwise = all(map(self._acts_elementwise, trees))
        return self._elementwise

    def _kernel(self, varying: tuple[bool, ...]) -> ca.Function | None:
        """The function of one entry of each argument, as (varying ones, others) → value."""
        if varying not in self._kernels and self.is_elementwise():
            space, symbols = Space(1, self.outer.budget), list(map(ca.SX.sym, self.parameters))
            self._kernels[varying] = None
            # The plain call reports an error, with the shapes that the user wrote.
            with suppress(InputError):
                result = self._apply([Symbolic(one, (), space) for one in symbols], self.outer)
                z = join(list(compress(symbols, varying)))
                c = join(list(compress(symbols, map(not_, varying))))
                self._kernels[varying] = ca.Function("kernel", [z, c], [space.column(result)])
        return self._kernels.get(varying)

    def _acts_elementwise(self, node: Node | None) -> bool:
        def each(nodes: list[Node]) -> bool:
            return all(map(self._acts_elementwise, nodes))

        match node:
            case syntax.Number():
                return True
            case syntax.Name(name=name):
                if self._is_local(name):
                    return True
                value = self.outer.find(name)
                return value is not None and not isinstance(value, Object) and not value.shape
            case syntax.Unary(operand=operand):
                return each([operand])
            case syntax.Operation() | syntax.Comparison():
                return "@" not in node.operators and each(node.operands)
            case syntax.Call(function=syntax.Name(name=name)) if not self._is_local(name):
                callee = self.outer.find(name)
                operands = [*node.arguments, *node.keywords.values()]
                return isinstance(callee, Function) and callee.is_elementwise() and each(operands)
        return False

    def _is_local(self, name: str) -> bool:
        return name in self.parameters or name in self.lets

    def _bind(
        self, arguments: list[Value | Object], keywords: dict[str, Value | Object]
    ) -> list[Value | Object]:
        usage = f"It is defined as {self.name}({', '.join(self.parameters)})."
        remaining = self.parameters[len(arguments) :]
        for name in keywords.keys() - set(remaining):
            remedy = did_you_mean(name, remaining) or usage
            raise InputError(f"'{self.name}' does not expect the argument '{name}'", remedy)
        count, wanted = len(arguments) + len(keywords), len(self.parameters)
        if count != wanted:
            noun = "argument" if wanted == 1 else "arguments"
            raise InputError(f"'{self.name}' takes {wanted} {noun}, not {count}", usage)
        given = [*arguments, *(keywords[name] for name in remaining)]
        return [value.stacked if isinstance(value, Items) else value for value in given]
