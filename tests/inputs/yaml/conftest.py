from textwrap import dedent

import numpy as np
import pytest

from aladin_cli import load
from aladin_cli.core.errors import InputError


@pytest.fixture
def load_text(tmp_path):
    def run(text, data=None):
        path = tmp_path / "problem.yaml"
        path.write_text(dedent(text).lstrip("\n"), encoding="utf-8")
        return load(path, data)

    return run


@pytest.fixture
def refusal(load_text):
    """The message with which a file is refused, at loading or at building."""

    def run(text, data=None):
        with pytest.raises(InputError) as caught:
            load_text(text, data).families()
        return str(caught.value)

    return run


@pytest.fixture
def functions_at():
    """(f, g, h) of one subproblem at x, its terms included."""

    def run(problem, subproblem, x):
        family = next(f for f in problem.families() if subproblem in f.members)
        p = family.p[family.members.tolist().index(subproblem)]
        f, g, h = (part.full().ravel() for part in family.template.function(x, p))
        total = np.concatenate([f, g, h])
        for term in family.template.terms:
            uses = zip(np.asarray(x)[term.columns], term.constants, strict=True)
            total += term.weights @ np.array([float(term.kernel(z, c)) for z, c in uses])
        return total[0], total[1 : 1 + len(g)], total[1 + len(g) :]

    return run
