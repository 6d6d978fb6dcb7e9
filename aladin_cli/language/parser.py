"""Recursive descent over Python's expression grammar, with `^` as a second sign for the power."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from aladin_cli.core.errors import InputError, Location
from aladin_cli.language import syntax
from aladin_cli.language.limits import MAX_NESTING
from aladin_cli.language.syntax import Node, Span
from aladin_cli.language.tokens import Token, tokenize

_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN = range(7)
_PRECEDENCE = {
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(("==", "!=", "<=", ">=", "<", ">"), _COMPARISON),
    **dict.fromkeys(("+", "-"), _SUM),
    **dict.fromkeys(("*", "/", "//", "%", "@"), _PRODUCT),
}


def parse(text: str, location: Location, guardable: bool = False) -> Node:
    """One expression. A trailing `for` makes it a Comprehension.

    If it is `guardable`, an `if` without `else` may follow it, before any `for`.
    """
    parser = _Parser(text, location, guardable)
    node = parser.item()
    parser.expect("end")
    return node


def parse_loop(text: str, location: Location) -> list[syntax.Clause]:
    """Loop clauses whose first `for` is left out, as in `i in range(3) for j in range(i)`."""
    parser = _Parser(text, location)
    clauses = [parser.clause(), *parser.clauses()]
    parser.expect("end")
    return clauses


class _Parser:
    def __init__(self, text: str, location: Location, guardable: bool = False) -> None:
        self._guardable = guardable
        self._tokens = tokenize(text, location)
        self._position = 0
        self._depth = 0

    @property
    def _next(self) -> Token:
        return self._tokens[self._position]

    def _take(self) -> Token:
        self._position += 1
        return self._tokens[self._position - 1]

    def _accept(self, kind: str) -> bool:
        found = self._next.kind == kind
        self._position += found
        return found

    def _since(self, first: Span) -> Span:
        return first.to(self._tokens[self._position - 1].span)

    def expect(self, kind: str) -> Token:
        if self._next.kind != kind:
            wanted = {"end": "an operator", "name": "a name"}.get(kind, f"'{kind}'")
            raise self._unexpected(wanted)
        return self._take()

    def _deepen(self) -> None:
        self._depth += 1
        if self._depth > MAX_NESTING:
            cause = f"this is nested deeper than the limit of {MAX_NESTING} levels"
            raise self._next.span.error(cause, "Name some parts of it under 'let'.")

    @contextmanager
    def _nested(self) -> Iterator[None]:
        self._deepen()
        yield
        self._depth -= 1

    def item(self) -> Node:
        node = self._conditional()
        if clauses := self.clauses():
            return syntax.Comprehension(self._since(node.span), node, clauses)
        return node

    def clauses(self) -> list[syntax.Clause]:
        clauses, depth = [], self._depth
        while self._accept("for"):
            self._deepen()
            clauses.append(self.clause())
        self._depth = depth
        return clauses

    def clause(self) -> syntax.Clause:
        first = self._next.span
        bracketed = self._accept("(")
        targets = [self.expect("name").text]
        while self._accept(","):
            targets.append(self.expect("name").text)
        if bracketed:
            self.expect(")")
        if not self._accept("in"):
            raise self._next.span.error("expected 'in'", "A loop reads 'i in range(3)'.")
        iterable = self._binary(_OR)
        conditions = []
        while self._accept("if"):
            conditions.append(self._binary(_OR))
        return syntax.Clause(self._since(first), targets, iterable, conditions)

    def _conditional(self) -> Node:
        is_whole = self._position == 0
        node = self._binary(_OR)
        if not self._accept("if"):
            return node
        condition = self._binary(_OR)
        if not self._accept("else"):
            if is_whole and self._guardable:
                return syntax.Guarded(self._since(node.span), node, condition)
            remedy = "Only a whole constraint can have an 'if' without 'else'."
            raise self._next.span.error("expected 'else'", remedy)
        with self._nested():
            otherwise = self._conditional()
        return syntax.Conditional(self._since(node.span), condition, node, otherwise)

    def _binary(self, weakest: int) -> Node:
        """An expression whose operators bind at least as tightly as `weakest`."""
        node = self._prefixed()
        while (level := _PRECEDENCE.get(self._next.kind, -1)) >= weakest:
            operands, operators = [node], []
            while _PRECEDENCE.get(self._next.kind) == level:
                operators.append(self._take().kind)
                operands.append(self._binary(level + 1))
            span = self._since(node.span)
            if level < _NOT:
                node = syntax.Logical(span, operands, operators[0])
            elif level == _COMPARISON:
                node = syntax.Comparison(span, operands, operators)
            else:
                node = syntax.Operation(span, operands, operators)
        return node

    def _prefixed(self) -> Node:
        if self._next.kind not in ("-", "+", "not"):
            return self._power()
        sign = self._take()
        with self._nested():
            operand = self._binary(_NOT if sign.text == "not" else _SIGN)
        return syntax.Unary(self._since(sign.span), sign.kind, operand)

    def _power(self) -> Node:
        base = self._trailed()
        if not self._accept("^"):
            return base
        with self._nested():
            exponent = self._prefixed()
        return syntax.Operation(self._since(base.span), [base, exponent], ["^"])

    def _trailed(self) -> Node:
        depth = self._depth
        node = self._atom()
        while self._next.kind in ("(", "[", "."):
            self._deepen()
            if self._accept("."):
                name = self.expect("name").text
                node = syntax.Attribute(self._since(node.span), node, name)
            elif self._accept("["):
                indices = [self._index()]
                while self._accept(",") and self._next.kind != "]":
                    indices.append(self._index())
                self.expect("]")
                node = syntax.Subscript(self._since(node.span), node, indices)
            elif isinstance(node, syntax.Name | syntax.Attribute):
                node = self._call(node)
            else:
                raise self._unexpected("an operator")
        self._depth = depth
        return node

    def _atom(self) -> Node:
        if self._next.kind not in ("number", "name", "(", "["):
            raise self._unexpected("a number, a name or a bracket")
        token = self._take()
        if token.kind == "number":
            return syntax.Number(token.span, float(token.text))
        if token.kind == "name":
            return syntax.Name(token.span, token.text)
        closing = ")" if token.kind == "(" else "]"
        items, has_comma = [], False
        with self._nested():
            while self._next.kind != closing:
                items.append(self.item())
                if not self._accept(","):
                    break
                has_comma = True
        self.expect(closing)
        span = self._since(token.span)
        alone = len(items) == 1 and not has_comma
        if alone and (closing == ")" or _is_bare_loop(items[0])):
            items[0].span = span
            return items[0]
        return syntax.ListDisplay(span, items)

    def _call(self, function: Node) -> Node:
        self.expect("(")
        arguments: list[Node] = []
        keywords: dict[str, Node] = {}
        while self._next.kind != ")":
            if self._next.kind == "name" and self._tokens[self._position + 1].kind == "=":
                name = self._take()
                if name.text in keywords:
                    raise name.span.error(f"the argument '{name.text}' is given twice")
                self._take()
                keywords[name.text] = self._conditional()
            elif keywords:
                raise self._next.span.error("an argument without a name follows a named one")
            else:
                arguments.append(self.item())
            if not self._accept(","):
                break
        self.expect(")")
        return syntax.Call(self._since(function.span), function, arguments, keywords)

    def _index(self) -> Node:
        first = self._next.span
        if self._accept("None"):
            return syntax.NewAxis(first)
        start = None if self._next.kind == ":" else self._conditional()
        if start is not None and self._next.kind != ":":
            return start
        stop, step = self._slice_bound(), self._slice_bound()
        return syntax.Slice(self._since(first), (start, stop, step))

    def _slice_bound(self) -> Node | None:
        if self._accept(":") and self._next.kind not in (":", ",", "]"):
            return self._conditional()
        return None

    def _unexpected(self, wanted: str) -> InputError:
        token = self._next
        found = "the end" if token.kind == "end" else f"'{token.span.text}'"
        return token.span.error(f"expected {wanted}, found {found}", self._rewrite())

    def _rewrite(self) -> str:
        """What to write in place of a habit from another notation."""
        token = self._next
        if self._position == 0:
            return ""
        previous = self._tokens[self._position - 1]
        if token.kind == "=":
            return "Write '==' for an equality."
        if token.kind == ":":
            return "Index with square brackets, from 0: x[0, :]. For 1:N write range(1, N + 1)."
        if token.kind == "," and previous.kind == "number":
            return "Write decimals with a point, and a list in square brackets."
        if token.kind == ",":
            return "Write a list in square brackets, and one relation to a list item."
        if previous.kind in ("number", "name", ")", "]") and token.kind in ("number", "name", "("):
            left, right = previous.span.text, token.span.text
            return f"Write '{left}*{right}' for a product, or '{left}, {right}' within a list."
        return ""


def _is_bare_loop(node: Node) -> bool:
    """Whether it is a comprehension without brackets of its own."""
    return isinstance(node, syntax.Comprehension) and node.span.start == node.item.span.start
