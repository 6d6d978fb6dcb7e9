"""One array of a MAT file, which may be a field of a struct."""

from __future__ import annotations

import io
from collections.abc import Iterable
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError, did_you_mean
from aladin_cli.formats.mat_format import refuse_other_formats
from aladin_cli.language.limits import check_shape


def chosen_key(key: str | None, keys: Iterable[str]) -> str:
    keys = list(keys)
    if key is None and len(keys) == 1:
        return keys[0]
    if key is None or key not in keys:
        cause = f"there is no array '{key}'" if key else "'key' must name the array to read"
        remedy = f"{did_you_mean(key or '', keys)} The file holds: {', '.join(keys)}."
        raise InputError(cause, remedy.strip())
    return key


def read_mat_array(content: bytes, key: str | None) -> Any:
    import scipy.io

    refuse_other_formats(content, "Save it with save('-v7', 'FILE.mat', ...).")
    listing = {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(io.BytesIO(content))}
    first, *fields = key.split(".") if key else [""]
    name = chosen_key(first or None, listing)
    shape, kind = listing[name]
    if kind != "sparse":
        check_shape(shape)

    def load(as_declared: bool) -> Any:
        arrays = scipy.io.loadmat(io.BytesIO(content), variable_names=[name], mat_dtype=as_declared)
        return _field(arrays[name], name, fields)

    array = load(as_declared=False)
    # Only the declared type tells logicals from bytes, but it would drop an imaginary part.
    return load(as_declared=True) if array.dtype == np.uint8 else array


def _field(array: Any, path: str, fields: list[str]) -> Any:
    if array.dtype.names is None:
        if fields:
            raise InputError(f"'{path}' is not a struct, so it has no field '{fields[0]}'")
        return array
    if array.size != 1:
        remedy = f"Save one field as an array, as in values = [{path}.{array.dtype.names[0]}]."
        raise InputError(f"'{path}' is an array of {array.size} structs", remedy)
    keys = [f"{path}.{name}" for name in array.dtype.names]
    if not fields:
        remedy = f"Let 'key' name one of its fields: {', '.join(keys)}."
        raise InputError(f"'{path}' is a struct", remedy)
    path = chosen_key(f"{path}.{fields[0]}", keys)
    return _field(array[fields[0]].item(), path, fields[1:])
