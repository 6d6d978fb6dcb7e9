"""The coupling of a problem file: the rows of `A` and `b`, then those of `coupling`."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Block, Coupling
from aladin_cli.inputs.yaml.columns import Columns
from aladin_cli.inputs.yaml.coupling_matrices import matrix_rows
from aladin_cli.inputs.yaml.coupling_relations import CouplingRelations
from aladin_cli.inputs.yaml.parsed_file import ParsedFile
from aladin_cli.inputs.yaml.yaml_value import YamlValue
from aladin_cli.language.arrays import fit
from aladin_cli.language.values import Array, shared


def build_coupling(parsed: ParsedFile, columns: Columns) -> Coupling:
    matrix = matrix_rows(parsed, columns)
    count = matrix.shape[0]
    b = np.zeros(count)
    if parsed.spec.b is not None:
        b = _vector(parsed, parsed.root.part(parsed.spec.b, "b"), count, "A")
    parts = [Coupling(matrix, b, np.zeros(count), (Block("'Σ A x == b'", (count,)),))]
    relations = CouplingRelations(parsed, columns)
    for written in parsed.root.listed_parts("coupling", parsed.spec.coupling):
        with written.located():
            parts.append(relations.rows(written, first_row=count))
        count += parts[-1].b.size
    matrix = sp.vstack([part.matrix for part in parts], format="csr")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return Coupling(
        matrix,
        np.concatenate([part.b for part in parts]),
        _vector(parsed, parsed.root.part(parsed.spec.lambda0, "lambda0"), count, "the coupling"),
        tuple(label for part in parts for label in part.labels if label.size),
        relations=tuple(one for part in parts for one in part.relations),
        inequalities=tuple(sorted(row for part in parts for row in part.inequalities)),
    )


def _vector(parsed: ParsedFile, written: YamlValue, count: int, owner: str) -> Array:
    key = written.path[-1]
    with written.located():
        value = written.evaluate(parsed.scope)
        if key == "b" and count == 0 and value.size:
            remedy = "Give the subproblems their 'A', or put the constants in the 'coupling' rows."
            raise InputError("'b' is given, but no subproblem has rows of 'A'", remedy)
        role = f"'{key}', with one entry for each row of {owner},"
        vector = shared(fit(value, (count,), role), role).astype(float)
        if not np.isfinite(vector).all():
            raise InputError(f"'{key}' must consist of finite numbers")
    return vector
