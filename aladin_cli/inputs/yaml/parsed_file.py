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
from aladin_cli.inputs.yaml.entry import Entry
from aladin_cli.inputs.yaml.spec import ProblemSpec
from aladin_cli.inputs.yaml.written import Written
from aladin_cli.language.builtins import BUILTINS
from aladin_cli.language.evaluator import evaluation
from aladin_cli.language.limits import MAX_REPEATS, Budget, check_limit
from aladin_cli.language.scope import Scope
from aladin_cli.language.tokens import canonical_name


@dataclass
class ParsedFile:
    """Only its fields are pickled; another process evaluates and reads what it needs itself."""

    document: Document
    spec: ProblemSpec
    directory: Path
    overrides: Mapping[str, Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return ParsedFile, (self.document, self.spec, self.directory, self.overrides)

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        place = Location(self.document.source)
        with evaluation(self.scope.budget, place), self._reader.locating_infinities():
            yield

    def has_infinite_cells(self) -> bool:
        return bool(self._reader.infinite_cells())

    @property
    def root(self) -> Written:
        return Written(None, self.document, ())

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
            data[canonical_name(name)] = Written(value, flag, ())
        functions = function_definitions(self.spec.functions, self.root, names)
        return Scope(BUILTINS, Budget()).child(self._reader.definitions(data) | functions)

    @cached_property
    def entries(self) -> list[Entry]:
        if not self.spec.subproblems:
            return [self._whole_model()]
        entries, count = [], 0
        for written in self.root.listed_parts("subproblems", self.spec.subproblems):
            with written.blamed():
                entries.append(Entry(written.content, written, self.scope, self._reader, count))
                count += entries[-1].members.count
                check_limit(count, MAX_REPEATS, "subproblems")
        if count == 0:
            raise InputError("there are no subproblems: every loop is empty", "", written.location)
        return entries

    def entry_of(self, subproblem: int) -> Entry:
        return self.entries[
            bisect_right(self.entries, subproblem, key=lambda entry: entry.first) - 1
        ]

    def _whole_model(self) -> Entry:
        with self.root.blamed():
            entry = Entry(self.spec.whole_model(), self.root, self.scope, self._reader, 0)
        if self.spec.maximize is not None:
            entry.objective, entry.maximizes = self.root.part(self.spec.maximize, "maximize"), True
        return entry

    @cached_property
    def _reader(self) -> DataReader:
        return DataReader(self.directory)
