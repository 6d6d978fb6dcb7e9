"""The files that `data` refers to."""

from __future__ import annotations

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError, Location
from aladin_cli.formats.mat_arrays import chosen_key, read_mat_array
from aladin_cli.formats.text import read_bytes
from aladin_cli.language.limits import MAX_DATA_BYTES, MAX_ENTRIES, check_limit, check_shape
from aladin_cli.language.linear_algebra import SparseMatrix
from aladin_cli.language.values import Object, Value, refuse_nan

KEYED_SUFFIXES = (".npz", ".mat")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_NPY_MAGIC = b"\x93NUMPY"


def read_data(path: Path, key: str | None, encoding: str | None = None) -> Value | Object:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        remedy = f"Save it as one of {', '.join(SUFFIXES)}."
        raise InputError(f"cannot read data from '{path.name}'", remedy)
    if key is not None and suffix not in KEYED_SUFFIXES:
        raise InputError("'key' is only for NPZ and MAT files", "For a CSV, write table.column.")
    if suffix in _TEXT_SUFFIXES:
        from aladin_cli.formats.csv_table import read_csv

        return read_csv(path, encoding)
    content = read_bytes(path, MAX_DATA_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _checked(_READERS[suffix](content, key))
    except InputError as error:
        error.cause = f"{path.name}: {error.cause}"
        raise
    except Exception as error:  # the readers raise many kinds of error for a damaged file
        cause = f"this is not a readable {suffix[1:].upper()} file: {error}"
        raise InputError(cause, "", Location(str(path))) from None


def _checked(array: Any) -> Value | Object:
    if array.dtype.kind not in "biuf":
        raise InputError("this array does not consist of real numbers")
    if sp.issparse(array):
        check_shape((max(array.shape),))
        matrix = sp.csr_matrix(array, dtype=float)
        matrix.check_format()
        entries = matrix.tocoo()
        for k in np.flatnonzero(np.isnan(entries.data))[:1]:
            raise InputError(f"entry [{entries.row[k]}, {entries.col[k]}] is not a number (NaN)")
        return SparseMatrix(matrix)
    check_shape(array.shape)
    refuse_nan(array, "this array")
    return array if array.dtype == bool else array.astype(float)


def _without_unit_axes(matrix: Any) -> Any:
    """MATLAB and Matrix Market store scalars and vectors as matrices."""
    return matrix if sp.issparse(matrix) or matrix.ndim != 2 else np.squeeze(matrix)


def _read_npy(content: bytes, _key: str | None) -> Any:
    if not content.startswith(_NPY_MAGIC):
        raise ValueError("it does not start like one")
    return np.load(io.BytesIO(content), allow_pickle=False)


def _read_npz(content: bytes, key: str | None) -> Any:
    import zipfile

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
        member = members[chosen_key(key, members)]
        check_limit(member.file_size, MAX_DATA_BYTES, "bytes in one array")
        return _read_npy(archive.read(member), None)


def _read_mat(content: bytes, key: str | None) -> Any:
    return _without_unit_axes(read_mat_array(content, key))


def _read_mtx(content: bytes, _key: str | None) -> Any:
    import scipy.io

    check_limit(scipy.io.mminfo(io.BytesIO(content))[2], MAX_ENTRIES, "entries in one matrix")
    return _without_unit_axes(scipy.io.mmread(io.BytesIO(content)))


_READERS = {".npy": _read_npy, ".npz": _read_npz, ".mat": _read_mat, ".mtx": _read_mtx}
SUFFIXES = (*_TEXT_SUFFIXES, *_READERS)
