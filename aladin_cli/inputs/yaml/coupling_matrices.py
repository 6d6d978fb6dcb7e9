"""The subproblems' matrices `A`, side by side."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import total_size
from aladin_cli.inputs.yaml.columns import Columns
from aladin_cli.inputs.yaml.entry import Entry
from aladin_cli.inputs.yaml.parsed_file import ParsedFile
from aladin_cli.inputs.yaml.spec import TripletSpec, validate
from aladin_cli.inputs.yaml.yaml_value import YamlValue
from aladin_cli.language.arrays import common_shape, fit, reshape
from aladin_cli.language.indexing import checked_positions, item
from aladin_cli.language.limits import MAX_ENTRIES, check_limit, check_shape
from aladin_cli.language.linear_algebra import SparseMatrix
from aladin_cli.language.scope import Scope
from aladin_cli.language.values import (
    Array,
    Value,
    as_shape,
    as_value,
    by_member,
    constant,
    describe_shape,
    member_rows,
)


@dataclass(frozen=True)
class _Triplets:
    """The matrices of a group; each array has a row a member, or one row for all."""

    shape: tuple[int, ...]
    rows: Array
    columns: Array
    values: Array


def matrix_rows(parsed: ParsedFile, columns: Columns) -> sp.csr_matrix:
    parts: list[list[Array]] = [[np.empty(0, np.intp)] * 3]
    height, measured, entries = 0, None, 0
    for entry in parsed.entries:
        if entry.spec.A is None:
            continue
        written = entry.written.part(entry.spec.A, "A")
        with written.located():
            for members, matrix in entry.groups(partial(_matrix, entry, written)):
                name = entry.names[members[0]]
                if measured is not None and matrix.shape[0] != height:
                    cause = f"'A' has {matrix.shape[0]} rows in {name}, but {height} in {measured}"
                    raise InputError(cause, "Every 'A' has one row for each coupling row.")
                height, measured = matrix.shape[0], name
                entries += len(members) * matrix.values.shape[1]
                check_limit(entries, MAX_ENTRIES, "entries in the matrices 'A'")
                shifted = matrix.columns + columns.offsets[entry.first + members, np.newaxis]
                parts.append(
                    [a.ravel() for a in np.broadcast_arrays(matrix.values, matrix.rows, shifted)]
                )
    values, rows, shifted = map(np.concatenate, zip(*parts, strict=True))
    return sp.csr_matrix((values, (rows, shifted)), (height, columns.offsets[-1]), float)


def _matrix(entry: Entry, written: YamlValue, data: Scope, members: Array) -> _Triplets:
    width = total_size(entry.layout(data))
    scope = entry.scope_with(data, {})
    if isinstance(written.content, dict):
        matrix = _from_triplets(written, scope, len(members))
    elif isinstance(value := written.resolve(scope), SparseMatrix):
        found = value.matrix.tocoo()
        matrix = _Triplets(found.shape, found.row[None], found.col[None], found.data[None])
    else:
        matrix = _from_dense(as_value(value), width)
    if matrix.shape[1] != width:
        cause = f"'A' has {matrix.shape[1]} columns, but the variables have {width} entries"
        raise InputError(cause, "Its columns follow the variables as declared.")
    if not np.isfinite(matrix.values).all():
        raise InputError("'A' must consist of finite numbers")
    return matrix


def _from_dense(value: Value, width: int) -> _Triplets:
    if len(value.shape) > 2:
        raise InputError(f"'A' must be a matrix, not {describe_shape(value.shape)}")
    if len(value.shape) < 2:
        is_column = width == 1 or value.size == 0
        value = reshape(value, (value.size, width) if is_column else (1, value.size))
    array = by_member(constant(value, "'A'"))
    rows, columns = np.nonzero(array.any(axis=0))
    return _Triplets(value.shape, rows[None], columns[None], array[:, rows, columns])


def _from_triplets(written: YamlValue, scope: Scope, members: int) -> _Triplets:
    spec = validate(TripletSpec, written.content, written.document, written.path)
    size, rows, columns, values = (written.part(v, key).evaluate(scope) for key, v in spec)
    if size.shape != (2,):
        raise InputError("the 'shape' of 'A' is [rows, columns]")
    (height,), (width,) = as_shape(item(size, 0)), as_shape(item(size, 1))
    count = (max(common_shape([rows, columns, values]), default=1),)
    check_shape((members, *count))
    parts = (checked_positions(rows, height), checked_positions(columns, width), values)
    role = "each of 'rows', 'cols' and 'values'"
    arrays = [member_rows(constant(fit(part, count, role), role), members) for part in parts]
    return _Triplets((height, width), *arrays)
