"""The keys of a problem file. Their values are checked when they are evaluated."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from aladin_cli.core.errors import InputError, did_you_mean
from aladin_cli.core.options import ALGORITHM_ALIASES, ALGORITHMS, Options
from aladin_cli.core.problem import MODEL
from aladin_cli.core.sketch import Scale, Style
from aladin_cli.core.toolbox_options import TOOLBOX_OPTIONS
from aladin_cli.formats.kinds import is_case_file
from aladin_cli.formats.yaml_document import Document, KeyPath

FORMAT = 1

_VALUE_SCHEMA = {"type": ["number", "string", "array", "boolean"]}
_EXPRESSION_SCHEMA = {"type": ["string", "number"]}
_SYNONYMS = {
    **dict.fromkeys(("lb", "lbx", "min"), "lower"),
    **dict.fromkeys(("ub", "ubx", "max"), "upper"),
    **dict.fromkeys(("x0", "init", "initial", "guess"), "start"),
    **dict.fromkeys(("cost", "minimize", "minimise", "f"), "objective"),
    "maximise": "maximize",
    **{"xlabel": "x_label", "ylabel": "y_label", "pictures": "plots", "figures": "plots"},
    **{"size": "shape", "g": "equalities", "h": "inequalities", "subject_to": "constraints"},
}
_DISCRETE_KEYS = ("integer", "int", "binary", "boolean", "discrete", "type", "domain", "vtype")
"""The keys by which other tools declare a variable to be discrete."""


@dataclass(eq=False)
class _Or:
    """Adds a second way of writing a value to its JSON Schema."""

    schema: Any

    def __get_pydantic_json_schema__(self, core_schema: Any, handler: Any) -> dict[str, Any]:
        return {"anyOf": [handler(core_schema), self.schema]}


def _short_for(key: str) -> BeforeValidator:
    return BeforeValidator(lambda given: given if isinstance(given, dict) else {key: given})


Value = Annotated[Any, WithJsonSchema(_VALUE_SCHEMA)]
Expression = Annotated[Any, WithJsonSchema(_EXPRESSION_SCHEMA)]
Expressions = Annotated[
    list[Expression],
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    _Or({"type": "string"}),
]


class Spec(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        """Refuses unknown keys, and treats a key without a value as left out."""
        if not isinstance(given, dict):
            return given
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given:
            if key not in known:
                raise _UnknownKey(key, known)
        return {key: value for key, value in given.items() if value is not None}


class _UnknownKey(ValueError):
    def __init__(self, key: str, known: list[str]) -> None:
        super().__init__(f"unknown key '{key}'")
        self.key = key
        synonym = _SYNONYMS.get(key)
        guess = did_you_mean(synonym if synonym in known and synonym else str(key), known)
        if ":" in str(key):
            guess = "Put a space after the ':'."
        if str(key).lower() in _DISCRETE_KEYS and "lower" in known:
            guess = "All variables are continuous: relax it to bounds, or fix it as a parameter."
        self.remedy = f"{guess} The keys here are {', '.join(known)}.".strip()


class FileSpec(Spec):
    file: str = Field(description="A CSV, NPY, NPZ, MAT or MTX file, relative to this one.")
    key: str | None = Field(None, description="The array to take from an NPZ or MAT file.")
    encoding: str | None = Field(
        None, description="Of a CSV file that is not Unicode: cp1251, gbk."
    )


class TripletSpec(Spec):
    shape: Value = Field(description="[rows, columns]")
    rows: Value
    cols: Value
    values: Value


class VariableSpec(Spec):
    shape: Value = Field(None, description="A length or [rows, columns]; a scalar by default.")
    lower: Value = None
    upper: Value = None
    start: Value = Field(None, description="The starting point; 0 by default.")
    scale: Value = Field(None, description="The typical size; automatic by default.")


class FunctionSpec(Spec):
    let: dict[str, Value] = {}
    result: Value = Field(alias="return")


@dataclass(eq=False)
class _ValueOr:
    """The JSON Schema of a value that may also be written as a mapping."""

    kind: type[Spec]

    def __get_pydantic_json_schema__(self, _core_schema: Any, _handler: Any) -> dict[str, Any]:
        return {"anyOf": [_VALUE_SCHEMA, self.kind.model_json_schema()]}


Data = dict[str, Annotated[Any, _ValueOr(FileSpec)]]
Matrix = Annotated[Any, _ValueOr(TripletSpec)]
Variable = Annotated[
    VariableSpec, _short_for("shape"), _Or({"type": ["number", "string", "array", "null"]})
]


class ModelSpec(Spec):
    """The keys that a subproblem shares with the top level of a file."""

    parameters: dict[str, Value] = Field({}, description="Values that may change between solves.")
    variables: dict[str, Variable] = Field({}, min_length=1)
    let: dict[str, Value] = Field({}, description="Names for expressions.")
    objective: Expression = Field(0, description="One scalar expression, to be minimised.")
    maximize: Expression = Field(None, description="In place of 'objective', to be maximised.")
    constraints: Expressions = Field([], description="Relations with ==, <= or >=.")
    equalities: Expressions = Field([], description="Expressions that must be 0.")
    inequalities: Expressions = Field([], description="Expressions that must be at most 0.")
    tables: dict[str, dict[str, Value]] = Field({}, description="Result tables, by column.")


class SubproblemSpec(ModelSpec):
    name: str | None = Field(None, min_length=1, description="s0, s1, ... by default.")
    description: str = ""
    loop: str | None = Field(None, alias="for", description="Repeats it: 'i in range(3)'.")
    label: str | None = Field(None, description="A table's text that names each: 'row.id'.")
    data: Data = Field({}, description="Constants of this subproblem.")
    A: Matrix = Field(None, description="This subproblem's matrix in Σ A x = b.")
    model: str | None = Field(
        None, min_length=1, description="Its own file: a problem, .nl or a MATPOWER case."
    )
    shares: dict[str, Annotated[Any, _Or({"type": "null"})]] = Field(
        {}, min_length=1, description="'name: shape' of what the rest may name of its model."
    )
    boundary: Value = Field(None, description="The buses at which a MATPOWER case is joined.")


class CurveSpec(Spec):
    y: Value
    x: Value = None
    style: Style | None = None


class PlotSpec(Spec):
    y: Annotated[Any, WithJsonSchema({"anyOf": [_VALUE_SCHEMA, {"type": "object"}]})] = Field(
        description="An expression, or several by their labels."
    )
    x: Value = Field(None, description="The index by default; in a closed loop, the time.")
    style: Style | None = None
    x_label: str = ""
    y_label: str = ""
    x_names: list[str] = Field([], description="Texts for x = 0, 1, ...")
    x_scale: Scale = "linear"
    y_scale: Scale = "linear"
    equal: bool = Field(False, description="Whether a unit is as long on both axes.")


Plots = dict[str, Annotated[PlotSpec, _short_for("y"), _Or(_VALUE_SCHEMA)]]


class ClosedLoopSpec(Spec):
    steps: Expression = Field(None, description="How many steps 'aladin mpc' runs.")
    update: dict[str, Value] = Field({}, description="Each parameter's next value.")
    dt: Expression = Field(None, description="The time from one step to the next.")
    record: dict[str, Value] = Field({}, description="Values to keep of every step, by name.")
    budget: Expression = Field(None, description="Iterations after which a step is applied.")
    deadline: Expression = Field(None, description="Seconds after which a step is applied.")
    shift: bool = Field(True, description="Whether a step starts from the last plan moved on.")
    on_failure: Literal["stop", "previous_plan"] = Field("stop", description="At a failed step.")
    horizons: bool = Field(True, description="Whether the results keep every prediction.")
    horizon_axis: dict[str, Annotated[Any, WithJsonSchema({"enum": [0, 1, "none"]})]] = Field(
        {}, description="Of a variable whose horizon is not its last axis."
    )
    plots: Plots = Field({}, description="What to draw of the steps, by title.")


class ProblemSpec(ModelSpec):
    """A problem file of aladin."""

    format: Annotated[Any, WithJsonSchema({"const": FORMAT})] = FORMAT
    name: str | None = None
    description: str = ""
    data: Data = Field({}, description="Constants: numbers, lists, expressions or files.")
    functions: dict[str, Annotated[FunctionSpec, _short_for("return"), _Or(_VALUE_SCHEMA)]] = Field(
        {}, description="'name(arguments): expression'."
    )
    subproblems: list[SubproblemSpec] = Field([], min_length=1)
    b: Value = Field(None, description="The right side of Σ A x = b; 0 by default.")
    coupling: Expressions = Field([], description="Relations over subproblem.name.")
    lambda0: Value = Field(0, description="The start for the coupling multipliers.")
    options: Any = None
    mpc: ClosedLoopSpec | None = None
    plots: Plots = Field({}, description="What to draw of the solution, by title.")

    @property
    def has_model(self) -> bool:
        """Whether the top level holds a part of the problem."""
        return not self.model_fields_set.isdisjoint(ModelSpec.model_fields)

    @property
    def has_model_files(self) -> bool:
        return any(part.model for part in self.subproblems)

    @property
    def maximizes(self) -> bool:
        return any(part.maximize is not None for part in (self, *self.subproblems))

    def whole_model(self) -> SubproblemSpec:
        """The top level as a subproblem."""
        own = {key: getattr(self, key) for key in ModelSpec.model_fields}
        return SubproblemSpec.model_construct(name=MODEL, **own)


SomeSpec = TypeVar("SomeSpec", bound=Spec)

_EXPECTED = {
    **dict.fromkeys(("dict_type", "model_type"), "must hold 'key: value' pairs"),
    **dict.fromkeys(("too_short", "string_too_short"), "is empty"),
    "list_type": "must be a list, with '- ' before each item",
    "string_type": "must be text",
}


def validate(kind: type[SomeSpec], given: Any, document: Document, path: KeyPath = ()) -> SomeSpec:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
    path = (*path, *first["loc"])
    reason = first.get("ctx", {}).get("error")
    if isinstance(reason, _UnknownKey):
        raise InputError(str(reason), reason.remedy, document.location((*path, reason.key)))
    if first["type"] == "missing":
        raise _missing(document, path)
    subject = f"an item of '{path[-2]}'" if isinstance(path[-1], int) else f"'{path[-1]}'"
    cause = f"{subject} {_EXPECTED.get(first['type'], 'is not valid: ' + first['msg'])}"
    raise InputError(cause, "", document.location(path))


def _missing(document: Document, path: KeyPath, remedy: str = "") -> InputError:
    return InputError(f"the key '{path[-1]}' is missing", remedy, document.location(path))


def read_spec(document: Document, is_model: bool = False) -> ProblemSpec:
    """`is_model` says that the file is a subproblem's `model`."""
    content = document.value
    if not isinstance(content, dict):
        cause = "the file is empty" if content is None else "this is not a problem file"
        remedy = "A problem file has 'variables' or 'subproblems'; 'aladin examples' lists some."
        raise InputError(cause, remedy, document.location(()))
    if content.get("format") not in (None, FORMAT):
        cause = f"this file has format {content['format']}, but this aladin reads format {FORMAT}"
        raise InputError(cause, "Upgrade aladin-cli.", document.location(["format"]))
    if "subproblems" not in content and content.keys() & {"solution", "runs", "steps"}:
        remedy = "Show it with 'aladin report'."
        raise InputError("this is a results file, not a problem", remedy, document.location(()))
    spec = validate(ProblemSpec, content, document)
    _check_form(spec, document)
    for number, part in enumerate(spec.subproblems):
        _check_subproblem(part, document, ("subproblems", number))
    if spec.mpc and not is_model:
        _check_closed_loop(spec, spec.mpc, document)
    return spec


