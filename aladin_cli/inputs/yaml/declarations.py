"""The `data` and `functions` of a problem file as definitions in a scope."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from aladin_cli.core.errors import InputError, Location
from aladin_cli.formats.data_files import read_data
from aladin_cli.inputs.yaml.data_overrides import GivenFile
from aladin_cli.inputs.yaml.spec import FileSpec, FunctionSpec, validate
from aladin_cli.inputs.yaml.yaml_value import YamlValue
from aladin_cli.language import syntax
from aladin_cli.language.evaluator import evaluate
from aladin_cli.language.functions import UserFunction
from aladin_cli.language.members import format_number
from aladin_cli.language.parser import parse
from aladin_cli.language.scope import Definition, Scope
from aladin_cli.language.table_rows import Tabular
from aladin_cli.language.tokens import declared_name
from aladin_cli.language.values import Object, Value, constant, refuse_nan, scalar, shared

_ABOUT_INFINITY = re.compile(r"\b(?:inf|infinite|finite|NaN)\b")
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


class Namespace:
    """Refuses a name that is declared twice."""

    def __init__(self) -> None:
        self._declared: dict[str, tuple[str, Location]] = {}

    def declare(self, name: str, kind: str, location: Location) -> str:
        name = declared_name(name, location)
        if name in self._declared:
            other, place = self._declared[name]
            cause = f"'{name}' is declared as {kind} here and as {other} in line {place.line}"
            raise InputError(cause, "Rename one of them.", location)
        self._declared[name] = kind, location
        return name

    def declare_all(self, parts: Mapping[str, YamlValue], kind: str) -> dict[str, YamlValue]:
        return {self.declare(name, kind, part.location): part for name, part in parts.items()}


class DataReader:
    """Evaluates data, and reads each file once."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._files: dict[tuple[Path, str | None, str | None], Value | Object] = {}

    def definitions(self, data: Mapping[str, YamlValue]) -> dict[str, Definition]:
        return {name: Definition(partial(self._evaluate, name, data[name])) for name in data}

    def infinite_cells(self) -> list[str]:
        tables = (file for file in self._files.values() if isinstance(file, Tabular))
        return [cell for table in tables for cell in table.infinite_cells]

    @contextmanager
    def locating_infinities(self) -> Iterator[None]:
        """Adds to an error about an infinity the cells that it may come from."""
        try:
            yield
        except InputError as error:
            if _ABOUT_INFINITY.search(error.cause):
                error.remedy = "\n".join(filter(None, [error.remedy, *self.infinite_cells()]))
            raise

    def _evaluate(self, name: str, written: YamlValue, scope: Scope) -> Value | Object:
        with written.located():
            if isinstance(written.content, GivenFile):
                return self._file(
                    written.content.path, written.content.key, written.content.encoding
                )
            if isinstance(written.content, dict):
                return self._read(written, scope)
            value = written.resolve(scope)
            if not isinstance(value, Object):
                refuse_nan(constant(value, "data"), f"'{name}'")
            return value

    def _read(self, written: YamlValue, scope: Scope) -> Value | Object:
        spec = validate(FileSpec, written.content, written.document, written.path)

        key = spec.key and _filled_in(spec.key, written, scope)
        return self._file(self.path_of(spec.file, written, scope), key, spec.encoding)

    def path_of(self, name: str, written: YamlValue, scope: Scope) -> Path:
        """The file of a name that is relative to the problem file, and may hold `{i}`."""
        return self._directory / _filled_in(name, written, scope).replace("\\", "/")

    def files_read(self) -> list[Path]:
        return list(dict.fromkeys(path for path, *_ in self._files))

    def _file(self, path: Path, key: str | None, encoding: str | None) -> Value | Object:
        if (path, key, encoding) not in self._files:
            try:
                self._files[path, key, encoding] = read_data(path, key, encoding)
            except InputError as error:
                if error.location and error.location.line is None:
                    error.cause, error.location = str(error).split("\n")[0], None
                raise
        return self._files[path, key, encoding]


def _filled_in(name: str, written: YamlValue, scope: Scope) -> str:
    def number(placeholder: re.Match[str]) -> str:
        value = scalar(evaluate(parse(placeholder[1], written.location), scope), "a file number")
        return format_number(float(shared(value, "a file name")))

    return _PLACEHOLDER.sub(number, name)


def function_definitions(
    functions: Mapping[str, FunctionSpec], root: YamlValue, names: Namespace
) -> dict[str, Definition]:
    definitions = {}
    for signature, spec in functions.items():
        written = root.part(None, "functions", signature)
        name, parameters = _signature(signature, written.location)
        name = names.declare(name, "a function", written.location)
        definitions[name] = Definition(partial(_function, name, parameters, spec, written))
    return definitions


def _signature(text: str, location: Location) -> tuple[str, list[str]]:
    call = parse(text, location)
    if isinstance(call, syntax.Call) and not call.keywords:
        parts = [call.function, *call.arguments]
        names = [part.name for part in parts if isinstance(part, syntax.Name)]
        if len(names) == len(parts):
            return names[0], names[1:]
    raise call.span.error("a function is declared with its arguments", "Write 'name(a, b): ...'.")


def _function(
    name: str, parameters: list[str], spec: FunctionSpec, written: YamlValue, outer: Scope
) -> UserFunction:
    names = Namespace()
    for parameter in parameters:
        names.declare(parameter, "an argument", written.location)
    lets = names.declare_all(written.named_parts("let", spec.let), "a 'let'")
    formulas = {let: part.formula() for let, part in lets.items()}
    return UserFunction(
        name, parameters, formulas, written.part(spec.result, "return").formula(), outer
    )
