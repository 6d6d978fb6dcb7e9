"""The automatic split of models that others have written."""

import numpy as np
import pytest
from places import SHARED, needs_shared

from aladin_cli import load, solve
from aladin_cli.numerics.functions.uses import Values
from aladin_cli.reformulations.split.step import Split

pytestmark = needs_shared

CHAINS = ("dtoc4-1500", "hager1-2000", "clnlbeam-1000", "optmass-500", "huestis-2000")
# Quartering a 30 × 30 grid cuts about 120 links; one variable is in most of its rows.
MOST_ROWS = dict.fromkeys(CHAINS, 100) | {"lippert2-30-30": 200}


@pytest.mark.parametrize("name", MOST_ROWS)
def test_the_cut_is_small_and_the_parts_are_balanced(name):
    problem = Split(load(SHARED / f"suites/models/{name}.nl"), 4).problem
    sizes = np.diff(problem.offsets)
    assert problem.coupling.b.size <= MOST_ROWS[name]
    assert sizes.size == 4
    assert sizes.max() <= 1.1 * sizes.mean()


def test_elattar_converges_only_where_its_constraints_hold():
    """Its parts can pass the stop test while the merged point breaks a constraint by 171."""
    problem = load(SHARED / "samples/elattar.nl")
    result = solve(problem, split=2)
    (model,) = problem.families()
    values = np.ravel(Values(model.template)(result.solution["model"]["x"], model.p[0]))
    g, h = np.split(values[1:], [model.template.function.numel_out(1)])
    violation = max(np.abs(g).max(initial=0), h.max(initial=0))
    assert result.problem["subproblems"] == 2
    assert violation <= 1e-5 or not result.converged
