"""What one result in a results file must look like."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationError,
)

from aladin_cli.core.errors import InputError, Location
from aladin_cli.core.result import Applied, Result, Status
from aladin_cli.core.sketch import Sketch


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


class _Record(BaseModel):
    """Unknown keys are passed over, so that a format can gain keys and keep its number."""

    problem: dict[str, Any]
    algorithm: str
    options: dict[str, Any]
    status: Status
    message: str
    iterations: int
    objective: Number
    consensus_violation: Number
    solution: dict[str, dict[str, Array]]
    lambda_: Array = Field(alias="lambda")
    multipliers: dict[str, dict[str, Array]]
    kkt: dict[str, Number]
    history: dict[str, list[Number]]
    timing: dict[str, Number]
    communication: dict[str, int]
    parameters: dict[str, dict[str, Array]] = {}
    tables: dict[str, dict[str, Annotated[list[Any], AfterValidator(_column)]]] = {}
    solver: dict[str, Any] = {}
    state: dict[str, Any] = {}
    verification: dict[str, Annotated[float | str, BeforeValidator(_nan_for_null)]] = {}
    label: str = ""
    table_errors: list[str] = []
    time: float | None = None
    dt: float | None = None
    applied: Applied | None = None
    record: dict[str, Array] = {}
    record_errors: list[str] = []
    pictures: Sketch = Field(default_factory=Sketch)
    violation: Number = math.nan


def parse_result(record: Any, location: Location, within: tuple[str | int, ...] = ()) -> Result:
    """`within` is the record's place in the document, for the error message."""
    try:
        return Result(**dict(_Record.model_validate(record)))
    except ValidationError as error:
        first = error.errors()[0]
        place = "/".join(map(str, (*within, *first["loc"])))
        reason = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        fault = "is missing" if first["type"] == "missing" else f"is wrong: {reason}"
        cause = f"not a complete results file: '{place}' {fault}"
        raise InputError(cause, "Give a file as a solving command wrote it.", location) from None
