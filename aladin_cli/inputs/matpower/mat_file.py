"""The fields of a case in a MAT file: those of its one struct, or else its variables."""

from __future__ import annotations

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from aladin_cli.core.errors import InputError, Location
from aladin_cli.formats.mat_format import refuse_other_formats
from aladin_cli.formats.text import read_bytes
from aladin_cli.inputs.matpower.fields import Field, not_numbers
from aladin_cli.language.limits import MAX_DATA_BYTES

_SAVE_AS_V7 = "Save it from MATLAB or Octave with save('case.mat', 'mpc', '-v7')."


def read_mat_fields(path: Path) -> dict[str, Field]:
    location = Location(str(path))
    variables = _variables(read_bytes(path, MAX_DATA_BYTES), location)
    cases = [name for name, value in variables.items() if "bus" in _field_names(value)]
    if len(cases) > 1 and "mpc" not in cases:
        cause = f"the file holds several cases: {', '.join(cases)}"
        raise InputError(cause, "Save one alone, or name it mpc.", location)
    if cases:
        name = "mpc" if "mpc" in cases else cases[0]
        struct = variables[name]
        if struct.size != 1:
            cause = f"{name} is an array of {struct.size} cases"
            raise InputError(cause, "Save one alone.", location)
        variables = {field: struct.flat[0][field] for field in _field_names(struct)}
    return {name: _field(f"mpc.{name}", value, location) for name, value in variables.items()}


def _variables(content: bytes, location: Location) -> dict[str, Any]:
    refuse_other_formats(content, _SAVE_AS_V7, location)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = scipy.io.loadmat(io.BytesIO(content))
    except Exception as error:  # the reader raises many kinds of error for a damaged file
        cause = f"this is not a readable MAT file: {error}"
        raise InputError(cause, _SAVE_AS_V7, location) from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _field_names(value: Any) -> tuple[str, ...]:
    return (value.dtype.names or ()) if isinstance(value, np.ndarray) else ()


def _field(name: str, value: Any, location: Location) -> Field:
    if not sp.issparse(value):
        array = np.asarray(value)
        if not array.size:
            return Field(name, np.zeros((0, 0)), location)
        if array.dtype.kind == "U":
            return Field(name, "".join(array.flat), location)
        if array.ndim == 2 and array.dtype.kind in "biufc" and not array.imag.any():
            return Field(name, array.real.astype(float), location)
    elif 0 in value.shape:
        return Field(name, np.zeros((0, 0)), location)
    return Field(name, not_numbers(name, location), location)
