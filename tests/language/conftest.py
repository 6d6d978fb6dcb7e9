import casadi as ca
import numpy as np
import pytest

from aladin_cli.core.errors import Location
from aladin_cli.language.builtins import BUILTINS
from aladin_cli.language.evaluator import evaluate, evaluation
from aladin_cli.language.limits import Budget
from aladin_cli.language.members import Members
from aladin_cli.language.parser import parse
from aladin_cli.language.scope import Scope
from aladin_cli.language.values import Entries, Space, Symbolic, position_grid

PLACE = Location("model.yaml", 7)


def _calculate(text, variables=None, members=None, **constants):
    """The value of an expression, or with `members` its value for each of them.

    `variables` are symbolic, and take their values only after the expression has been built.
    `members` gives the constants that differ between members, with a row for each.
    """
    variables = {name: np.asarray(value, float) for name, value in (variables or {}).items()}
    point = np.concatenate([[], *(value.ravel(order="F") for value in variables.values())])
    loop = {name: np.asarray(value, float) for name, value in (members or {}).items()}
    count = len(next(iter(loop.values()))) if loop else 1
    scope = Scope(BUILTINS, Budget()).child({n: np.asarray(v, float) for n, v in constants.items()})

    def run(inner, rows):
        space, symbols, first = Space(len(rows), scope.budget, len(point)), {}, 0
        for name, value in variables.items():
            symbols[name] = Entries(position_grid(value.shape, first), space)
            first += value.size
        result = evaluate(tree, inner.child(symbols))
        if not isinstance(result, Symbolic):
            return np.broadcast_to(getattr(result, "array", result), (len(rows), *result.shape))
        column = result.column
        assert column.shape == (result.size, 1) and column.is_dense()
        hidden, values = space.batched_constants()
        function = ca.Function("f", [space.x, hidden], [column])
        return [function(point, row).full().reshape(result.shape, order="F") for row in values]

    results = {}
    with evaluation(scope.budget, PLACE):
        tree = parse(text, PLACE)
        for rows, values in Members(count, loop).groups(scope, run):
            results.update(zip(rows.tolist(), values, strict=True))
    return [results[k] for k in range(count)] if loop else results[0]


@pytest.fixture(scope="session")
def calculate():
    return _calculate
