"""One item of `subproblems`: a single subproblem, or many alike if it has a `for`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NoReturn, TypeVar

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Block
from aladin_cli.inputs.yaml.declarations import DataReader, Namespace
from aladin_cli.inputs.yaml.spec import SubproblemSpec
from aladin_cli.inputs.yaml.written import Written
from aladin_cli.language.evaluator import resolve
from aladin_cli.language.loops import lay_out
from aladin_cli.language.members import Members, format_number
from aladin_cli.language.parser import parse_loop
from aladin_cli.language.scope import Binding, Definition, Scope
from aladin_cli.language.values import Array, Value, as_shape

Result = TypeVar("Result")


@dataclass(frozen=True)
class Variable:
    name: str
    """As written, which is how the results name it."""
    place: Written
    settings: Mapping[str, Written]


class Entry:
    def __init__(
        self, spec: SubproblemSpec, written: Written, home: Scope, reader: DataReader, first: int
    ) -> None:
        self.spec = spec
        self.written = written
        self.name = spec.name or f"s{written.path[-1]}"
        self.first = first
        """The number of its first subproblem."""
        self.objective = written.part(spec.objective, "objective")
        self.maximizes = False
        self._home = home
        names = Namespace()
        self.members = self._lay_out(names)
        self.data = reader.definitions(
            names.declare_all(written.named_parts("data", spec.data), "data")
        )
        self.parameters = names.declare_all(
            written.named_parts("parameters", spec.parameters), "a parameter"
        )
        self.variables = {}
        for name, variable in spec.variables.items():
            place = written.part(None, "variables", name)
            settings = {key: place.part(value, key) for key, value in variable if value is not None}
            declared = names.declare(name, "a variable", place.location)
            self.variables[declared] = Variable(name, place, settings)
        lets = names.declare_all(written.named_parts("let", spec.let), "a 'let'")
        self._lets = {name: Definition(part.resolve) for name, part in lets.items()}

    @cached_property
    def names(self) -> list[str]:
        if not self.members.variables:
            return [self.name]
        columns = (map(format_number, array.tolist()) for array in self.loop_values)
        return [f"{self.name}[{','.join(key)}]" for key in zip(*columns, strict=True)]

    @cached_property
    def loop_values(self) -> list[Array]:
        return [array.astype(float) for array in self.members.variables.values()]

    def groups(
        self, run: Callable[[Scope, Array], Result], rows: Array | None = None
    ) -> Iterator[tuple[Array, Result]]:
        """Runs on the scope of loop variables and data, once for each group of alike members."""
        return self.members.groups(
            self._home, lambda s, group: run(s.child(self.data), group), rows
        )

    def data_scope(self, rows: Array) -> Scope:
        return self._home.child(self.members.bindings(rows)).child(self.data)

    def scope_with(self, data: Scope, values: Mapping[str, Binding]) -> Scope:
        """The scope in which variables and parameters have these values, and no others."""
        absent = {name: Definition(partial(_refuse_variable, name)) for name in self.variables}
        absent |= {name: Definition(partial(_refuse_parameter, name)) for name in self.parameters}
        return data.child({**absent, **values, **self._lets})

    def layout(self, data: Scope, _rows: Array | None = None) -> tuple[Block, ...]:
        scope = self.scope_with(data, {})
        blocks = []
        for variable in self.variables.values():
            written = variable.settings.get("shape")
            with (written or variable.place).blamed():
                shape = _variable_shape(written.evaluate(scope)) if written else ()
            blocks.append(Block(variable.name, shape))
        return tuple(blocks)

    def _lay_out(self, names: Namespace) -> Members:
        location = self.written.part(None, "for").location
        clauses = [] if self.spec.loop is None else parse_loop(self.spec.loop, location)
        members = lay_out(clauses, self._home, resolve)
        for name, array in members.variables.items():
            names.declare(name, "a loop variable", location)
            if array.ndim > 1:
                cause = f"'{name}' must be a number, because it names the subproblems"
                raise InputError(cause, "Loop over range(len(...)) and index.", location)
        return members


def _variable_shape(value: Value) -> tuple[int, ...]:
    try:
        return as_shape(value)
    except InputError as error:
        error.remedy = "'x: 3' declares three entries; for a starting value write 'x: {start: 3}'."
        raise


def _refuse_variable(name: str, _scope: Scope) -> NoReturn:
    remedy = "A limit that depends on a variable belongs under 'constraints'."
    raise InputError(f"the variable '{name}' cannot be used here", remedy)


def _refuse_parameter(name: str, _scope: Scope) -> NoReturn:
    remedy = "Shapes, bounds and A are set up once: use 'data', or write a constraint."
    raise InputError(f"the parameter '{name}' cannot be used here", remedy)