def _check_subproblem(spec: SubproblemSpec, document: Document, path: KeyPath) -> None:
    """It is either written out, or stands in a file of its own."""

    def refuse(keys: Collection[str], cause: str, remedy: str) -> None:
        for key in sorted(spec.model_fields_set.intersection(keys)):
            raise InputError(cause.format(key), remedy, document.location((*path, key)))

    if not spec.model:
        refuse(["shares", "boundary"], "'{}' needs 'model'", "Name the subproblem's own file.")
        if not spec.variables:
            raise _missing(document, (*path, "variables"))
        return
    refuse(ModelSpec.model_fields, "'{}' cannot stand beside 'model'", "Move it into that file.")
    if is_case_file(Path(spec.model)):
        remedy = "Give 'boundary: [BUS, ...]'. The case then shares vm, va, p and q there."
        refuse(["shares", "data"], "a MATPOWER case takes no '{}'", remedy)
        if spec.boundary is None:
            raise _missing(document, (*path, "boundary"), remedy)
        return
    remedy = "Write 'shares: {NAME: SHAPE}' for what the coupling may name."
    refuse(["boundary"], "'{}' is for a MATPOWER case", remedy)
    if not spec.shares:
        raise _missing(document, (*path, "shares"), remedy)


def _check_closed_loop(spec: ProblemSpec, loop: ClosedLoopSpec, document: Document) -> None:
    if loop.steps is None:
        raise _missing(document, ("mpc", "steps"))
    if loop.update or spec.has_model_files:
        return
    if "update" not in loop.model_fields_set:
        raise _missing(document, ("mpc", "update"))
    location = document.location(["mpc", "update"])
    raise InputError("'update' is empty", "Give a parameter its next value.", location)


