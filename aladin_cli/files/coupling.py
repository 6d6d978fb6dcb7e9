"""The coupling of a problem file: the rows of `A` and `b`, then those of `coupling`."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from aladin_cli.errors import InputError
from aladin_cli.files.columns import Columns
from aladin_cli.files.coupling_matrices import matrix_rows
from aladin_cli.files.coupling_relations import CouplingRelations
from aladin_cli.files.model import Model
from aladin_cli.files.written import Written
from aladin_cli.language.arrays import fit
from aladin_cli.language.values import Array, shared
from aladin_cli.problem import Block, Coupling


def build_coupling(model: Model, columns: Columns) -> Coupling:
    matrix = matrix_rows(model, columns)
    count = matrix.shape[0]
    b = np.zeros(count)
    if model.spec.b is not None:
        b = _vector(model, model.root.part(model.spec.b, "b"), count, "A")
    matrices, sides = [matrix], [b]
    labels = [Block("'Σ A x == b'", (count,))] if count else []
    relations = CouplingRelations(model, columns)
    for written in model.root.listed_parts("coupling", model.spec.coupling):
        with written.blamed():
            matrix, b, label = relations.rows(written)
        if label.size:
            matrices.append(matrix)
            sides.append(b)
            labels.append(label)
    matrix = sp.vstack(matrices, format="csr")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    start = model.root.part(model.spec.lambda0, "lambda0")
    lambda0 = _vector(model, start, matrix.shape[0], "the coupling")
    return Coupling(matrix, np.concatenate(sides), lambda0, tuple(labels))


def _vector(model: Model, written: Written, count: int, owner: str) -> Array:
    key = written.path[-1]
    with written.blamed():
        value = written.evaluate(model.scope)
        if key == "b" and count == 0 and value.size:
            remedy = "Give the subproblems their 'A', or put the constants in the 'coupling' rows."
            raise InputError("'b' is given, but no subproblem has rows of 'A'", remedy)
        role = f"'{key}', with one entry for each row of {owner},"
        vector = shared(fit(value, (count,), role), role).astype(float)
        if not np.isfinite(vector).all():
            raise InputError(f"'{key}' must consist of finite numbers")
    return vector
