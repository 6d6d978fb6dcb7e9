"""What one result in a results file must look like."""

from __future__ import annotations

import math
from dataclasses import fields
from typing import Annotated, Any, get_type_hints

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationError,
    create_model,
)

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.result import Result


def _nan_for_null(value: Any) -> Any:
    return math.nan if value is None else value


def _floats(value: Any) -> Any:
    try:
        return np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("it should be an array of numbers") from None


def _column(value: list[Any]) -> Any:
    """A table's column keeps its integers or its text."""
    return np.array([_nan_for_null(cell) for cell in value])


Number = Annotated[float, BeforeValidator(_nan_for_null)]
Array = Annotated[Any, PlainValidator(_floats)]


class _Sensitivity(BaseModel):
    objective: Array
    solution: dict[str, dict[str, Array]]
    note: str = ""


def _record_model() -> type[BaseModel]:
    """The fields of `Result`, with validators in place of the types that JSON lacks.

    Unknown keys are passed over, so that a format can gain keys and keep its number.
    """
    read_as = {"float": Number, "Floats": Array, "NamedValues": dict[str, dict[str, Array]]}
    types = get_type_hints(Result, localns=read_as, include_extras=True) | {
        "tables": dict[str, dict[str, Annotated[list[Any], AfterValidator(_column)]]],
        "sensitivities": dict[str, Annotated[_Sensitivity, AfterValidator(dict)]],
        "verification": dict[str, Annotated[float | str, BeforeValidator(_nan_for_null)]],
    }
    keys: dict[str, Any] = {field.name: (types[field.name], field) for field in fields(Result)}
    keys["lambda_"] = (Array, Field(alias="lambda"))
    return create_model("Record", **keys)


_Record = _record_model()


def parse_result(record: Any, location: Location, within: tuple[str | int, ...] = ()) -> Result:
    """The result in a JSON record; `within` is its place in the document, for errors."""
    try:
        return Result(**dict(_Record.model_validate(record)))
    except ValidationError as error:
        first = error.errors()[0]
        place = "/".join(map(str, (*within, *first["loc"])))
        reason = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        fault = "is missing" if first["type"] == "missing" else f"is wrong: {reason}"
        cause = f"not a complete results file: '{place}' {fault}"
        raise InputError(cause, "Give a file as a solving command wrote it.", location) from None