def _check_form(spec: ProblemSpec, document: Document) -> None:
    """Some keys need others, or rule them out."""
    given = [key for key in document.value if key in spec.model_fields_set]

    def refuse(keys: Collection[str], cause: str, remedy: str) -> None:
        for key in given:
            if key in keys:
                raise InputError(cause.format(key), remedy, document.location([key]))

    _check_sense(spec, document)
    if spec.subproblems:
        if not spec.variables:
            keys = ["objective", "maximize", "constraints", "equalities", "inequalities"]
            remedy = "Move it into a subproblem; a relation between subproblems is 'coupling'."
            refuse(keys, "'{}' at the top level needs 'variables' there", remedy)
        return
    if not spec.variables:
        remedy = "Give it, or for a model that is not split, 'variables' and 'objective'."
        raise InputError("the key 'subproblems' is missing", remedy, document.location(()))
    remedy = "In a model that is not split, every relation belongs under 'constraints'."
    refuse(["coupling", "b", "lambda0"], "'{}' needs 'subproblems'", remedy)


def _check_sense(spec: ProblemSpec, document: Document) -> None:
    """The parts add up to one objective, so all minimise or all maximise."""
    parts: dict[KeyPath, ModelSpec] = {(): spec}
    parts |= {("subproblems", k): part for k, part in enumerate(spec.subproblems)}
    minimizing, maximizing = (
        [document.location((*path, key)) for path in parts if key in parts[path].model_fields_set]
        for key in ("objective", "maximize")
    )
    if minimizing and maximizing:
        cause = f"'maximize' stands in place of 'objective', which is in line {minimizing[0].line}"
        remedy = "A file uses one or the other: remove one, or change its key and its sign."
        raise InputError(cause, remedy, maximizing[0])


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a problem file, for editors."""
    schema = ProblemSpec.model_json_schema()
    options = Options.model_json_schema()["properties"]
    block: dict[str, Any] = {
        "type": "object",
        "properties": {name: {} for name in TOOLBOX_OPTIONS} | options,
        "additionalProperties": False,
    }
    algorithms = {name: {"$ref": "#/$defs/Options"} for name in (*ALGORITHMS, *ALGORITHM_ALIASES)}
    schema["$defs"]["Options"] = block
    schema["$defs"]["SubproblemSpec"]["anyOf"] = [
        {"required": ["variables"]},
        {"required": ["model"]},
    ]
    schema["anyOf"] = [{"required": ["subproblems"]}, {"required": ["variables"]}]
    schema["properties"]["options"] = block | {"properties": block["properties"] | algorithms}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
