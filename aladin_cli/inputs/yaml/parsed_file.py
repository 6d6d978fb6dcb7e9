"""A problem file whose names are known, and whose expressions wait to be evaluated."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from aladin_cli.core.errors import InputError, Location, did_you_mean
from aladin_cli.formats.yaml_document import Document
from aladin_cli.inputs.yaml.declarations import DataReader, Namespace, function_definitions
from aladin_cli.inputs.yaml.entry import Entry, out_of_scope
from aladin_cli.inputs.yaml.model_entry import ModelEntry
from aladin_cli.inputs.yaml.spec import ProblemSpec
from aladin_cli.inputs.yaml.yaml_value import YamlValue
from aladin_cli.language.builtins import BUILTINS
from aladin_cli.language.evaluator import evaluation
from aladin_cli.language.limits import MAX_REPEATS, Budget, check_limit
from aladin_cli.language.scope import Scope
from aladin_cli.language.tokens import canonical_name


@dataclass
class ParsedFile:
    """A file's declarations. Only the fields are pickled; each process evaluates for itself."""

    document: Document
    spec: ProblemSpec
    directory: Path
    overrides: Mapping[str, Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return ParsedFile, (self.document, self.spec, self.directory, self.overrides)

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        place = Location(self.document.source)
        with evaluation(self.scope.budget, place), self.reader.locating_infinities():
            yield

    def has_infinite_cells(self) -> bool:
        return bool(self.reader.infinite_cells())

    @property
    def root(self) -> YamlValue:
        return YamlValue(None, self.document, ())

    @cached_property
    def scope(self) -> Scope:
        """The file's data and functions."""
        names = Namespace()
        data = names.declare_all(self.root.named_parts("data", self.spec.data), "data")
        for name, value in self.overrides.items():
            flag = Document.of_flag(f"--data {name}")
            if canonical_name(name) not in data:
                known = f"The file's data are {', '.join(data)}." if data else "The file has none."
                remedy = f"{did_you_mean(name, data)} {known}".strip()
                raise InputError(f"there is no data '{name}'", remedy, flag.location(()))
            data[canonical_name(name)] = YamlValue(value, flag, ())
        functions = function_definitions(self.spec.functions, self.root, names)
        return Scope(BUILTINS, Budget()).child(self.reader.definitions(data) | functions)

    @cached_property
    def entries(self) -> list[Entry]:
        """The top level, if it holds anything, comes first."""
        model = self.model
        entries = [model] if model else []
        outer, count = self._beside_subproblems if model else self.scope, len(entries)
        for written in self.root.listed_parts("subproblems", self.spec.subproblems):
            with written.located():
                kind = ModelEntry if written.content.model else Entry
                entries.append(kind(written.content, written, outer, self.reader, count, model))
                count += entries[-1].members.count
                check_limit(count, MAX_REPEATS, "subproblems")
        if self.spec.subproblems and count == bool(model):
            raise InputError("there are no subproblems: every loop is empty", "", written.location)
        return entries

    def entry_of(self, subproblem: int) -> Entry:
        return self.entries[
            bisect_right(self.entries, subproblem, key=lambda entry: entry.first) - 1
        ]

    @cached_property
    def model(self) -> Entry | None:
        if not self.spec.has_model:
            return None
        with self.root.located():
            outer = self._beside_subproblems
            return Entry(self.spec.whole_model(), self.root, outer, self.reader, 0)

    @cached_property
    def _beside_subproblems(self) -> Scope:
        """The file's scope, in which the name of a subproblem says why it cannot be used."""
        names = (one.name or f"s{k}" for k, one in enumerate(self.spec.subproblems))
        free = set(map(canonical_name, names)) - self.scope.bindings.keys() - BUILTINS.keys()
        return self.scope.child({one: out_of_scope(one) for one in free})

    @cached_property
    def reader(self) -> DataReader:
        return DataReader(self.directory)
