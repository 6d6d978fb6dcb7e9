"""One item of `subproblems`: a single subproblem, or many alike if it has a `for`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Block
from aladin_cli.inputs.yaml.declarations import DataReader, Namespace
from aladin_cli.inputs.yaml.labels import member_labels
from aladin_cli.inputs.yaml.spec import SubproblemSpec
from aladin_cli.inputs.yaml.yaml_value import YamlValue
from aladin_cli.language.evaluator import resolve
from aladin_cli.language.loops import loop_members
from aladin_cli.language.members import Members, format_numbers
from aladin_cli.language.parser import parse_loop
from aladin_cli.language.scope import Binding, Definition, Scope, refused
from aladin_cli.language.values import (
    Array,
    Constant,
    Object,
    Value,
    as_shape,
    constant,
    refuse_nan,
)

Result = TypeVar("Result")


@dataclass(frozen=True)
class Variable:
    name: str
    """The name as written, which is how the results name the variable."""
    place: YamlValue
    settings: Mapping[str, YamlValue]


class OutOfScope(InputError):
    """A subproblem is named outside `coupling` and `mpc`."""


class Entry:
    def __init__(
        self,
        spec: SubproblemSpec,
        written: YamlValue,
        outer: Scope,
        reader: DataReader,
        first: int,
        model: Entry | None = None,
    ) -> None:
        """`model` is the top level, whose variables, parameters and lets it sees."""
        self.model = model
        self.spec = spec
        self.written = written
        self.name = spec.name or f"s{written.path[-1]}"
        self.first = first
        """The number of the entry's first subproblem."""
        self.maximizes = spec.maximize is not None
        key = "maximize" if self.maximizes else "objective"
        self.objective = written.part(getattr(spec, key), key)
        self._outer = model.scope_with(outer, {}) if model else outer
        names = Namespace()
        self.members = self._loop_members(names)
        self.data = reader.definitions(self._declare_data(names))
        self.parameters = names.declare_all(
            written.named_parts("parameters", spec.parameters), "a parameter"
        )
        self.variables = self._declare_variables(names)
        lets = names.declare_all(written.named_parts("let", spec.let), "a 'let'")
        self.lets = {name: Definition(part.resolve) for name, part in lets.items()}

    def _declare_data(self, names: Namespace) -> dict[str, YamlValue]:
        return names.declare_all(self.written.named_parts("data", self.spec.data), "data")

    def _declare_variables(self, names: Namespace) -> dict[str, Variable]:
        variables = {}
        for name, variable in self.spec.variables.items():
            place = self.written.part(None, "variables", name)
            settings = {key: place.part(value, key) for key, value in variable if value is not None}
            declared = names.declare(name, "a variable", place.location)
            variables[declared] = Variable(name, place, settings)
        return variables

    @cached_property
    def names(self) -> list[str]:
        if self.spec.label is not None:
            written = self.written.part(self.spec.label, "label")
            labels = member_labels(written, self.members, self._outer)
            return [f"{self.name}[{label}]" for label in labels]
        if not self.members.variables:
            return [self.name]
        keys = map(",".join, zip(*map(format_numbers, self.loop_values), strict=True))
        return [f"{self.name}[{key}]" for key in keys]

    @cached_property
    def loop_values(self) -> list[Array]:
        return [array.astype(float) for array in self.members.variables.values()]

    @property
    def declared(self) -> list[str]:
        """The names that other parts of the file can read, besides its data."""
        return [*self.variables, *self.parameters, *self.lets]

    @cached_property
    def blocks(self) -> tuple[tuple[Block, ...], tuple[Block, ...]]:
        """The variables and the parameters of an entry without a `for`."""
        data = self.data_scope(np.zeros(1, np.intp))
        return self.layout(data), self.parameter_blocks(self.valued_scope(data))

    def groups(
        self, run: Callable[[Scope, Array], Result], rows: Array | None = None
    ) -> Iterator[tuple[Array, Result]]:
        """Runs on the scope of loop variables and data, once for each group of alike members."""
        return self.members.groups(
            self._outer, lambda s, group: run(s.child(self.data), group), rows
        )

    def data_scope(self, rows: Array, batched: bool = False) -> Scope:
        return self._outer.child(self.members.bindings(rows), batched).child(self.data)

    def scope_with(
        self,
        data: Scope,
        values: Mapping[str, Binding],
        shared: Mapping[str, Binding] | None = None,
    ) -> Scope:
        """The scope in which variables and parameters have these values, and no others.

        `shared` holds those of the top level.
        """
        if self.model and shared:
            data = data.child(self._seen_of(self.model, shared, data.batched))
        remedy = "A limit that depends on a variable belongs under 'constraints'."
        absent = _absent("variable", self.variables, remedy)
        remedy = "Shapes, bounds and A are set up once: use 'data', or write a constraint."
        absent |= _absent("parameter", self.parameters, remedy)
        return data.child({**absent, **values, **self.lets})

    def valued_scope(self, data: Scope) -> Scope:
        """The scope in which the parameters have the values that the file gives them."""
        shared = self.model._file_values() if self.model else None
        return self.scope_with(data, self._file_values(), shared)

    def parameter_values(self, valued: Scope) -> list[Constant]:
        return [valued.lookup(name) for name in self.parameters]  # type: ignore[misc]

    def parameter_blocks(self, valued: Scope) -> tuple[Block, ...]:
        named = zip(self.spec.parameters, self.parameter_values(valued), strict=True)
        return tuple(Block(name, value.shape) for name, value in named)

    def layout(self, data: Scope, _rows: Array | None = None) -> tuple[Block, ...]:
        scope = self.scope_with(data, {})
        blocks = []
        for variable in self.variables.values():
            written = variable.settings.get("shape")
            with (written or variable.place).located():
                shape = _variable_shape(written.evaluate(scope)) if written else ()
            blocks.append(Block(variable.name, shape))
        return tuple(blocks)

    def _file_values(self) -> dict[str, Binding]:
        written = self.parameters
        return {name: Definition(partial(_parameter, name, written[name])) for name in written}

    def _seen_of(
        self, model: Entry, shared: Mapping[str, Binding], batched: bool
    ) -> dict[str, Definition]:
        """The top level's names that its own do not hide. They keep their meaning from there."""
        top = model.scope_with(model._outer.child({}, batched), shared)

        def meaning(name: str, _scope: Scope) -> Value | Object:
            return top.lookup(name)

        hidden = {*self.members.variables, *self.data}
        seen = (name for name in model.declared if name not in hidden)
        return {name: Definition(partial(meaning, name)) for name in seen}

    def _loop_members(self, names: Namespace) -> Members:
        location = self.written.part(None, "for").location
        clauses = [] if self.spec.loop is None else parse_loop(self.spec.loop, location)
        members = loop_members(clauses, self._outer, resolve)
        for name, array in members.variables.items():
            names.declare(name, "a loop variable", location)
            if array.ndim > 1:
                cause = f"'{name}' must be a number, because it names the subproblems"
                raise InputError(cause, "Loop over range(len(...)) and index.", location)
        return members


def _parameter(name: str, written: YamlValue, scope: Scope) -> Constant:
    with written.located():
        value = constant(written.evaluate(scope), "a parameter's value")
        refuse_nan(value, f"the parameter '{name}'")
    return value


def _variable_shape(value: Value) -> tuple[int, ...]:
    try:
        return as_shape(value)
    except InputError as error:
        error.remedy = "'x: 3' declares three entries; for a starting value write 'x: {start: 3}'."
        raise


def _absent(kind: str, names: Iterable[str], remedy: str) -> dict[str, Definition]:
    return {name: refused(f"the {kind} '{name}' cannot be used here", remedy) for name in names}


def out_of_scope(name: str) -> Definition:
    remedy = "Declare a variable at the top level, and equate it to this under 'coupling'."
    cause = f"the subproblem '{name}' can be named only in 'coupling' and 'mpc'"
    return refused(cause, remedy, OutOfScope)
