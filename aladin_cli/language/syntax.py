"""The tree that an expression is parsed into."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from aladin_cli.core.errors import Excerpt, InputError, Location

_LONGEST_LABEL = 60


class Span(NamedTuple):
    """The characters `start:end` of an expression that stands at `location`."""

    expression: str
    location: Location
    start: int
    end: int

    @property
    def text(self) -> str:
        """The characters on one line, shortened for use in a message."""
        text = " ".join(self.expression[self.start : self.end].split())
        return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 4] + " ..."

    def to(self, last: Span) -> Span:
        return Span(self.expression, self.location, self.start, last.end)

    def error(self, cause: str, remedy: str = "") -> InputError:
        return self.locate(InputError(cause, remedy))

    def locate(self, error: InputError) -> InputError:
        """Points the error here, unless it already has a more exact place."""
        if error.location is None:
            error.location = self.location
            error.excerpt = Excerpt(self.expression, self.start, self.end)
        return error

    @contextmanager
    def located(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.locate(error) from None


@dataclass(slots=True, eq=False)
class Node:
    span: Span


@dataclass(slots=True, eq=False)
class Number(Node):
    value: float


@dataclass(slots=True, eq=False)
class Name(Node):
    name: str


@dataclass(slots=True, eq=False)
class Operation(Node):
    """Operands joined from left to right. It is flat, so a long sum needs no deep recursion."""

    operands: list[Node]
    operators: list[str]


@dataclass(slots=True, eq=False)
class Comparison(Node):
    operands: list[Node]
    operators: list[str]


@dataclass(slots=True, eq=False)
class Logical(Node):
    operands: list[Node]
    operator: str


@dataclass(slots=True, eq=False)
class Unary(Node):
    operator: str
    operand: Node


@dataclass(slots=True, eq=False)
class Conditional(Node):
    condition: Node
    then: Node
    otherwise: Node


@dataclass(slots=True, eq=False)
class Guarded(Node):
    """A constraint with a trailing `if` and no `else`."""

    item: Node
    condition: Node


@dataclass(slots=True, eq=False)
class Call(Node):
    function: Node
    arguments: list[Node]
    keywords: dict[str, Node]


@dataclass(slots=True, eq=False)
class Attribute(Node):
    owner: Node
    name: str


@dataclass(slots=True, eq=False)
class Slice(Node):
    bounds: tuple[Node | None, Node | None, Node | None]


@dataclass(slots=True, eq=False)
class NewAxis(Node):
    pass


@dataclass(slots=True, eq=False)
class Subscript(Node):
    owner: Node
    indices: list[Node]


@dataclass(slots=True, eq=False)
class ListDisplay(Node):
    items: list[Node]


@dataclass(slots=True, eq=False)
class Clause(Node):
    """`for targets in iterable`, with the `if` conditions that follow it."""

    targets: list[str]
    iterable: Node
    conditions: list[Node]


@dataclass(slots=True, eq=False)
class Comprehension(Node):
    item: Node
    clauses: list[Clause]
