"""A value as a problem file gives it: a number, an expression, or a nested list of those."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError, Location
from aladin_cli.formats.yaml_document import Document, KeyPath
from aladin_cli.language.arrays import stack
from aladin_cli.language.evaluator import evaluate, resolve
from aladin_cli.language.functions import Formula
from aladin_cli.language.limits import check_shape
from aladin_cli.language.parser import parse
from aladin_cli.language.scope import Scope
from aladin_cli.language.syntax import Node
from aladin_cli.language.values import Array, Object, Value, collect


class YamlValue:
    def __init__(self, content: Any, document: Document, path: KeyPath) -> None:
        self.content = content
        self.document = document
        self.path = path

    @property
    def location(self) -> Location:
        return self.document.location(self.path)

    def part(self, content: Any, *keys: str | int) -> YamlValue:
        return YamlValue(content, self.document, (*self.path, *keys))

    def named_parts(self, key: str, contents: dict[str, Any]) -> dict[str, YamlValue]:
        return {name: self.part(content, key, name) for name, content in contents.items()}

    def listed_parts(self, key: str, contents: list[Any]) -> list[YamlValue]:
        return [self.part(content, key, k) for k, content in enumerate(contents)]

    @contextmanager
    def located(self) -> Iterator[None]:
        """Gives this line to the errors that have no more exact place."""
        try:
            yield
        except InputError as error:
            error.location = error.location or self.location
            raise

    @cached_property
    def tree(self) -> Node:
        if isinstance(self.content, str | int | float):
            return parse(str(self.content), self.location)
        if self.content is None:
            raise InputError("a value is missing here", "", self.location)
        found = "'key: value' pairs" if isinstance(self.content, dict) else "a list"
        remedy = "Put an expression in quotes if it holds ': ' or starts with '[' or '- '."
        raise InputError(f"expected an expression, found {found}", remedy, self.location)

    @cached_property
    def constraint(self) -> Node:
        """The tree of an entry that may end in `if`."""
        is_text = isinstance(self.content, str)
        return parse(self.content, self.location, guardable=True) if is_text else self.tree

    def formula(self) -> Formula:
        return Formula(self.resolve, self.tree if isinstance(self.content, str) else None)

    def resolve(self, scope: Scope) -> Value | Object:
        if isinstance(self.content, Object):  # a table that another reader has made
            return self.content
        return resolve(self.tree, scope) if isinstance(self.content, str) else self.evaluate(scope)

    def evaluate(self, scope: Scope) -> Value:
        if self._numbers is not None:
            return self._numbers
        if not isinstance(self.content, list | tuple):
            return evaluate(self.tree, scope)
        with self.located():
            return stack(collect(item.evaluate(scope) for item in self._items))

    @cached_property
    def _items(self) -> list[YamlValue]:
        return [self.part(content, k) for k, content in enumerate(self.content)]

    @cached_property
    def _numbers(self) -> Array | None:
        """The content as an array if it needs no evaluating."""
        content = self.content
        if isinstance(content, list) and not all(isinstance(n, int | float) for n in content):
            return None
        if not isinstance(content, list | int | float | np.ndarray | np.generic):
            return None
        array = np.asarray(content)
        with self.located():
            check_shape(array.shape)
            if array.dtype.kind not in "biuf":
                raise InputError("this value does not consist of real numbers")
        return array if array.dtype == bool else array.astype(float)
